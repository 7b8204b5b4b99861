"""A table for pdflatex, with the packages booktabs and longtable."""

import functools
import itertools
import re
import string
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

from fwpa.analysis.render.text import code_point, one_line
from fwpa.analysis.table import Cell, Sign, Table

# Widths are in digits of \footnotesize; a line of the document below holds about this many.
_LINE_WIDTH = 118
_COLUMN_GAP = 2
_KEY_WIDTH = 28
_HEADER_WIDTH = 18
_FLOAT_LINES = 48

_SYMBOLS = {
    **{c: "\\" + c for c in "&%$#_{}"},
    # Braces keep these from joining a ligature, or the \\ that ends the row before.
    **{c: "{" + c + "}" for c in "[]*-'"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\ensuremath{\sim}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    ",": ",{}",
    "−": r"\ensuremath{-}",
    "µ": r"\ensuremath{\mu}",
    **{c: rf"\{name}{{}}" for c, name in zip("ßæÆøØłŁ", ("ss", "ae", "AE", "o", "O", "l", "L"), strict=True)},
    **{
        c: rf"\ensuremath{{\{unicodedata.name(c).split()[-1].lower().replace('lamda', 'lambda')}}}"
        for c in "αβγδεζηθικλμνξπρστυφχψω"
    },
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def latex_table(table: Table) -> str:
    """A float, or a longtable where it would not fit a page. Too wide a table continues in further ones."""
    lines = list(_lines(table))
    headers = [_wrapped(heading, _HEADER_WIDTH) for heading in table.header]
    widths = [
        max([*map(len, header), *(len(str(cells[index])) for _, cells in lines)])
        for index, header in enumerate(headers)
    ]
    alignments = "l" * table.keys + "r" * (len(headers) - table.keys)
    parts = list(_column_groups(widths, table.keys))
    enclose = _float if len(lines) <= _FLOAT_LINES else _long_table

    source = ["% Needs \\usepackage{booktabs,longtable}"]
    for number, columns in enumerate(parts, 1):
        caption = _escaped(table.title) + (f" (part {number} of {len(parts)})" if len(parts) > 1 else "")
        layout = "".join(alignments[i] for i in columns)
        head = " & ".join(_stacked(headers[i], alignments[i]) for i in columns)
        body = [
            "\\addlinespace\n" * spaced + " & ".join(_cell(cells[i]) for i in columns) + r" \\"
            for spaced, cells in lines
        ]
        notes = " ".join(map(_escaped, table.notes)) if number == len(parts) else ""
        source += enclose(caption, layout, rf"\toprule {head} \\ \midrule", body, notes)
    return "\n".join(source) + "\n"


def latex_document(names: Iterable[str]) -> str:
    """A document of the tables whose files have these stems."""
    lines = [
        r"\documentclass[a4paper]{article}",
        r"\IfFileExists{lmodern.sty}{\usepackage[T1]{fontenc}\usepackage{lmodern}}{}",
        r"\usepackage[margin=12mm,includefoot]{geometry}",
        r"\usepackage{booktabs,longtable}",
        r"\begin{document}",
        *(rf"\input{{{name}}}\clearpage" for name in names),
        r"\end{document}",
    ]
    return "\n".join(lines) + "\n"


@functools.lru_cache(maxsize=4096)
def _escaped(text: str) -> str:
    """`text` in ASCII source that prints it. What the standard fonts lack is shown as its code point."""
    return "".join(map(_character, unicodedata.normalize("NFC", one_line(text))))


def _character(character: str) -> str:
    if character in _SYMBOLS or character.isascii():
        return _SYMBOLS.get(character, character)
    parts = unicodedata.normalize("NFD", character)
    if parts[0] in string.ascii_letters and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    return "{" + code_point(character) + "}"


def _lines(table: Table) -> Iterator[tuple[bool, list[Cell]]]:
    """Each printed line, and whether space goes above it. A group's long name runs on down its rows."""
    for index, (name, rows) in enumerate(itertools.groupby(table.rows, key=lambda row: row[0])):
        rest = [
            line
            for row in rows
            for line in itertools.zip_longest(
                *(_wrapped(cell, _KEY_WIDTH) if isinstance(cell, str) else [cell] for cell in row[1:]),
                fillvalue="",
            )
        ]
        names = _wrapped(str(name), _KEY_WIDTH)
        blank = [""] * (len(table.header) - 1)
        for at, (first, others) in enumerate(itertools.zip_longest(names, rest)):
            yield table.keys > 1 and index > 0 and at == 0, [first or "", *(others or blank)]


@functools.lru_cache(maxsize=4096)
def _wrapped(text: str, width: int) -> tuple[str, ...]:
    """Breaks at spaces and at a label's punctuation, and within a word only if it fills a line."""
    lines = [""]
    for word in re.findall(rf"\(?[^ ,(:/]{{0,{width}}}[,:/]? ?", one_line(text)):
        if lines[-1] and len(lines[-1] + word.rstrip()) > width:
            lines.append("")
        lines[-1] += word
    return tuple(line.strip() for line in lines if line) or ("",)


def _cell(cell: Cell) -> str:
    if isinstance(cell, str):
        return _escaped(cell)
    text = _escaped(str(cell)) if isinstance(cell, Sign) else str(cell).replace("-", "$-$")
    return rf"\textbf{{{text}}}" if cell.best else text


def _stacked(lines: Sequence[str], alignment: str) -> str:
    text = r"\\".join(map(_escaped, lines))
    return text if len(lines) == 1 else rf"\begin{{tabular}}[b]{{@{{}}{alignment}@{{}}}}{text}\end{{tabular}}"


def _column_groups(widths: Sequence[int], keys: int) -> Iterator[list[int]]:
    group = list(range(keys))
    for column in range(keys, len(widths)):
        if len(group) > keys and sum(widths[i] + _COLUMN_GAP for i in (*group, column)) > _LINE_WIDTH:
            yield group
            group = list(range(keys))
        group.append(column)
    yield group


def _float(caption: str, layout: str, head: str, body: list[str], notes: str) -> list[str]:
    return [
        r"\begin{table}[!htbp]\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\caption{{{caption}}}\smallskip",
        rf"\begin{{tabular}}{{{layout}}}",
        head,
        *body,
        r"\bottomrule\end{tabular}",
        *([rf"\par\smallskip\parbox{{\linewidth}}{{{notes}}}"] if notes else []),
        r"\end{table}",
    ]


def _long_table(caption: str, layout: str, head: str, body: list[str], notes: str) -> list[str]:
    return [
        r"\begingroup\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\begin{{longtable}}{{{layout}}}",
        rf"\caption{{{caption}}} \\ {head} \endfirsthead",
        rf"{head} \endhead \bottomrule \endfoot",
        *body,
        rf"\end{{longtable}}\noindent {notes}\par\endgroup",
    ]
