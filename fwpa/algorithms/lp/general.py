"""The LP relaxation of a problem with rules, by HiGHS. Only its prices are taken on trust."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.lp.linear import Floats, Linear
from fwpa.pausing import Pausable

# Of more rows than this, only those that the solution breaks enter the LP, and so many at a time.
_ROWS_AT_ONCE = 6000
_SLICE_WORK = 2e7  # pivots times entries: some milliseconds
_LEAST_PIVOTS = 30  # or setting up each slice would cost more than its pivots
_BROKEN = 1e-7
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "dual_feasibility_tolerance": 1e-9,
}


@dataclass(frozen=True, eq=False)
class Prices:
    """`bound` is valid even when time ran out, and -inf if the rows are shown to be impossible. It is the LP's
    value when `solved`. `shares` is how much the LP takes of each item."""

    bound: float
    solved: bool
    prices: Floats
    shares: Floats

    def own_bound(self, minimize: bool) -> float:
        """In the user's sense, and NaN if the rows are impossible."""
        if self.bound == -math.inf:
            return math.nan
        # A short decimal is shown without the margin for rounding.
        short = round(self.bound, 6)
        bound = short if 0 <= self.bound - short <= min(2e-13 * max(abs(short), 1), 1e-8) else self.bound
        return 0.0 + (-bound if minimize else bound)


def price_rows(linear: Linear, in_time: Callable[[], bool] = lambda: True) -> Pausable[Prices]:
    free = np.zeros(len(linear.low))
    best = Prices(linear.bound(free), False, free, linear.most * (linear.profits > 0))
    if ((linear.sizes == 0) & ((linear.low > 0) | (linear.high < 0))).any():
        return replace(best, bound=-math.inf, solved=True)
    if not len(entering := _broken(linear, best.shares, np.zeros(0, np.int64))):
        return replace(best, solved=True)
    if not in_time():
        return best
    lp = _Lp(linear)
    lp.add(np.flatnonzero(linear.sizes) if len(free) <= _ROWS_AT_ONCE else entering)
    # A thread that has run HiGHS is tied to that run's number of threads, so the caller's is left alone.
    with ThreadPoolExecutor(1) as thread:
        while in_time():
            yield
            thread.submit(lp.highs.run).result()
            status = lp.highs.getModelStatus().name
            if status == "kInfeasible":
                ray = lp.prices(thread.submit(lp.highs.getDualRay).result()[2])
                aimless = replace(linear, profits=np.zeros_like(linear.profits))
                if any(aimless.bound(linear.usable(sign * ray)) < 0 for sign in (1, -1)):
                    return replace(best, bound=-math.inf, solved=True)
            if status not in ("kOptimal", "kIterationLimit"):
                break
            solution = lp.highs.getSolution()
            prices, shares = linear.usable(-lp.prices(solution.row_dual)), np.array(solution.col_value)
            if (bound := linear.bound(prices)) <= best.bound or status == "kOptimal":
                best = Prices(min(bound, best.bound), False, prices, np.clip(shares, 0, linear.most))
            if status == "kOptimal":
                if not len(entering := _broken(linear, shares, lp.rows)):
                    return replace(best, solved=True)
                lp.add(entering)
    return best


def _broken(linear: Linear, shares: Floats, present: NDArray[np.int64]) -> NDArray[np.int64]:
    """The rows to enter next, in rising order. Of very many, a few for each item will do."""
    sums = linear.sums(shares)
    excess = np.maximum(sums - linear.high, linear.low - sums) / linear.largest
    excess[present] = 0
    rows = np.flatnonzero(excess > _BROKEN)
    spread = rows * 0.6180339887498949 % 1  # breaks ties evenly
    return np.sort(rows[np.lexsort((spread, -excess[rows]))[: max(_ROWS_AT_ONCE // 3, len(shares))]])


class _Lp:
    """The profits and each row are scaled to a largest number of 1."""

    def __init__(self, linear: Linear) -> None:
        import highspy

        self._linear, self._unit = linear, float(np.abs(linear.profits).max()) or 1.0
        self.rows = np.zeros(0, np.int64)
        self.highs: Any = highspy.Highs()
        for option, value in _OPTIONS.items():
            self.highs.setOptionValue(option, value)
        count = len(linear.most)
        self.highs.addVars(count, np.zeros(count), linear.most)
        self.highs.changeColsCost(count, np.arange(count, dtype=np.int32), -linear.profits / self._unit)

    def add(self, rows: NDArray[np.int64]) -> None:
        linear = self._linear
        entries, sizes, scale = np.isin(linear.rows, rows), linear.sizes[rows], linear.largest[rows]
        # HiGHS refuses a limit that is infinite on the wrong side, as it takes 1e20 to be.
        low, high = np.minimum(linear.low[rows] / scale, 1e19), np.maximum(linear.high[rows] / scale, -1e19)
        weights = linear.weights[entries] / scale.repeat(sizes)
        starts = np.cumsum(sizes) - sizes
        self.highs.addRows(len(rows), low, high, len(weights), starts, linear.items[entries], weights)
        self.rows = np.concatenate([self.rows, rows])
        size = int(linear.sizes[self.rows].sum()) + len(linear.most)
        self.highs.setOptionValue("simplex_iteration_limit", max(_LEAST_PIVOTS, int(_SLICE_WORK / size)))

    def prices(self, duals: Any) -> Floats:
        prices = np.zeros(len(self._linear.low))
        if len(duals) == len(self.rows):
            prices[self.rows] = duals
        return prices * self._unit / self._linear.largest
