"""A table as CSV, with every digit and without its notes."""

import csv
import io
import math
from collections.abc import Iterable

from fwpa.analysis.table import Cell, Table
from fwpa.spreadsheet import as_text


def csv_table(table: Table) -> str:
    return "".join(csv_fields(row) + "\n" for row in (table.header, *table.rows))


def csv_fields(cells: Iterable[Cell]) -> str:
    """One row without its line ending."""
    line = io.StringIO()
    csv.writer(line).writerow(
        as_text(cell) if isinstance(cell, str) else digits(cell.value) for cell in cells
    )
    return line.getvalue().removesuffix("\r\n")


def digits(value: float) -> str:
    """The shortest text that reads back as `value`; none for NaN."""
    return "" if math.isnan(value) else repr(float(value)).removesuffix(".0")
