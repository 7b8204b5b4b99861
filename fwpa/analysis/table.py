"""A table, apart from how it is written out."""

import decimal
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

MISSING = "n/a"


@dataclass(frozen=True, slots=True)
class Number:
    """A CSV file gets all of `value`; a reader sees it through the format `spec`, rounded `up` if it is a limit."""

    value: float
    spec: str = ".0f"
    best: bool = False
    up: bool = False

    def __str__(self) -> str:
        if math.isnan(self.value):
            return MISSING
        if not self.up:
            return format(self.value, "z" + self.spec)
        with decimal.localcontext(rounding=decimal.ROUND_CEILING):
            # Twelve digits first, or the last bit of 0.1 + 0.2 would round it to 0.301.
            rounded = format(decimal.Decimal(f"{self.value:.12g}"), self.spec)
        return format(float(rounded), "z" + self.spec)


@dataclass(frozen=True, slots=True)
class Sign(Number):
    """A test's verdict: 1, 0 or -1. It stays a number in CSV, where a leading + would start a formula."""

    def __str__(self) -> str:
        return {1.0: "+", 0.0: "~", -1.0: "−"}.get(self.value, MISSING)


Cell = str | Number


@dataclass(frozen=True)
class Table:
    """The first `keys` columns say what a row is about. `name` is the stem of the table's files.

    From column `first_algorithm` on, if there is one, each algorithm has a column.
    """

    name: str
    title: str
    header: Sequence[str]
    keys: int
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = field(default_factory=list)
    first_algorithm: int | None = None

    def in_order(self, algorithms: Sequence[int]) -> "Table":
        """With these algorithms' columns straight after the keys."""
        if self.first_algorithm is None:
            return self
        front = [*range(self.keys), *(self.first_algorithm + at for at in algorithms)]
        columns = front + [column for column in range(len(self.header)) if column not in front]
        rows = [[row[column] for column in columns] for row in self.rows]
        return replace(self, header=[self.header[c] for c in columns], rows=rows, first_algorithm=None)

    def grouped_rows(self) -> Iterator[tuple[bool, list[Cell]]]:
        """Whether each row starts a group, and its cells, with the group's name on its first row alone."""
        previous = None
        for row in self.rows:
            continues = self.keys > 1 and row[0] == previous
            yield self.keys > 1 and not continues, ["" if continues else row[0], *row[1:]]
            previous = row[0]


def is_best(cell: Cell) -> bool:
    return isinstance(cell, Number) and cell.best


def value_spec(magnitude: float) -> str:
    """A format with six significant digits at `magnitude`, and at least one decimal."""
    if not magnitude or not math.isfinite(magnitude):
        return ".1f"
    exponent = math.floor(math.log10(abs(magnitude)))
    return f".{max(1, 5 - exponent)}f" if -5 < exponent < 15 else ".6g"


def ranked(values: Iterable[float], spec: str, *, highest: bool, up: bool = False) -> list[Number]:
    """Marks the best of `values`, and all that read the same. Nothing is marked where all read the same."""
    numbers = [Number(value, spec, up=up) for value in values]
    present = [number for number in numbers if not math.isnan(number.value)]
    if len(set(map(str, present))) < 2:
        return numbers
    top = str((max if highest else min)(present, key=lambda number: number.value))
    return [replace(number, best=str(number) == top) for number in numbers]
