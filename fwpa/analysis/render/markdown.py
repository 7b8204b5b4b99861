"""A table in GitHub's Markdown."""

import functools
import re
from collections.abc import Iterable

from fwpa.analysis.render.text import one_line
from fwpa.analysis.table import Cell, Table, is_best

# After the punctuation: what would start an automatic link or an emoji, and a list at a paragraph's start.
_MARKUP = re.compile(r"[\\`*_\[\]<>&|~$#@:]|(?<=www)\.|^[-+](?= )", re.IGNORECASE)


def markdown_table(table: Table) -> str:
    lines = [f"**{_escaped(table.title)}**", "", _row(table.header)]
    lines.append("|" + "---|" * table.keys + "--:|" * (len(table.header) - table.keys))
    lines += [_row(cells) for _, cells in table.grouped_rows()]
    for note in table.notes:
        lines += ["", _escaped(note)]
    return "\n".join(lines) + "\n"


def _row(cells: Iterable[Cell]) -> str:
    texts = (f"**{cell}**" if is_best(cell) else _escaped(str(cell)) for cell in cells)
    return "| " + " | ".join(texts) + " |"


@functools.lru_cache(maxsize=4096)
def _escaped(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", one_line(text))
