"""A problem from named arrays, as JSON and MiniZinc data hold it."""

from typing import Any

from fwpa.errors import InputError
from fwpa.phrases import counted
from fwpa.problem.formats.limits import check_size
from fwpa.problem.formats.number_lines import NUMBER
from fwpa.problem.formats.reading import quoted


def vector(where: str, what: str, given: Any) -> list[int | float]:
    """A list of numbers. One number, or a matrix of one row or one column, stands for such a list."""
    values = given if isinstance(given, list) else [given]
    if all(isinstance(row, list) and 1 in (len(row), len(values)) for row in values):
        values = [value for row in values for value in row]
    if set(map(type, values)) <= {int, float}:
        return values
    return [number(where, f"{what}[{index}]", value) for index, value in enumerate(values)]


def matrix(where: str, what: str, given: Any, items: int, constraints: int) -> tuple[list[Any], bool]:
    """A row for each constraint, and whether the file had a row for each item instead."""
    check_size(where, items, constraints)
    nested = isinstance(given, list) and any(isinstance(row, list) for row in given)
    if not nested:
        flat = vector(where, what, given)
        if (constraints == 1 and len(flat) == items) or (items == 1 and len(flat) == constraints):
            return ([flat] if constraints == 1 else [[weight] for weight in flat]), False
        raise InputError(
            f"{where}: {what} is one list of {counted(len(flat), 'number')}; expected "
            f"{counted(constraints, 'row')} of {items}, a row for each capacity and a number for each profit"
        )
    rows = [vector(where, f"{what}[{index}]", row) for index, row in enumerate(given)]
    if len(rows) not in (constraints, items):
        raise InputError(
            f"{where}: {what} has {counted(len(rows), 'row')}; expected {constraints}, one a capacity"
        )
    by_item = len(rows) != constraints
    width = constraints if by_item else items
    for index, row in enumerate(rows):
        if len(row) != width:
            raise InputError(
                f"{where}: {what}[{index}] has {counted(len(row), 'number')}; expected {width}, "
                f"one for each {'capacity' if by_item else 'profit'}"
            )
    return (list(zip(*rows, strict=True)) if by_item else rows), by_item


def number(where: str, what: str, value: Any) -> int | float:
    if type(value) in (int, float):
        return value
    if isinstance(value, str) and len(value) < 100 and NUMBER.fullmatch(value.strip()):
        return int(value) if value.strip().lstrip("+-").isdecimal() else float(value)
    raise InputError(f"{where}: {what} is {'null' if value is None else quoted(value)}; expected a number")
