"""CSV and TSV. The separator is the one under which the wanted columns appear."""

import contextlib
import csv
import itertools
import re
from collections.abc import Iterator

from fwpa.errors import InputError
from fwpa.problem.formats import table
from fwpa.problem.formats.grid import HEADER_SEARCH_ROWS, Grid, Row, find_header, no_header
from fwpa.problem.formats.options import Columns
from fwpa.problem.formats.reading import Entry
from fwpa.problem.formats.source import Source

_DELIMITERS = "\t;,| "


def read(source: Source, columns: Columns | None) -> list[Entry]:
    tops = {delimiter: top_rows(source, delimiter) for delimiter in _DELIMITERS}
    headers = {d: found for d in tops if columns and (found := find_header(tops[d], columns)) is not None}
    if not columns or not headers:
        spaced = not any(len(row.cells) > 1 for d in _DELIMITERS[:-1] for row in tops[d])
        candidates = [row for d, top in tops.items() if (d == " ") == spaced for row in top]
        raise no_header(source.where, candidates, columns)
    delimiter = next(iter(headers))
    if len(tops[delimiter][headers[delimiter]].cells) == 1 and "," in headers:
        delimiter = ";" if re.search(r"^\d+,\d+$", source.text, re.MULTILINE) else ","
    grid = Grid(source.where, list(rows(source, delimiter)), delimiter)
    header, below = grid.rows[headers[delimiter]], grid.rows[headers[delimiter] + 1 :]
    width = len(header.cells)
    # NumPy writes the header as a comment. Elsewhere, # heads a column of row numbers.
    if delimiter == " " and header.cells[0] == "#" and below and len(below[0].cells) < width:
        grid.rows[headers[delimiter]] = Row(header.number, header.cells[1:])
    for row in grid.rows if '"' in source.text else ():
        if any(_holds_a_row(str(cell), delimiter, width) for cell in row.cells):
            raise InputError(
                f"{grid.place(row)}: a quote opens here and runs on into the next rows; close it"
            )
    reading = table.read(grid, headers[delimiter], columns, "csv")
    return [Entry(lambda: reading)]


def rows(source: Source, delimiter: str) -> Iterator[Row]:
    """The rows that are not empty, each with the line that it starts on."""
    lines = ((" ".join(line.split()) if delimiter == " " else line) + "\n" for line in source.lines())
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ")
    line = 1
    try:
        for cells in reader:
            stripped = [cell.strip().strip("\x00\u200b") for cell in cells]
            is_rule = (delimiter == "|" or len(stripped) > 1) and not "".join(stripped).strip("-:= ")
            if any(stripped) and not is_rule:
                yield Row(line, stripped)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source.where}, line {line}: {error}; is a quote left open?") from None


def top_rows(source: Source, delimiter: str) -> list[Row]:
    top: list[Row] = []
    # Under the wrong separator, a wide row is one overlong cell.
    with contextlib.suppress(InputError):
        top.extend(itertools.islice(rows(source, delimiter), HEADER_SEARCH_ROWS))
    return top


def _holds_a_row(cell: str, delimiter: str, width: int) -> bool:
    if "\n" not in cell or width == 1:
        return False
    parts = [part.strip() for part in re.split(f"[\n{delimiter}]", cell)]
    return cell.count(delimiter) >= width - 1 and any(re.fullmatch(r"[\d.,]+", part) for part in parts)
