"""A table for pdflatex, with the packages array, booktabs and longtable."""

import functools
import string
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

from fwpa.analysis.render.text import code_point, one_line
from fwpa.analysis.table import Cell, Number, Table, is_best

# Widths are in digits of \footnotesize; a line of the document below holds about this many.
_LINE_WIDTH = 118
_COLUMN_GAP = 3
_KEY_WIDTH = 26
_HEADER_WIDTH = 14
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
    rows = list(table.grouped_rows())
    widths = [max((len(str(row[i])) for row in table.rows), default=0) for i in range(len(table.header))]
    headers = [
        textwrap.wrap(one_line(h), max(w, _HEADER_WIDTH)) or [""]
        for h, w in zip(table.header, widths, strict=True)
    ]
    widths = [max(width, *map(len, lines)) for width, lines in zip(widths, headers, strict=True)]
    height = sum(1 + max(len(str(cell)) for cell in cells) // _KEY_WIDTH for _, cells in rows)
    parts = list(_column_groups([min(width, _KEY_WIDTH) for width in widths], table.keys))

    source = ["% Needs \\usepackage{array,booktabs,longtable}"]
    for number, columns in enumerate(parts, 1):
        caption = escaped(table.title) + (f" (part {number} of {len(parts)})" if len(parts) > 1 else "")
        layout = "".join(_alignment(widths[i], i < table.keys) for i in columns)
        head = " & ".join(_stacked(headers[i], i < table.keys) for i in columns)
        body = [
            ("\\addlinespace\n" if starts and index else "")
            + " & ".join(_cell(cells[i]) for i in columns)
            + r" \\"
            for index, (starts, cells) in enumerate(rows)
        ]
        notes = " ".join(map(escaped, table.notes)) if number == len(parts) else ""
        wrap = _float if height <= _FLOAT_LINES else _long_table
        source += wrap(caption, layout, rf"\toprule {head} \\ \midrule", body, notes)
    return "\n".join(source) + "\n"


def latex_document(names: Iterable[str]) -> str:
    """A document of the tables whose files have these stems."""
    lines = [
        r"\documentclass[a4paper]{article}",
        r"\IfFileExists{lmodern.sty}{\usepackage[T1]{fontenc}\usepackage{lmodern}}{}",
        r"\usepackage[margin=12mm,includefoot]{geometry}",
        r"\usepackage{array,booktabs,longtable}",
        r"\begin{document}",
        *(rf"\input{{{name}}}\clearpage" for name in names),
        r"\end{document}",
    ]
    return "\n".join(lines) + "\n"


@functools.lru_cache(maxsize=4096)
def escaped(text: str) -> str:
    """`text` in ASCII source that prints it. What the standard fonts lack is shown as its code point."""
    return "".join(map(_character, unicodedata.normalize("NFC", one_line(text))))


def _character(character: str) -> str:
    if character in _SYMBOLS or character.isascii():
        return _SYMBOLS.get(character, character)
    parts = unicodedata.normalize("NFD", character)
    if parts[0] in string.ascii_letters and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    return "{" + code_point(character) + "}"


def _cell(cell: Cell) -> str:
    if isinstance(cell, Number):
        text = escaped(str(cell).replace("-", "−"))
        return rf"\textbf{{{text}}}" if is_best(cell) else text
    # A label may have no space to break at.
    pieces = (
        textwrap.wrap(one_line(str(cell)), _KEY_WIDTH - 2) if len(str(cell)) > _KEY_WIDTH else [str(cell)]
    )
    return r"\newline ".join(map(escaped, pieces))


def _alignment(width: int, is_key: bool) -> str:
    if width <= _KEY_WIDTH:
        return "l" if is_key else "r"
    return rf">{{\raggedright\arraybackslash}}p{{{_KEY_WIDTH / 2 + 1:g}em}}"


def _stacked(lines: Sequence[str], is_key: bool) -> str:
    text = r"\\".join(map(escaped, lines))
    return (
        text
        if len(lines) == 1
        else rf"\begin{{tabular}}[b]{{@{{}}{'l' if is_key else 'r'}@{{}}}}{text}\end{{tabular}}"
    )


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
        r"\begin{table}[!htbp]\centering\footnotesize",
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
        rf"\begingroup\footnotesize\begin{{longtable}}{{{layout}}}",
        rf"\caption{{{caption}}} \\ {head} \endfirsthead",
        rf"{head} \endhead \bottomrule \endfoot",
        *body,
        rf"\end{{longtable}}\noindent {notes}\par\endgroup",
    ]
