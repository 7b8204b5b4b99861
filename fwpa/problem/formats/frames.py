"""pandas and polars frames, known by their methods so that neither library is needed."""

from decimal import Decimal
from typing import Any

import numpy as np

from fwpa.problem.formats import table
from fwpa.problem.formats.cells import Cell
from fwpa.problem.formats.grid import Grid, Row, cell_text, find_header, no_header
from fwpa.problem.formats.options import Columns
from fwpa.problem.formats.reading import Reading

WHERE = "the frame"


def is_frame(given: object) -> bool:
    return any(hasattr(type(given), method) for method in ("itertuples", "get_columns", "collect_schema"))


def read(frame: Any, columns: Columns | None) -> Reading:
    named = _named_columns(frame)
    header = Row(-1, [str(name).strip() if name is not None else "" for name, _ in named])
    if columns is None or find_header([header], columns) is None:
        raise no_header(WHERE, [header], columns)
    cells = zip(*(_cells(series) for _, series in named), strict=True)
    grid = Grid(WHERE, [header, *(Row(number, row) for number, row in enumerate(cells))], is_frame=True)
    return table.read(grid, 0, columns, "frame")


def _named_columns(frame: Any) -> list[tuple[object, Any]]:
    if not hasattr(type(frame), "itertuples"):
        frame = frame if hasattr(frame, "get_columns") else frame.collect()
        return [(series.name, series) for series in frame.get_columns()]
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    # An index is a column too, unless it only numbers the rows or repeats one.
    index = [
        (level.name, level) for level in levels if level.name is not None or level.dtype.kind not in "iu"
    ]
    return [*((name, level) for name, level in index if name not in frame.columns), *frame.items()]


def _cells(series: Any) -> list[Cell]:
    cells = list(map(_cell, series.to_list()))
    if "float32" in str(series.dtype).lower():
        # 0.1 is meant, not 0.10000000149.
        return [float(str(np.float32(cell))) if isinstance(cell, float) else cell for cell in cells]
    return cells


def _cell(value: Any) -> Cell:
    if isinstance(value, list | tuple | set | np.ndarray):
        return "; ".join(cell_text(_cell(part)) for part in value)
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if isinstance(value, float | Decimal):
        return float(value) if value == value else ""
    if isinstance(value, int) and abs(value) < 2**53:
        return int(value)
    is_missing = value is None or type(value).__name__ in ("NAType", "NaTType")
    return "" if is_missing else str(value).strip()
