"""Benchmark files of bare numbers whose problems have rules: demands, or one item of each group."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from fwpa.errors import InputError, within
from fwpa.phrases import counted
from fwpa.problem.formats.layouts import Misfit, whole
from fwpa.problem.formats.limits import check_size
from fwpa.problem.formats.number_lines import NumberLines
from fwpa.problem.formats.reading import Entry, Reading, build
from fwpa.problem.rule_rows import RuleRows

Numbers = NDArray[np.float64]
FORMATS = ("multidemand", "multiple-choice")
_VARIANTS = 6


class _Cursor:
    """Hands out the numbers block by block. With `by_lines`, each block must end a line.

    `recognised` is set once the file has shown enough of a layout for its misfit to be worth telling.
    """

    def __init__(self, numbers: NumberLines, by_lines: bool) -> None:
        self.numbers, self.by_lines = numbers, by_lines
        self.offset, self.recognised = 0, False

    def take(self, what: str, records: int, width: int) -> Numbers:
        start, end, total = self.offset, self.offset + records * width, len(self.numbers.values)
        if end > total:
            raise Misfit(total, f"the file ends {counted(end - total, 'number')} short of {what}")
        if self.by_lines and self.numbers.line_span(end - 1)[1] != end:
            raise Misfit(end, f"{what} should end with a line; is a number missing, or one too many?")
        self.offset = end
        return self.numbers.values[start:end].reshape(records, width)

    def counts(self, *whats: str) -> list[int]:
        start = self.offset
        self.take(" and ".join(whats), 1, len(whats))
        return [whole(self.numbers, start + place, what) for place, what in enumerate(whats)]

    def finish(self) -> None:
        if surplus := len(self.numbers.values) - self.offset:
            raise Misfit(
                self.offset, f"the data should end here, but there are {counted(surplus, 'more number')}"
            )


def read(numbers: NumberLines, format: str | None) -> tuple[list[Entry], list[str]]:
    """The instances; or none, and what is wrong with the file in each layout that it resembles."""
    faults = []
    for by_lines in (True, False) if format else (True,):
        for name, header, parse in _LAYOUTS:
            if format not in (None, name):
                continue
            cursor = _Cursor(numbers, by_lines)
            try:
                return list(parse(cursor)), []
            except Misfit as misfit:
                if by_lines and (cursor.recognised or (format and numbers.line_span(0)[1] == header)):
                    faults.append(f"as {name}, line {numbers.line(misfit.offset)}: {misfit}")
    if format:
        cause = "; ".join(faults) or "its first line is no header of that layout"
        raise InputError(f"{numbers.where} does not fit the layout {format}: {cause}")
    return [], faults


def _cappanera_trubian(cursor: _Cursor) -> Iterator[Entry]:
    """Each problem has six rows of profits, which go with 1, m // 2 and m of its demands, twice over."""
    (problems,) = cursor.counts("a count of problems")
    for problem in range(problems):
        n, m = cursor.counts("a count of items", "a count of constraints")
        weights, capacities = cursor.take("the weights", m, n), cursor.take("the capacities", 1, m)[0]
        supplies, demands = cursor.take("the demand rows", m, n), cursor.take("the demands", 1, m)[0]
        cursor.recognised = True
        for variant, profits in enumerate(cursor.take("the profits", _VARIANTS, n)):
            used = (1, m // 2, m)[variant % 3]
            arrays = profits, weights, capacities, supplies[:used], demands[:used]
            description = f"Cappanera and Trubian's problem {problem}, variant {variant}"
            yield Entry(
                partial(_with_demands, cursor.numbers.where, description, *arrays), f"{problem}.{variant}"
            )
    cursor.finish()


def _one_with_demands(cursor: _Cursor) -> Iterator[Entry]:
    n, m, q = cursor.counts("a count of items", "a count of constraints", "a count of demands")
    profits, weights = cursor.take("the profits", 1, n)[0], cursor.take("the weights", m, n)
    capacities = cursor.take("the capacities", 1, m)[0]
    cursor.recognised = q <= n <= len(cursor.numbers.values) - cursor.offset  # else q is an optimum
    supplies, demands = cursor.take("the demand rows", q, n), cursor.take("the demands", 1, q)[0]
    cursor.finish()
    description = "n m q; profits; weights by constraint; capacities; demand rows; demands"
    arrays = profits, weights, capacities, supplies, demands
    yield Entry(partial(_with_demands, cursor.numbers.where, description, *arrays))


def _with_demands(
    where: str,
    description: str,
    profits: Numbers,
    weights: Numbers,
    capacities: Numbers,
    supplies: Numbers,
    demands: Numbers,
) -> Reading:
    (q, n), names = supplies.shape, [f"demand {row}" for row in range(len(demands))]
    check_size(where, n, len(capacities) + q)
    starts, items = n * np.arange(q + 1), np.tile(np.arange(n), q)
    with within(where):
        rules = RuleRows(starts, items, supplies.ravel(), demands, np.full(q, np.inf), names)
    return Reading(build(where, profits, weights, capacities, rules=rules), "multidemand", description)


def _groups(cursor: _Cursor, *, numbered: bool) -> Iterator[Entry]:
    """Khan's files number their groups, which are all of one size. The others give each group's size."""
    header = ["a count of groups", *(["a count of items"] if numbered else []), "a count of constraints"]
    groups, *size, m = cursor.counts(*header)
    capacities, blocks = cursor.take("the capacities", 1, m)[0], []
    for group in range(1, groups + 1):
        (found,) = cursor.counts(f"the {'number' if numbered else 'size'} of group {group}")
        if numbered and found != group:
            raise Misfit(cursor.offset - 1, f"expected the number of group {group}, found {found}")
        cursor.recognised = group > 1
        blocks.append(cursor.take(f"the items of group {group}", size[0] if numbered else found, m + 1))
    # Khan's files end with published solutions, under lines of words.
    start = cursor.offset - blocks[-1].size
    end = next(
        (title.offset for title in cursor.numbers.titles if numbered and title.offset > start), math.inf
    )
    if end < cursor.offset:
        raise Misfit(int(end), f"the items of group {groups} are cut short by a line of words")
    if end > cursor.offset:
        cursor.finish()
    description = (
        f"groups {'items m' if numbered else 'm'}; capacities; profit and weights by item, in groups"
    )
    yield Entry(partial(_one_of_each, cursor.numbers.where, description, blocks, capacities))


def _one_of_each(where: str, description: str, groups: list[Numbers], capacities: Numbers) -> Reading:
    columns, once = np.concatenate(groups).T, np.ones(len(groups))
    n = columns.shape[1]
    check_size(where, n, len(capacities))
    names = [f"group {group + 1}" for group in range(len(groups))]
    rules = RuleRows(np.cumsum([0, *map(len, groups)]), np.arange(n), np.ones(n), once, once, names)
    return Reading(
        build(where, columns[0], columns[1:], capacities, rules=rules), "multiple-choice", description
    )


# Each with the count of numbers on its first line.
_LAYOUTS: tuple[tuple[str, int, Callable[[_Cursor], Iterator[Entry]]], ...] = (
    ("multidemand", 1, _cappanera_trubian),
    ("multidemand", 3, _one_with_demands),
    ("multiple-choice", 3, partial(_groups, numbered=True)),
    ("multiple-choice", 2, partial(_groups, numbered=False)),
)
