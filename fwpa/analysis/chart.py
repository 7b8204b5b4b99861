"""A figure's contents, apart from how it is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_WHISKER_BOXES = 1.5
_MOST_OUTLIERS = 200


@dataclass(frozen=True, eq=False)
class Curve:
    """`quartiles` has three rows: the band's lower edge, the line and the upper edge. NaN breaks the line."""

    x: NDArray[np.float64]
    quartiles: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Chart:
    """`name` is the stem of the figure's files."""

    name: str
    title: str
    caption: str
    x_label: str
    algorithms: Sequence[str]


@dataclass(frozen=True, eq=False)
class LineChart(Chart):
    """One curve for each algorithm, or None where it has no data. `levels` has one for each environment."""

    y_label: str
    curves: Sequence[Curve | None]
    boundaries: Sequence[float] = ()
    levels: Sequence[float] = ()
    levels_label: str = ""
    mark: float | None = None
    mark_label: str = ""
    log_x: bool = False
    log_y: bool = False
    y_range: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class RankChart(Chart):
    """The algorithms are in order of rank. Each of `groups` is the first and last that a bar joins."""

    ranks: NDArray[np.float64]
    critical_difference: float
    groups: Sequence[tuple[int, int]]


@dataclass(frozen=True, eq=False)
class Box:
    """Tukey's summary. `edges` are the lower whisker's end, the three quartiles and the upper whisker's end."""

    edges: NDArray[np.float64]
    mean: float
    outliers: NDArray[np.float64]

    @classmethod
    def of(cls, sample: NDArray[np.float64]) -> "Box":
        low, median, high = np.quantile(sample, [0.25, 0.5, 0.75])
        reach = _WHISKER_BOXES * (high - low)
        near = (sample >= low - reach) & (sample <= high + reach)
        outliers = np.unique(sample[~near])
        # More dots would only overlap; both extremes stay.
        shown = np.linspace(0, len(outliers) - 1, min(len(outliers), _MOST_OUTLIERS)).round().astype(int)
        edges = [sample[near].min(initial=low), low, median, high, sample[near].max(initial=high)]
        return cls(np.array(edges), float(sample.mean()), outliers[shown])


@dataclass(frozen=True, eq=False)
class BoxChart(Chart):
    """One box for each algorithm."""

    boxes: Sequence[Box]
