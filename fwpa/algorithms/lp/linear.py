"""Any problem as one sparse system: the most profit, with each row's sum between two limits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fwpa.problem.knapsack import Knapsack

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Linear:
    """`rows`, `items` and `weights` list the entries that are not zero, row by row. Open limits are infinite."""

    profits: Floats
    most: Floats
    rows: Integers
    items: Integers
    weights: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, knapsack: Knapsack) -> "Linear":
        """The capacities come first, then the rules. Costs are negated."""
        rules, count = knapsack.rule_rows, knapsack.constraints
        rows, items = np.nonzero(knapsack.weights)
        kept = rules.weights != 0
        return cls(
            -knapsack.profits if knapsack.minimize else knapsack.profits,
            np.ones(knapsack.items) * (1 if knapsack.quantities is None else knapsack.quantities),
            np.concatenate([rows, rules.rows[kept] + count]),
            np.concatenate([items, rules.items[kept]]),
            np.concatenate([knapsack.weights[rows, items], rules.weights[kept]]),
            np.concatenate([np.full(count, -np.inf), rules.at_least]),
            np.concatenate([knapsack.capacities, rules.at_most]),
        )

    @cached_property
    def sizes(self) -> Integers:
        return np.bincount(self.rows, minlength=len(self.low))

    @cached_property
    def largest(self) -> Floats:
        """Each row's largest weight, without its sign; 1 for an empty row."""
        largest = (self.sizes == 0).astype(np.float64)
        np.maximum.at(largest, self.rows, np.abs(self.weights))
        return largest

    def by_row(self, terms: Floats) -> Floats:
        return np.bincount(self.rows, terms, len(self.low)).astype(np.float64, copy=False)

    def by_item(self, terms: Floats) -> Floats:
        return np.bincount(self.items, terms, len(self.most)).astype(np.float64, copy=False)

    def sums(self, amounts: Floats | Integers) -> Floats:
        return self.by_row(self.weights * amounts[self.items])

    def gains(self, prices: Floats) -> Floats:
        """The reduced profits."""
        return self.profits - self.by_item(self.weights * prices[self.rows])

    def usable(self, prices: Floats) -> Floats:
        """A positive price belongs to an upper limit and a negative one to a lower, which must exist."""
        return np.where(np.isfinite(np.where(prices > 0, self.high, self.low)), np.nan_to_num(prices), 0.0)

    def bound(self, prices: Floats) -> float:
        """Weak duality, with a margin for its own rounding: no error in the prices can make this too low."""
        limits = np.where(prices > 0, self.high, np.where(prices < 0, self.low, 0.0))
        gains, terms = self.gains(prices), np.abs(self.weights * prices[self.rows])
        doubt = 2.0**-50 * (np.abs(self.profits) + self.by_item(terms)) * self.by_item(np.sign(terms))
        parts = np.concatenate([prices * limits, np.maximum(gains + doubt, 0) * self.most])
        return float(parts.sum() + 2.0**-46 * np.abs(parts).sum())
