"""A table, apart from how it is written out."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

MISSING = "n/a"


@dataclass(frozen=True, slots=True)
class Number:
    """A CSV file gets all of `value`; a reader sees it through the format `spec`."""

    value: float
    spec: str = ".0f"
    best: bool = False

    def __str__(self) -> str:
        return MISSING if math.isnan(self.value) else format(self.value, "z" + self.spec)


@dataclass(frozen=True, slots=True)
class Sign(Number):
    """A test's verdict: 1, 0 or -1. It stays a number in CSV, where a leading + would start a formula."""

    def __str__(self) -> str:
        return {1.0: "+", 0.0: "~", -1.0: "−"}.get(self.value, MISSING)


Cell = str | Number


@dataclass(frozen=True)
class Table:
    """The first `keys` columns say what a row is about. `name` is the stem of the table's files."""

    name: str
    title: str
    header: Sequence[str]
    keys: int
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = field(default_factory=list)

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


def ranked(values: Sequence[float], spec: str, *, highest: bool) -> list[Number]:
    """Marks the best of `values`, and all that read the same. Nothing is marked where all read the same."""
    present = [value for value in values if not math.isnan(value)]
    if len({str(Number(value, spec)) for value in present}) < 2:
        return [Number(value, spec) for value in values]
    top = str(Number(max(present) if highest else min(present), spec))
    return [Number(value, spec, str(Number(value, spec)) == top) for value in values]
