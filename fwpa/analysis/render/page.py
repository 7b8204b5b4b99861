"""The report as one HTML page that needs no other file and runs no script."""

import base64
import html
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

from fwpa.analysis.chart import Chart
from fwpa.analysis.render.text import one_line
from fwpa.analysis.table import Cell, Sign, Table, is_best

# Keeps the page quick to open; a table's files hold all of it.
_MOST_CELLS = 30_000
_MOST_ROWS_UNFOLDED = 80
_MOST_PAIRS_UNFOLDED = 30
_SIGN_CLASSES = {1.0: "won", 0.0: "tie", -1.0: "lost"}


@dataclass(frozen=True)
class Section:
    """`text` is paragraphs. The tables in `files_only` get links, and are not shown. The algorithms at the positions
    `order` come first in the page's tables, so that the best are in view."""

    title: str
    contents: Sequence[Table | Chart]
    text: Sequence[str] = ()
    files_only: Sequence[Table] = ()
    order: Sequence[int] = ()


def page(
    title: str, summary: str, warnings: Sequence[str], sections: Sequence[Section], folder: Path
) -> Iterator[str]:
    """The page's source in pieces. The first section is the answer. The figures must be in `folder` already."""
    style = resources.files("fwpa.analysis.render").joinpath("page.css").read_text(encoding="utf-8")
    yield '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
    yield f"<title>{_text(title)}</title>\n<style>\n{style}</style></head>\n<body>\n"
    yield f"<h1>{_text(title)}</h1>\n<p>{_text(summary)}</p>\n"
    links = (f'<a href="#section-{i}">{_text(section.title)}</a>' for i, section in enumerate(sections) if i)
    yield f"<nav>{' '.join(links)}</nav>\n"
    for index, section in enumerate(sections):
        yield f'<h2 id="section-{index}">{_text(section.title)}</h2>\n'
        yield from (f"<p>{_text(paragraph)}</p>\n" for paragraph in section.text)
        if warnings and index == 0:
            items = "".join(f"<li>{_text(warning)}</li>" for warning in warnings)
            yield f"<aside><strong>Before you rely on this</strong><ul>{items}</ul></aside>\n"
        for item in section.contents:
            yield from (
                _table(item.in_order(section.order)) if isinstance(item, Table) else _figure(item, folder)
            )
        for table in section.files_only:
            yield f'<p class="note">{table.name}: {_table_links(table)}</p>\n'
    yield "</body></html>\n"


def _table(table: Table) -> Iterator[str]:
    shown = max(1, _MOST_CELLS // len(table.header))
    folded = len(table.rows) > (_MOST_PAIRS_UNFOLDED if "Second" in table.header else _MOST_ROWS_UNFOLDED)
    count = f" <small>{len(table.rows):,} rows</small>" if folded else ""
    # A problem's name gets a line of its own, which leaves the width to the algorithms.
    first = int(table.header[0] == "Problem")
    yield f'<details id="{table.name}"{"" if folded else " open"}>'
    yield f"<summary>{_text(table.title)}{count}</summary>\n"
    yield f'<div class="scroll{" long" if folded else ""}" tabindex="0"><table>\n<thead><tr>'
    for index, heading in enumerate(table.header[first:], first):
        yield f'<th scope="col"{" class=key" if index < table.keys else ""}>{_breakable(heading)}</th>'
    yield "</tr></thead>\n<tbody>\n"
    for _, (starts, cells) in zip(range(shown), table.grouped_rows(), strict=False):
        if starts and first:
            name = f"<span>{_text(str(cells[0]))}</span>"
            yield f'<tr class=group><th class=problem colspan="{len(cells) - 1}">{name}</th></tr>\n'
        keys = "".join(f"<th>{_text(str(cell))}</th>" for cell in cells[first : table.keys])
        values = "".join(map(_cell, cells[table.keys :]))
        yield f"<tr{' class=group' if starts and not first else ''}>{keys}{values}</tr>\n"
    yield "</tbody></table></div>\n"
    cut = [f"Only the first {shown:,} rows are shown here; the files hold all."] * (len(table.rows) > shown)
    yield f'<p class="note">{_text(" ".join([*cut, *table.notes]))} {_table_links(table)}</p></details>\n'


def _breakable(label: str) -> str:
    """Lets a line end at a label's punctuation."""
    return "<wbr>".join(map(_text, re.split(r"(?<=\w)(?=\()|(?<=\w[=,:])(?=\w)", label)))


def _table_links(table: Table) -> str:
    return _links(f"tables/{table.name}", csv="CSV", md="Markdown", tex="LaTeX")


def _cell(cell: Cell) -> str:
    if isinstance(cell, Sign) and cell.value in _SIGN_CLASSES:
        return f"<td class={_SIGN_CLASSES[cell.value]}>{cell}</td>"
    if isinstance(cell, str):
        return f"<td class=words>{_text(cell)}</td>"
    return f"<td><b>{cell}</b></td>" if is_best(cell) else f"<td>{_text(str(cell))}</td>"


def _figure(chart: Chart, folder: Path) -> Iterator[str]:
    stem = f"figures/{chart.name}"
    image = base64.b64encode((folder / f"{stem}.png").read_bytes()).decode()
    yield f'<figure id="{chart.name}"><img alt="{_text(chart.title)}" src="data:image/png;base64,{image}">\n'
    yield f'<figcaption class="note">{_text(chart.caption)} {_links(stem, png="PNG", pdf="PDF")}</figcaption>'
    yield "</figure>\n"


def _links(stem: str, **formats: str) -> str:
    return " ".join(f'<a href="{stem}.{suffix}">{name}</a>' for suffix, name in formats.items())


def _text(text: str) -> str:
    return html.escape(one_line(text))
