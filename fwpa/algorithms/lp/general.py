"""The LP relaxation of a problem with rules. A first-order method estimates the prices of a large one, and HiGHS
finishes it if there is time, on the rows and items in doubt. Nothing is taken on trust but the prices."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.lp.linear import Floats, Integers, Linear
from fwpa.kernels.lp.first_order import FirstOrder
from fwpa.pausing import Pausable

_STEPS = 40  # in a round of the first-order method, which then restarts
_ROUNDS = 12  # for a large LP
_SPARE_ROUNDS = 2  # for one with many entries in few rows, in case HiGHS does not finish
_MANY_ENTRIES = 20_000
# Of more rows than this, only those that are priced or broken enter the simplex; and of more items only the doubtful
# ones, since HiGHS's first ratio test is quadratic in their number.
_ROWS_AT_ONCE, _ITEMS_AT_ONCE = 1000, 4000
_SECONDS_A_SQUARED_ROW = 2e-9  # the least that HiGHS needs for the rows that are priced
_SLICE_WORK = 5e6  # steps or pivots times entries: some milliseconds
_LEAST_PIVOTS = 100  # or setting up each slice would cost more than its pivots
_TOLERANCE = 1e-7
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "dual_feasibility_tolerance": 1e-9,
    "simplex_dual_edge_weight_strategy": 1,  # Devex, since steepest edges are worked out anew for every slice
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


def price_rows(
    linear: Linear, seconds_left: Callable[[], float] = lambda: math.inf, patience: float = math.inf
) -> Pausable[Prices]:
    """An estimate will do where HiGHS would surely need more than `patience` seconds."""
    free = np.zeros(len(linear.low))
    best = Prices(linear.bound(free), False, free, linear.most * (linear.profits > 0))
    if ((linear.sizes == 0) & ((linear.low > 0) | (linear.high < 0))).any():
        return replace(best, bound=-math.inf, solved=True)
    if not _broken(linear, best.shares).any():
        return replace(best, solved=True)
    is_large = len(free) >= _ROWS_AT_ONCE or len(linear.most) > _ITEMS_AT_ONCE
    if is_large or len(linear.weights) > _MANY_ENTRIES:
        best = yield from _estimate(linear, best, _ROUNDS if is_large else _SPARE_ROUNDS, seconds_left)
    if _SECONDS_A_SQUARED_ROW * np.count_nonzero(best.prices) ** 2 >= min(seconds_left(), patience):
        return best
    return (yield from _finish(linear, best, seconds_left))


def _estimate(
    linear: Linear, best: Prices, rounds: int, seconds_left: Callable[[], float]
) -> Pausable[Prices]:
    method, at_once = FirstOrder(linear), math.ceil(_SLICE_WORK / (len(linear.weights) + len(linear.most)))
    for _ in range(rounds):
        steps = 0
        while not steps or (steps < _STEPS and seconds_left() > 0):
            method.advance(more := min(at_once, _STEPS - steps))
            steps += more
            yield
        shares, prices = method.restart(steps)
        best = Prices(min(best.bound, linear.bound(prices)), False, prices, shares)
        if seconds_left() <= 0:
            break
    return best


def _finish(linear: Linear, best: Prices, seconds_left: Callable[[], float]) -> Pausable[Prices]:
    lp = _Lp(linear, best)
    # A thread that has run HiGHS is tied to that run's number of threads, so the caller's is left alone.
    with ThreadPoolExecutor(1) as thread:
        while (seconds := seconds_left()) > 0:
            lp.highs.setOptionValue("time_limit", lp.highs.getRunTime() + seconds)
            thread.submit(lp.highs.run).result()
            yield
            status = lp.highs.getModelStatus().name
            if status == "kInfeasible":
                ray = lp.prices(thread.submit(lp.highs.getDualRay).result()[2])
                aimless = replace(linear, profits=np.zeros_like(linear.profits))
                if any(aimless.bound(linear.usable(sign * ray)) < 0 for sign in (1, -1)):
                    return replace(best, bound=-math.inf, solved=True)
                if not lp.free_more():
                    break
            elif status == "kOptimal":
                solution = lp.highs.getSolution()
                prices, shares = linear.usable(-lp.prices(solution.row_dual)), np.array(solution.col_value)
                found = Prices(linear.bound(prices), False, prices, np.clip(shares, 0, linear.most))
                if not lp.widen(found):
                    return replace(found, solved=True)
                best = found if found.bound < best.bound else best
            elif status != "kIterationLimit":
                break
    return best


def _broken(linear: Linear, shares: Floats) -> NDArray[np.bool_]:
    sums = linear.sums(shares)
    return np.maximum(sums - linear.high, linear.low - sums) > _TOLERANCE * linear.largest


class _Lp:
    """The profits and each row are scaled to a largest number of 1. Items out of doubt are held at a bound."""

    def __init__(self, linear: Linear, estimate: Prices) -> None:
        import highspy

        self._linear, self._unit = linear, float(np.abs(linear.profits).max()) or 1.0
        self.highs: Any = highspy.Highs()
        for option, value in _OPTIONS.items():
            self.highs.setOptionValue(option, value)
        gains, count = linear.gains(estimate.prices), len(linear.most)
        self._held_at, self._held = linear.most * (gains > 0), np.ones(count, np.bool_)
        self._by_doubt = np.argsort(np.abs(gains), kind="stable")
        self.highs.addVars(count, self._held_at, self._held_at)
        self.highs.changeColsCost(count, np.arange(count, dtype=np.int32), -linear.profits / self._unit)
        self.free_more()
        self._rows: Integers = np.zeros(0, np.int64)
        is_few = len(linear.low) <= _ROWS_AT_ONCE
        self._add((is_few | (estimate.prices != 0) | _broken(linear, estimate.shares)) & (linear.sizes > 0))

    def free_more(self) -> bool:
        """The most doubtful of the items that are held; False if there are none."""
        held = self._by_doubt[self._held[self._by_doubt]]
        return self._free(np.sort(held[: max(_ITEMS_AT_ONCE, len(self._held) - len(held))]))

    def widen(self, found: Prices) -> bool:
        """Adds the rows that are broken and the items held at the wrong bound; False if there are none."""
        broken, gains = _broken(self._linear, found.shares), self._linear.gains(found.prices)
        broken[self._rows] = False
        self._add(broken)
        regret = np.where(self._held_at > 0, -gains, gains) * self._held * (self._linear.most > 0)
        worst = np.argsort(-regret, kind="stable")[:_ITEMS_AT_ONCE]
        return self._free(np.sort(worst[regret[worst] > 1e-9 * self._unit])) or bool(broken.any())

    def prices(self, duals: Any) -> Floats:
        prices = np.zeros(len(self._linear.low))
        if len(duals) == len(self._rows):
            prices[self._rows] = duals
        return prices * self._unit / self._linear.largest

    def _free(self, items: Integers) -> bool:
        self._held[items] = False
        self.highs.changeColsBounds(len(items), items.astype(np.int32), 0.0 * items, self._linear.most[items])
        return bool(len(items))

    def _add(self, is_new: NDArray[np.bool_]) -> None:
        linear, rows = self._linear, np.flatnonzero(is_new)
        entries, sizes, scale = is_new[linear.rows], linear.sizes[rows], linear.largest[rows]
        # HiGHS refuses a limit that is infinite on the wrong side, as it takes 1e20 to be.
        low, high = np.minimum(linear.low[rows] / scale, 1e19), np.maximum(linear.high[rows] / scale, -1e19)
        weights = linear.weights[entries] / scale.repeat(sizes)
        starts = np.cumsum(sizes) - sizes
        self.highs.addRows(len(rows), low, high, len(weights), starts, linear.items[entries], weights)
        self._rows = np.concatenate([self._rows, rows])
        size = int(linear.sizes[self._rows].sum()) + len(linear.most)
        self.highs.setOptionValue("simplex_iteration_limit", max(_LEAST_PIVOTS, int(_SLICE_WORK / size)))
