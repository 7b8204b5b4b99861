"""A table with a row for each item, as a problem."""

import re
from collections import Counter
from functools import cache, partial

import numpy as np

from fwpa.errors import InputError
from fwpa.problem.formats import totals
from fwpa.problem.formats.cells import Cell, decimal_marks_shown, is_number, read_column, take_apart
from fwpa.problem.formats.grid import Columns, Grid, Row, folded, locate
from fwpa.problem.formats.limits import check_size
from fwpa.problem.formats.number_lines import NUMBER
from fwpa.problem.formats.reading import Reading, build, listed, quoted

_NAME_HEADING = re.compile(
    r"(item|product|project)?(name|nom|nome|nombre|naam|bezeichnung|название|名称|名前)"
)
_ITEM_HEADING = re.compile(r"item|product|project|article|artikel|object|label|title")
_CODE_HEADING = re.compile(r"(item|product|project|order)?(id|no\.?|nr\.?|number|code|sku|#)")
_UNIT = re.compile(r"[(\[]?(?!n/?a$|nan$|inf|null$|none$|tbd$)(?:[^\W\d]|[$€£¥%°])[^=]{0,15}", re.IGNORECASE)
_SAMPLE_ROWS = 1000


def read(grid: Grid, header_index: int, columns: Columns, format: str) -> Reading:
    header = grid.rows[header_index]
    used = locate(grid, header, columns.names)
    if len(set(used[1:])) < len(used[1:]):
        raise InputError(f"{grid.where}: two capacities name the same column")
    rows, labels, skipped = _item_rows(grid, header_index, used)
    if not rows:
        raise InputError(f"{grid.place(header)}: expected rows of items below this header, found none")
    check_size(grid.where, len(rows), len(columns.limits))
    if grid.delimiter:
        _check_widths(grid, header, rows)
    values, notes = _numbers(grid, header, rows, used)
    if columns.pointed and _has_decimal_commas(rows, len(header.cells)):
        raise InputError(
            f"{grid.where} has decimal commas, so the point in the capacity {columns.pointed[0]} may mark "
            "decimals or thousands; write it without a thousands separator, or with another number of decimals"
        )
    name_column = _name_column(header, rows, used)

    nameless = name_column is not None and rows[-1].cell(name_column) == ""
    summaries, doubts = totals.summary_rows(values, labels, nameless, lambda index: grid.place(rows[index]))
    skipped += [(rows[index], "totals") for index in summaries]
    kept = np.delete(np.arange(len(rows)), summaries)
    rows, values = [rows[index] for index in kept], values[kept]
    for index, column in np.argwhere(values[:, 1:] < 0)[:1]:
        raise InputError(
            f"{grid.place(rows[index], used[column + 1])}: expected a weight of at least 0, "
            f"found {values[index, column + 1]:g}"
        )
    for reason in dict.fromkeys(reason for _, reason in skipped):
        numbers = sorted(row.number for row, why in skipped if why == reason)
        notes.append(f"skipped {'line' if grid.delimiter else 'row'} {listed(numbers)}: {reason}")

    headings = [_text(header.cells[column]) for column in used]
    description = f"profits from {quoted(headings[0])}; weights from {listed(map(quoted, headings[1:]))}"
    names = None
    if name_column is not None:
        names = [_text(row.cell(name_column)) or f"row {row.number}" for row in rows]
        description += f"; names from {quoted(header.cell(name_column))}"
    knapsack = build(
        grid.where, values[:, 0], values[:, 1:].T, [*columns.limits.values()], names, headings[1:]
    )
    return Reading(knapsack, format, description, (*notes, *doubts))


def _text(cell: Cell) -> str:
    whole = isinstance(cell, float) and cell.is_integer()
    return str(int(cell) if whole else cell)


def _item_rows(
    grid: Grid, header_index: int, used: list[int]
) -> tuple[list[Row], list[str], list[tuple[Row, str]]]:
    """The rows that should hold numbers, their labels as totals, and the rest with why they are no items."""
    header = grid.rows[header_index]
    rows, labels, skipped = [], [], []
    for position, row in enumerate(grid.rows[header_index + 1 :]):
        cells = [row.cell(column) for column in used]
        label = totals.label(row.cells, _leading_cell(row, used))
        reason = None if all(map(_is_numeric, cells)) else _why_no_item(header, row, used, label, position)
        if reason:
            skipped.append((row, reason))
        else:
            rows.append(row)
            labels.append(label)
    return rows, labels, skipped


def _leading_cell(row: Row, used: list[int]) -> Cell:
    """The first cell, apart from the row's profit and weights."""
    for column, cell in enumerate(row.cells):
        if cell != "" and not (column in used and _is_numeric(cell)):
            return cell
    return ""


def _is_numeric(cell: Cell) -> bool:
    return not isinstance(cell, str) or cell.replace(".", "", 1).isdecimal() or take_apart(cell) is not None


def _why_no_item(header: Row, row: Row, used: list[int], label: str, position: int) -> str | None:
    """For a row that lacks a number. None leaves it an item, to be refused with its cell."""
    filled = [cell for column in used if (cell := row.cell(column)) != ""]
    is_comment = str(row.cells[0]).startswith(("# ", "//")) and all(cell == "" for cell in row.cells[1:])
    if is_comment or (not any(map(_is_numeric, filled)) and _is_heading(row, filled, len(set(used)))):
        return "no numbers"
    if label == "total" or (label in ("limits", "average") and row.cell(used[0]) == ""):
        return "totals" if label != "limits" else "limits, which come from the capacities given instead"
    if all(folded(row.cell(column)) == folded(header.cell(column)) for column in used):
        return "the header again"
    return "units" if position == 0 and _are_units(filled) else None


def _are_units(filled: list[Cell]) -> bool:
    units = [str(cell) for cell in filled if cell != "-"]
    return bool(units) and all(map(_UNIT.fullmatch, units))


def _is_heading(row: Row, filled: list[Cell], columns: int) -> bool:
    """A section's title or a footnote, as opposed to an item whose numbers are missing or run together."""
    texts = [str(cell) for cell in row.cells if cell != ""]
    run_together = len(texts) == 1 and re.search(r"[,;\t|]\s*\d+([.,]\d+)?\s*[,;\t|]\s*\d|[;\t|]\d", texts[0])
    if run_together:
        return False
    return not filled or (len(texts) == 1 < columns and bool(re.search(r"[^\W\d]{3}.* ", texts[0])))


def _check_widths(grid: Grid, header: Row, rows: list[Row]) -> None:
    """A separator too many or too few shifts a row's numbers into other columns."""
    width = len(header.cells)
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    ends_in_numbers = usual >= width and all(
        is_number(row.cell(width - 1)) for row in rows[:_SAMPLE_ROWS] if len(row.cells) >= width
    )
    # Where blanks line the columns up, a heading of two words or a spare tab shifts every row alike.
    is_padded = grid.delimiter == " " or (grid.delimiter == "\t" and "" in header.cells[1:-1])
    if is_padded and header.cells[-1] and all(len(row.cells) < width for row in rows):
        raise InputError(
            f"{grid.place(header)}: the header has {width} cells, but no row has as many; "
            "put headings of several words in quotes, and one separator between cells"
        )
    for row in rows:
        longer = len(row.cells) > width and (len(row.cells) != usual or any(row.cells[width:]))
        if longer or (len(row.cells) < width and ends_in_numbers):
            hint = f"; put cells that contain {grid.delimiter!r} in quotes" if longer else ""
            raise InputError(
                f"{grid.place(row)}: found {len(row.cells)} cells, but the header has {width}{hint}"
            )


def _numbers(grid: Grid, header: Row, rows: list[Row], used: list[int]) -> tuple[np.ndarray, list[str]]:
    @cache
    def marks_shown() -> set[str]:
        # The columns in use know best: another may hold section numbers such as 1.2.
        return decimal_marks_shown(
            [row.cell(column) for row in rows] for column in used
        ) or decimal_marks_shown(
            [row.cell(column) for row in rows[:_SAMPLE_ROWS]] for column in range(len(header.cells))
        )

    def place(column: int, index: int) -> str:
        return f"{grid.place(rows[index], column)}, column {quoted(header.cells[column])}"

    values, notes = np.empty((len(rows), len(used))), []
    for position, column in enumerate(used):
        cells = [row.cell(column) for row in rows]
        values[:, position], note = read_column(cells, partial(place, column), grid.delimiter, marks_shown)
        for index in np.flatnonzero(~(np.abs(values[:, position]) <= 1e100))[:1]:
            raise InputError(f"{place(column, index)}: {quoted(cells[index])} is too large")
        if note:
            notes.append(f"column {quoted(header.cells[column])}: {note}")
    return values, notes


def _has_decimal_commas(rows: list[Row], width: int) -> bool:
    return "," in decimal_marks_shown(
        [row.cell(column) for row in rows[:_SAMPLE_ROWS]] for column in range(width)
    )


def _name_column(header: Row, rows: list[Row], used: list[int]) -> int | None:
    """The unused column that best tells items apart, by its heading and then by its cells."""
    ranked = []
    for column in sorted(set(range(len(header.cells))) - set(used)):
        cells = [cell for row in rows[:_SAMPLE_ROWS] if (cell := row.cell(column)) != ""]
        if 2 * len(cells) < min(len(rows), _SAMPLE_ROWS):
            continue
        heading = folded(header.cells[column])
        distinct = len(set(cells)) == len(cells)
        words = 2 * sum(
            not is_number(cell) and bool(re.search(r"[^\W\d]", str(cell))) for cell in cells
        ) > len(cells)
        in_step = sum(_is_count(row.cell(column), count) for count, row in enumerate(rows[:_SAMPLE_ROWS], 1))
        counts_up = in_step > max(1, 0.7 * len(cells))
        merits = [
            bool(_NAME_HEADING.fullmatch(heading)),
            bool(_ITEM_HEADING.fullmatch(heading)) and words,
            words and distinct and column == 0,
            bool(_CODE_HEADING.fullmatch(heading) or _ITEM_HEADING.fullmatch(heading)) and words,
            words and distinct,
            bool(_CODE_HEADING.fullmatch(heading) or _ITEM_HEADING.fullmatch(heading)) or counts_up,
            distinct and column == 0 and all(_text(cell).isdecimal() for cell in cells[:-1]),
            words,
        ]
        if any(merits):
            ranked.append((merits.index(True), column))
    return min(ranked)[1] if ranked else None


def _is_count(cell: Cell, count: int) -> bool:
    return bool(NUMBER.fullmatch(text := str(cell).replace(",", "."))) and float(text) == count
