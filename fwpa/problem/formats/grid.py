"""Rows of cells, from CSV, a sheet or a frame, and where the wanted columns are among them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fwpa.errors import InputError, nearest
from fwpa.problem.formats.cells import Cell, is_number
from fwpa.problem.formats.options import HOW_TO_NAME_COLUMNS, Columns
from fwpa.problem.formats.reading import listed, quoted

HEADER_SEARCH_ROWS = 200
SAMPLE_ROWS = 1000


class Row(NamedTuple):
    number: int
    cells: Sequence[Cell]

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty. `delimiter` is empty for a sheet or a frame."""

    where: str
    rows: list[Row]
    delimiter: str = ""
    is_frame: bool = False

    def place(self, row: Row, column: int | None = None) -> str:
        place = f"{self.where}, {'line' if self.delimiter else 'row'} {row.number}"
        if self.is_frame:
            return place if row.number >= 0 else self.where
        return place if column is None else f"{place} (cell {column_letters(column)}{row.number})"


def cell_text(cell: Cell) -> str:
    whole = isinstance(cell, float) and cell.is_integer()
    return str(int(cell) if whole else cell)


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def folded(cell: Cell) -> str:
    """A heading without its case, spacing, brackets and comment sign."""
    return re.sub(r"^#(?=\s*\w)|[\s_()\[\]-]+", "", unicodedata.normalize("NFKC", str(cell)).casefold())


def find_header(rows: Sequence[Row], columns: Columns) -> int | None:
    wanted = set(map(folded, columns.names))
    top = rows[:HEADER_SEARCH_ROWS]
    return next((index for index, row in enumerate(top) if wanted <= set(map(folded, row.cells))), None)


def locate(grid: Grid, header: Row, names: Iterable[str]) -> list[int]:
    """Each name's column. The exact spelling tells apart headings that differ only in case."""
    by_name: dict[str, list[int]] = {}
    for column, cell in enumerate(header.cells):
        by_name.setdefault(folded(cell), []).append(column)
    found = []
    for name in names:
        alike = by_name[folded(name)]
        matches = [column for column in alike if header.cells[column] == name.strip()] or alike
        if len(matches) > 1:
            raise InputError(
                f"{grid.place(header)}: columns {' and '.join(map(column_letters, matches))} are both called "
                f"{name!r}; rename one"
            )
        found.append(matches[0])
    return found


def _is_word(cell: Cell) -> bool:
    return not is_number(cell) and bool(re.search(r"[^-+\d\s.,;|]", str(cell)))


def no_header(where: str, rows: Iterable[Row], columns: Columns | None) -> InputError:
    """The error for a table whose columns were not named, or not found."""
    wanted = set(map(folded, columns.names)) if columns else set()
    candidates = [[str(cell) for cell in row.cells if _is_word(cell)] for row in rows]
    if len(wanted) > 1 and wanted <= {folded(row[0]) for row in candidates if row}:
        return InputError(f"{where} has a column for each item; transpose it, so that each item is a row")
    headings = max(candidates, key=lambda row: (len(wanted & set(map(folded, row))), len(row)), default=[])
    has = f"the columns {listed(map(quoted, headings), 30)}" if headings else "no row of column names"
    if columns is None:
        return InputError(f"{where} is a table with {has}; {HOW_TO_NAME_COLUMNS}")
    missing = next(
        (name for name in columns.names if folded(name) not in map(folded, headings)), columns.profit
    )
    hint = nearest(missing, headings)
    return InputError(
        f"{where} has no column {missing!r}; it has {has}" + (f"; {hint}" if hint.endswith("?") else "")
    )
