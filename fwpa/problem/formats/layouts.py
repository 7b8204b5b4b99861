"""The orders in which benchmark files list their numbers, and how well a file's lines follow each."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fwpa.errors import InputError
from fwpa.phrases import counted
from fwpa.problem.formats.limits import MOST_INSTANCES, check_size
from fwpa.problem.formats.number_lines import NumberLines

Numbers = NDArray[np.float64]


@dataclass(frozen=True)
class Layout:
    """`published` layouts are those of well-known collections; the rest are people's own variations."""

    format: str
    header: tuple[str, ...]
    body: tuple[str, ...]
    published: bool = False

    @property
    def is_two_lists(self) -> bool:
        """People write a list of profits and a list of weights in either order."""
        return self.format == "pisinger" and PROFITS in self.body

    def __str__(self) -> str:
        return "; ".join([" ".join(self.header), *self.body])


PROFITS, CAPACITIES, OPTIMUM, SOLUTION = "profits", "capacities", "optimum", "a solution"
ROWS, COLUMNS = "weights by constraint", "weights by item"
ITEMS, NUMBERED_ITEMS = "profit and weights by item", "index, profit and weight by item"

_BODIES = (
    ("orlib", (PROFITS, ROWS, CAPACITIES)),
    ("item-lines", (CAPACITIES, ITEMS)),
    ("item-lines", (ITEMS, CAPACITIES)),
    ("orlib-transposed", (PROFITS, COLUMNS, CAPACITIES)),
)
# In order of precedence.
LAYOUTS = (
    Layout("orlib", ("n", "m", OPTIMUM), _BODIES[0][1], published=True),
    Layout("sac94", ("m", "n"), (PROFITS, CAPACITIES, ROWS, OPTIMUM), published=True),
    Layout("sac94", ("m", "n"), (PROFITS, CAPACITIES, ROWS), published=True),
    Layout("item-lines", ("n", "m", OPTIMUM), _BODIES[1][1], published=True),
    *(
        Layout("pisinger", ("n", "capacity"), (items, *end), published=True)
        for items in (ITEMS, NUMBERED_ITEMS)
        for end in ((), (SOLUTION,), (OPTIMUM,))
    ),
    Layout("pisinger", ("n",), (NUMBERED_ITEMS, CAPACITIES), published=True),
    Layout("pisinger", ("n",), (ITEMS, CAPACITIES)),
    Layout("pisinger", ("capacity", "n"), (ITEMS,)),
    *(Layout(name, ("n", "m", OPTIMUM), body) for name, body in _BODIES[2:]),
    *(Layout(name, ("n", "m"), (*body, *end)) for name, body in _BODIES for end in ((), (OPTIMUM,))),
    Layout("pisinger", ("n", "capacity"), (PROFITS, ROWS)),
    Layout("pisinger", ("n",), (PROFITS, ROWS, CAPACITIES)),
)


class Agreement(IntEnum):
    """How well line breaks bear a layout out. A record is one row of weights, one item, all profits..."""

    NONE = 0
    ALIGNED = 1  # every record starts a line
    WRAPPED_BY_BLOCK = 2  # and each block wraps its records at one width
    WRAPPED = 3  # and that width is the same throughout
    EXACT = 4  # every record is one line


class Misfit(Exception):
    """The numbers do not fit a layout. `offset` tells how far it got."""

    def __init__(self, offset: int, reason: str) -> None:
        super().__init__(reason)
        self.offset = offset


@dataclass(frozen=True)
class Placement:
    """One instance laid over the numbers: each block's (offset, records, numbers in a record)."""

    numbers: NumberLines
    start: int
    end: int
    capacity: float | None
    blocks: dict[str, tuple[int, int, int]]

    def block(self, name: str) -> Numbers:
        offset, records, width = self.blocks[name]
        return self.numbers.values[offset : offset + records * width].reshape(records, width)

    def arrays(self) -> tuple[Numbers, Numbers, Numbers]:
        """Profits, weights and capacities."""
        capacities = self.block(CAPACITIES)[0] if self.capacity is None else np.array([self.capacity])
        if PROFITS in self.blocks:
            weights = self.block(ROWS) if ROWS in self.blocks else self.block(COLUMNS).T
            return self.block(PROFITS)[0], weights, capacities
        columns = self.block(ITEMS).T if ITEMS in self.blocks else self.block(NUMBERED_ITEMS).T[1:]
        return columns[0], columns[1:], capacities

    def agreement(self) -> Agreement:
        ends = self.numbers.ends
        shapes = []
        regular = True
        for name, (offset, records, width) in self.blocks.items():
            cuts = offset + width * np.arange(records + 1)
            found = ends.searchsorted(cuts)
            if not np.array_equal(ends[found], cuts):
                return Agreement.NONE
            lengths = np.diff(ends[found[0] : found[-1] + 1])
            wrap = int(lengths[0])
            pattern = np.diff([*range(0, width, wrap), width])
            regular = regular and np.array_equal(lengths, np.tile(pattern, records))
            if name != SOLUTION:
                shapes.append((width, wrap))
        if not regular:
            return Agreement.ALIGNED
        if all(wrap == width for width, wrap in shapes):
            return Agreement.EXACT
        widest = max(wrap for _, wrap in shapes)
        uniform = all(wrap == min(width, widest) for width, wrap in shapes)
        return Agreement.WRAPPED if uniform else Agreement.WRAPPED_BY_BLOCK

    def is_contradicted(self) -> bool:
        """Whether a block ends inside a line, although a short line shows that breaks are deliberate."""
        ends = self.numbers.ends
        starts = [offset for name, (offset, _, _) in self.blocks.items() if name != OPTIMUM]
        lengths = np.diff(ends[ends.searchsorted(starts[0]) : ends.searchsorted(self.end) + 1])
        neighbours = np.minimum(np.append(np.inf, lengths)[:-2], lengths[1:])
        short = (2 * lengths[:-1] <= neighbours).any()
        # As where each row of weights ends in its capacity.
        short_first = len(lengths) > 2 and lengths[0] < lengths[1] and (lengths[1:] == lengths[1]).all()
        return bool(short or short_first) and ends[ends.searchsorted(starts[1:])].tolist() != starts[1:]


@dataclass(frozen=True)
class Fit:
    """A layout that accounts for every number in the file."""

    layout: Layout
    placements: list[Placement]

    @cached_property
    def agreement(self) -> Agreement:
        # The median, so that one instance typed unevenly does not speak for a whole collection.
        return sorted(placement.agreement() for placement in self.placements)[(len(self.placements) - 1) // 2]

    @cached_property
    def is_contradicted(self) -> bool:
        return not self.agreement and 2 * sum(p.is_contradicted() for p in self.placements) > len(
            self.placements
        )

    @cached_property
    def light_share(self) -> float:
        """The share of items that fit on their own. Few do where weights are taken for capacities."""
        light = [(w <= c[:, None]).all(axis=0) for _, w, c in (p.arrays() for p in self.placements)]
        return float(np.concatenate(light).mean())

    def same_problems(self, other: "Fit") -> bool:
        return len(self.placements) == len(other.placements) and all(
            all(map(np.array_equal, mine.arrays(), theirs.arrays()))
            for mine, theirs in zip(self.placements, other.placements, strict=True)
        )


def fit(numbers: NumberLines, layout: Layout, start: int, *, with_count: bool) -> Fit:
    """Lays instances end to end from `start`, after their count if `with_count`. Raises Misfit."""
    count = whole(numbers, start, "a count of instances") if with_count else None
    offset, total = start + with_count, len(numbers.values)
    placements: list[Placement] = []
    while not placements or (offset < total and len(placements) != count):
        try:
            placements.append(_place(numbers, layout, offset))
        except Misfit:
            has_header = numbers.line_span(offset) == (offset, offset + len(layout.header))
            if count or not placements or has_header:
                raise
            break
        offset = placements[-1].end
        if len(placements) > MOST_INSTANCES:
            raise InputError(f"{numbers.where} holds more than the limit of {MOST_INSTANCES:,} instances")
        if layout.format == "pisinger" and not count:
            break  # any surplus pair of numbers would pass for a further header
    if offset < total:
        raise Misfit(
            offset, f"the data should end here, but there are {counted(total - offset, 'more number')}"
        )
    if count and len(placements) < count:
        raise Misfit(
            offset, f"the file ends after {len(placements)} of the {count} instances that it promises"
        )
    return Fit(layout, placements)


def _place(numbers: NumberLines, layout: Layout, start: int) -> Placement:
    total = len(numbers.values)
    offset = start + len(layout.header)
    line_start, line_end = numbers.line_span(offset - 1)
    # A short line is a header of its own: this keeps a file that lost a number from fitting another layout.
    if offset > total or (line_end > offset and line_end - line_start <= 3):
        raise Misfit(start, f"expected the header '{' '.join(layout.header)}'")
    at = {name: start + index for index, name in enumerate(layout.header)}
    n = whole(numbers, at["n"], "a count of items")
    m = whole(numbers, at["m"], "a count of constraints") if "m" in at else 1
    shapes = {PROFITS: (1, n), CAPACITIES: (1, m), ROWS: (m, n), COLUMNS: (n, m), ITEMS: (n, m + 1)}
    shapes |= {NUMBERED_ITEMS: (n, 3), OPTIMUM: (1, 1), SOLUTION: (1, n)}
    blocks = {}
    for name in layout.body:
        blocks[name] = (offset, *shapes[name])
        offset += shapes[name][0] * shapes[name][1]
    if offset > total:
        raise Misfit(
            total,
            f"the file ends {counted(offset - total, 'number')} short of the {counted(n, 'item')} and "
            f"{counted(m, 'constraint')} that line {numbers.line(start)} promises",
        )
    capacity = float(numbers.values[at["capacity"]]) if "capacity" in at else None
    placement = Placement(numbers, start, offset, capacity, blocks)
    if SOLUTION in blocks and not np.isin(placement.block(SOLUTION), (0, 1)).all():
        raise Misfit(blocks[SOLUTION][0], "expected a solution of zeros and ones")
    if NUMBERED_ITEMS in blocks:
        indices = placement.block(NUMBERED_ITEMS)[:, 0]
        if indices[0] not in (0, 1) or (np.diff(indices) != 1).any():
            raise Misfit(blocks[NUMBERED_ITEMS][0], "expected items numbered in order from 0 or 1")
    return placement


def check_header(numbers: NumberLines, start: int) -> None:
    """Refuses an `n m optimum` line that promises too much."""
    n, m = numbers.values[start : start + 2]
    if 0 < n < 1e30 and 0 < m < 1e30:
        check_size(numbers.place(start), int(n), int(m))


def whole(numbers: NumberLines, offset: int, what: str) -> int:
    value = float(numbers.values[offset])
    if not (1 <= value < 1e30 and value.is_integer()):
        raise Misfit(offset, f"expected {what}, found {value:g}")
    return int(value)
