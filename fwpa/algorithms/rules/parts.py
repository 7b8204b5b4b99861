"""Parts of a problem: what a proof still has to search, and neighbourhoods of the best selection."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.lp.linear import Floats, Integers, Linear
from fwpa.problem.knapsack import Knapsack
from fwpa.problem.rule_rows import RuleRows

_TIGHTENINGS = 8  # rounds; HiGHS follows longer chains of consequences faster
_MOST_CELLS = 2**17  # selections times rows and items: listing them takes a millisecond
# Of a row's largest weight. HiGHS gets so much more room, so that its tolerances cannot cut off a selection.
_LEEWAY = 2e-7


@dataclass(frozen=True, eq=False)
class Box:
    """The least and the most of each item."""

    least: Floats
    most: Floats

    @property
    def free(self) -> NDArray[np.bool_]:
        return self.least < self.most


def affordable(linear: Linear, gains: Floats, gap: float, best: Integers) -> Box:
    """Holds `best`, and every selection that is within `gap` of the bound at whose prices the items gain so much."""
    with np.errstate(divide="ignore", over="ignore"):
        reach = np.floor(
            (max(gap, 0) * (1 + 1e-9) + 1e-9 * np.abs(linear.profits).max() + 1e-9) / np.abs(gains)
        )
    least = np.where(gains > 0, np.maximum(linear.most - reach, 0), 0)
    most = np.where(gains < 0, np.minimum(reach, linear.most), linear.most)
    return Box(np.minimum(least, best), np.maximum(most, best))


def tightened(linear: Linear, box: Box) -> Box:
    """Without the counts that break a row whatever the other items do. It stops at a contradiction."""
    for _ in range(_TIGHTENINGS):
        span, size = box.most - box.least, np.abs(linear.weights)
        fixed, reach = linear.sums(box.least), linear.weights * span[linear.items]
        rise = linear.high - fixed - linear.by_row(np.minimum(reach, 0))
        fall = fixed + linear.by_row(np.maximum(reach, 0)) - linear.low
        entries = np.flatnonzero(size * span[linear.items] > np.minimum(rise, fall)[linear.rows])
        if not len(entries) or min(rise.min(), fall.min()) < 0:
            break
        rows, items, is_positive = linear.rows[entries], linear.items[entries], linear.weights[entries] > 0
        up, down = (
            np.floor(np.where(is_positive, one[rows], other[rows]) / size[entries])
            for one, other in ((rise, fall), (fall, rise))
        )
        least, most = box.least.copy(), box.most.copy()
        np.minimum.at(most, items, box.least[items] + up)
        np.maximum.at(least, items, box.most[items] - down)
        # Where the two cross, either value breaks a row.
        box = Box(np.minimum(least, most), most)
    return box


def disputed(box: Box, best: Integers, recent: Floats, size: int, random: np.random.Generator) -> Box:
    """Frees the items on which recent good selections differ most from the best: a crossover of them all."""
    return _freed(box, best, -np.abs(recent - best) * random.uniform(0.5, 1, len(best)), size)


def doubtful(
    linear: Linear, box: Box, best: Integers, gains: Floats, size: int, random: np.random.Generator
) -> Box:
    """Frees some of the items that are cheapest to change, and those that share a short row with them."""
    doubt = np.where(best > 0, np.where(best < linear.most, 0, gains), -gains)
    ranks = np.argsort(np.lexsort((random.random(len(best)), np.where(box.free, doubt, np.inf))))
    keys = np.where(box.free, (ranks + size / 4) * np.sqrt(random.random(len(best))), np.inf)
    short = linear.sizes[linear.rows] <= size // 4
    rows, items = linear.rows[short], linear.items[short]
    row_keys = np.full(len(linear.low), np.inf)
    np.minimum.at(row_keys, rows, keys[items])
    # An item that is taken comes first, as it has to make way for its neighbours.
    np.minimum.at(keys, items, row_keys[rows] * np.where(best[items] > 0, 1, 2))
    return _freed(box, best, keys, size)


def _freed(box: Box, best: Integers, keys: Floats, size: int) -> Box:
    free = np.zeros(len(best), np.bool_)
    free[np.argsort(np.where(box.free, keys, np.inf), kind="stable")[:size]] = True
    return Box(np.where(free, box.least, best), np.where(free, box.most, best))


class Part:
    """The problem within a box, without the fixed items and the rows that cannot be broken there."""

    def __init__(self, linear: Linear, box: Box) -> None:
        self._least, self._free, span = box.least, box.free, box.most - box.least
        fixed, reach = linear.sums(box.least), linear.weights * span[linear.items]
        low, high = linear.low - fixed, linear.high - fixed
        lowest, highest = linear.by_row(np.minimum(reach, 0)), linear.by_row(np.maximum(reach, 0))
        self.is_impossible = bool(((lowest > high) | (highest < low) | (low > high)).any())
        rows = (lowest < low) | (highest > high)
        entries = rows[linear.rows] & self._free[linear.items]
        self.entries = int(entries.sum())
        cells = np.log(span + 1).sum() + math.log(rows.sum() + self._free.sum() + 1)
        self.is_tiny = cells <= math.log(_MOST_CELLS)
        self._rules = (
            np.append(0, np.cumsum(np.bincount(linear.rows[entries], minlength=len(rows))[rows])),
            (np.cumsum(self._free) - 1)[linear.items[entries]],
            linear.weights[entries],
            low[rows],
            high[rows],
        )
        self._leeway = np.floor(_LEEWAY * linear.largest[rows])
        self._costs, self._span = -linear.profits[self._free], span[self._free]

    def listed(self) -> Iterator[Integers]:
        """Of a tiny part: everything that keeps its rows, best first."""
        starts, items, weights, low, high = self._rules
        sizes = self._span.astype(np.int64) + 1
        points = np.indices(sizes.tolist()).reshape(len(sizes), sizes.prod()).T
        rows = np.zeros((len(sizes), len(low)))
        rows[items, np.repeat(np.arange(len(low)), np.diff(starts))] = weights
        sums = np.einsum("ij,jk", points.astype(np.float64), rows)
        points = points[((low <= sums) & (sums <= high)).all(axis=1)]
        return map(self.widened, points[np.argsort((points * self._costs).sum(axis=1), kind="stable")])

    def as_knapsack(self) -> Knapsack:
        starts, items, weights, low, high = self._rules
        rules = RuleRows(starts, items, weights, low - self._leeway, high + self._leeway)
        return Knapsack(self._costs, rules=rules, quantities=self._span, minimize=True)

    def narrowed(self, amounts: Integers) -> Floats:
        return (amounts - self._least)[self._free]

    def widened(self, amounts: Integers) -> Integers:
        whole = self._least.astype(np.int64)
        whole[self._free] += amounts
        return whole
