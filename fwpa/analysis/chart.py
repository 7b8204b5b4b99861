"""A figure's contents, apart from how it is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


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
    y_floor: float | None = None


@dataclass(frozen=True, eq=False)
class RankChart(Chart):
    """For each measure's name, the mean rank of every algorithm."""

    ranks: dict[str, NDArray[np.float64]]
