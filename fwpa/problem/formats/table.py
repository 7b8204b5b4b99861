"""A table with a row for each item, as a problem."""

import re
from collections import Counter
from functools import cache, partial
from itertools import compress

import numpy as np

from fwpa.errors import InputError
from fwpa.phrases import counted
from fwpa.problem.checks import LARGEST_COUNT
from fwpa.problem.formats import totals
from fwpa.problem.formats.cells import Cell, decimal_marks_shown, is_blank, is_number, read_column, take_apart
from fwpa.problem.formats.grid import SAMPLE_ROWS, Grid, Row, cell_text, folded, locate
from fwpa.problem.formats.item_names import naming_columns
from fwpa.problem.formats.limits import check_size
from fwpa.problem.formats.options import Columns
from fwpa.problem.formats.reading import Reading, build, listed, quoted
from fwpa.problem.formats.table_rules import TableRules
from fwpa.problem.rules import Rule

_UNIT = re.compile(r"[(\[]?(?!n/?a$|nan$|inf|null$|none$|tbd$)(?:[^\W\d]|[$€£¥%°])[^=]{0,15}", re.IGNORECASE)


def read(grid: Grid, header_index: int, columns: Columns, format: str) -> Reading:
    header = grid.rows[header_index]
    used = locate(grid, header, columns.numeric)
    # The places in `used` of the capacities and of the demands.
    limits = slice(1, 1 + len(columns.limits))
    demands = slice(limits.stop, limits.stop + len(columns.demands))
    for what, part in (("capacities", limits), ("demands", demands)):
        if len(set(used[part])) < len(used[part]):
            raise InputError(f"{grid.where}: two {what} name the same column")
    rows, values, left_out, naming, notes = _items(grid, header_index, used, columns)

    # A capacity cannot hold negative weights, such as a project's income in its later years. A rule can.
    weights, capacities = values[:, limits].T, np.array([*columns.limits.values()])
    signed = weights.min(axis=1) < 0
    for column in np.flatnonzero(signed):
        place = grid.place(rows[np.argmax(weights[column] < 0)], used[limits][column])
        notes.append(f"{place}: a negative weight makes room for others, so its limit is held as a rule")
    stock = values[:, demands.stop :]
    for index in np.flatnonzero((stock < 0) | (stock > LARGEST_COUNT) | (stock != np.rint(stock)))[:1]:
        raise InputError(
            f"{grid.place(rows[index], used[-1])}: expected a whole quantity from 0 to {LARGEST_COUNT:,}, "
            f"found {stock[index, 0]:g}"
        )
    quantities = stock[:, 0] if stock.size else np.full(len(rows), columns.quantity or 1.0)

    headings = [cell_text(header.cells[column]) for column in used]
    sources = {
        "costs" if columns.minimize else "profits": headings[:1],
        "weights": headings[limits],
        "demands": headings[demands],
        "quantities": headings[demands.stop :],
        "names": [cell_text(header.cell(column)) for column in naming[:1]],
    }
    description = "; ".join(f"{what} from {listed(map(quoted, of))}" for what, of in sources.items() if of)
    names = None
    if naming:
        names = [cell_text(row.cell(naming[0])) or f"row {row.number}" for row in rows]
    elif left_out:
        names = [f"row {row.number}" for row in rows]  # since indices no longer count the table's rows
    rules = TableRules(grid, header, [*rows, *left_out], len(rows), naming)
    balances = [
        Rule(range(len(rows)), weights=weights[column], at_most=capacities[column], name=heading)
        for column, heading in enumerate(headings[limits])
        if signed[column]
    ]
    knapsack = build(
        grid.where,
        values[:, 0],
        weights[~signed],
        capacities[~signed],
        names,
        list(compress(headings[limits], ~signed)),
        rules=[*balances, *rules.stated(columns, values[:, demands].T, quantities)],
        quantities=quantities,
        minimize=columns.minimize,
    )
    return Reading(knapsack, format, description, (*notes, *rules.notes))


def _items(
    grid: Grid, header_index: int, used: list[int], columns: Columns
) -> tuple[list[Row], np.ndarray, list[Row], list[int], list[str]]:
    """The items' rows and numbers, the rows left out as blank, the columns that name items, and notes."""
    header = grid.rows[header_index]
    rows, labels, skipped = _item_rows(grid, header_index, used, columns)
    if not rows:
        raise InputError(f"{grid.place(header)}: expected rows of items below this header, found none")
    check_size(grid.where, len(rows), len(used) - 1)
    if grid.delimiter:
        _check_widths(grid, header, rows)
    blank = np.array([[is_blank(row.cell(column)) for row in rows] for column in used]).T
    if blank.any() and not columns.skip_blank:
        raise _blank_cells(grid, header, rows, used, blank)
    values, notes = _numbers(grid, header, rows, used, blank)
    if columns.pointed and _has_decimal_commas(rows, len(header.cells)):
        raise InputError(
            f"{grid.where} has decimal commas, so the point in the {columns.pointed[0]} may mark "
            "decimals or thousands; write it without a thousands separator, or with another number of decimals"
        )
    naming = naming_columns(header, rows, [*used, *locate(grid, header, filter(None, [columns.needs]))])

    nameless = bool(naming) and rows[-1].cell(naming[0]) == ""
    if isinstance(columns.quantity, str):
        values = totals.per_unit(values, labels)
    summaries, doubts = totals.summary_rows(values, labels, nameless, lambda index: grid.place(rows[index]))
    skipped += [(rows[index], "totals") for index in summaries]
    word = "line" if grid.delimiter else "row"
    for reason in dict.fromkeys(reason for _, reason in skipped):
        notes.append(
            f"skipped {word} {listed(sorted(row.number for row, why in skipped if why == reason))}: {reason}"
        )
    items = np.delete(np.arange(len(rows)), summaries)
    incomplete = blank[items].any(axis=1)
    kept, left_out = items[~incomplete], [rows[index] for index in items[incomplete]]
    if left_out:
        if not kept.size:
            raise InputError(f"{grid.where}: every row has an empty cell, so no item is left")
        numbers = listed(row.number for row in left_out)
        notes.append(f"left out {counted(len(left_out), 'row')} with empty cells: {word} {numbers}")
    return [rows[index] for index in kept], values[kept], left_out, naming, [*notes, *doubts]


def _blank_cells(grid: Grid, header: Row, rows: list[Row], used: list[int], blank: np.ndarray) -> InputError:
    index, position = np.argwhere(blank)[0]
    row, column, count = rows[index], used[position], int(blank.any(axis=1).sum())
    found = f"found {quoted(row.cell(column))}" if row.cell(column) else "but the cell is empty"
    return InputError(
        f"{grid.place(row, column)}, column {quoted(header.cells[column])}: expected a number, {found}; "
        f"write 0 if that is meant, or leave out the {counted(count, 'row')} with empty cells with "
        "--skip-blank (skip_blank in Python or a campaign)"
    )


def _item_rows(
    grid: Grid, header_index: int, used: list[int], columns: Columns
) -> tuple[list[Row], list[str], list[tuple[Row, str]]]:
    """The rows that should hold numbers, their labels as totals, and the rest with why they are no items."""
    header = grid.rows[header_index]
    groups = locate(grid, header, (group.column for group in columns.groups))
    only_profits = len(columns.numeric) == 1
    rows, labels, skipped = [], [], []
    for position, row in enumerate(grid.rows[header_index + 1 :]):
        cells = [row.cell(column) for column in used]
        label = totals.label(row.cells, _leading_cell(row, used))
        reason = None if all(map(_is_numeric, cells)) else _why_no_item(header, row, used, label, position)
        if reason == "no numbers" and not label and all(cell == "" for cell in cells):
            # A title fills one cell. These rows are items whose numbers are missing.
            filled = sum(cell != "" for cell in row.cells)
            in_a_group = any(row.cell(column) != "" for column in groups)
            if grid.is_frame or (filled > 1 and (only_profits or in_a_group)):
                reason = None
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


def _is_numeric(cell: Cell, unit_first: bool = True) -> bool:
    if not isinstance(cell, str) or cell.replace(".", "", 1).isdecimal():
        return True
    return take_apart(cell, unit_first=unit_first) is not None


def _why_no_item(header: Row, row: Row, used: list[int], label: str, position: int) -> str | None:
    """For a row that lacks a number. None leaves it an item, to be refused with its cell."""
    filled = [cell for column in used if (cell := row.cell(column)) != ""]
    is_comment = str(row.cells[0]).startswith(("# ", "//")) and all(cell == "" for cell in row.cells[1:])
    # A title such as "Week 2" would pass for a number after its unit.
    has_numbers = any(_is_numeric(cell, unit_first=False) for cell in filled)
    if is_comment or (not has_numbers and _is_heading(row, filled, len(set(used)))):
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
        is_number(row.cell(width - 1)) for row in rows[:SAMPLE_ROWS] if len(row.cells) >= width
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


def _numbers(
    grid: Grid, header: Row, rows: list[Row], used: list[int], blank: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Blank cells count as 0, as they do in a spreadsheet's totals."""

    @cache
    def marks_shown() -> set[str]:
        # The columns in use know best: another may hold section numbers such as 1.2.
        return decimal_marks_shown(
            [row.cell(column) for row in rows] for column in used
        ) or decimal_marks_shown(
            [row.cell(column) for row in rows[:SAMPLE_ROWS]] for column in range(len(header.cells))
        )

    def place(column: int, filled: np.ndarray, index: int) -> str:
        return f"{grid.place(rows[filled[index]], column)}, column {quoted(header.cells[column])}"

    values, notes = np.zeros((len(rows), len(used))), []
    for position, column in enumerate(used):
        filled = np.flatnonzero(~blank[:, position])
        cells, where = [rows[index].cell(column) for index in filled.tolist()], partial(place, column, filled)
        values[filled, position], note = read_column(cells, where, grid.delimiter, marks_shown)
        for index in np.flatnonzero(~(np.abs(values[filled, position]) <= 1e100))[:1]:
            raise InputError(f"{where(index)}: {quoted(cells[index])} is too large")
        if note and column not in used[:position]:
            notes.append(f"column {quoted(header.cells[column])}: {note}")
    return values, notes


def _has_decimal_commas(rows: list[Row], width: int) -> bool:
    return "," in decimal_marks_shown(
        [row.cell(column) for row in rows[:SAMPLE_ROWS]] for column in range(width)
    )
