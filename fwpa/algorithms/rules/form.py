"""A problem in whole numbers that floats add up without error."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.lp.linear import Floats, Integers, Linear
from fwpa.problem.decimals import decimal_places
from fwpa.problem.knapsack import Knapsack

_SUM_BITS = 49  # no sum of a row is larger, so that it is also a short decimal
# A simplex method works to about 1e-7, so it cannot be trusted with numbers that span more than this.
_WIDEST_RANGE = 2e6
# Nor with a profit of more grains than this or, if it is not a short decimal, of so many times the best value.
_MOST_GRAINS, _MOST_VALUES = 1e8, 10
_REAL_GAIN = 1e-9  # with profits that are not short decimals, a proof holds to this share of the value


@dataclass(frozen=True, eq=False)
class Form:
    """Short decimals are scaled exactly. Other numbers are rounded, and their rows have two pairs of limits:
    every selection keeps those of `outer`, and whatever keeps those of `inner` is a selection, but for
    equalities, where the two are the same."""

    inner: Linear
    outer: Linear
    profit_scale: float  # these profits over the user's, leaving the sign of a cost aside
    row_scale: Floats
    grain: float  # every profit is a multiple; 0 where they were rounded
    profit_error: float  # the most that rounding has changed a selection's profit by
    tolerance: float  # the share of the value to which a proof holds
    is_safe: bool  # no row's inner limits are its outer ones for want of room

    def cutoff(self, profit: float) -> float:
        """A bound below this leaves no room for a better selection."""
        return profit + self.grain + self.tolerance * abs(profit) - 2 * self.profit_error

    def is_coarse(self, profit: float) -> bool:
        """Whether a simplex method's word can be taken that nothing beats `profit`, which may be -inf."""
        linear, profits = self.outer, np.abs(self.outer.profits)
        smallest = linear.largest.copy()
        np.minimum.at(smallest, linear.rows, np.abs(linear.weights))
        if (linear.largest > _WIDEST_RANGE * smallest).any() or linear.most.max() > _WIDEST_RANGE:
            return False
        if profit == -math.inf or self.grain:
            return profit == -math.inf or bool(profits.max() <= _MOST_GRAINS * self.grain)
        return bool(self.tolerance and profits.max() <= _MOST_VALUES * abs(profit))


def make_form(knapsack: Knapsack, linear: Linear) -> Form:
    linear = _without_misfits(linear, knapsack.constraints)
    places = [_places(row[linear.most > 0]) for row in knapsack.weights]
    all_places = np.concatenate([np.array(places, np.int64), knapsack.rule_rows.places])
    most = linear.most[linear.items]
    scale, exact = _scales(linear.by_row(np.abs(linear.weights) * most), all_places)
    weights = np.rint(linear.weights * scale[linear.rows])
    margin = np.where(exact, 0, linear.by_row(most) + 1)
    low, high = -_floor(-linear.low, scale, exact), _floor(linear.high, scale, exact)

    profit_places = _places(linear.profits)
    total = (np.abs(linear.profits) * linear.most).sum(keepdims=True)
    (profit_scale,), (exact_profits,) = _scales(total, np.array([profit_places]))
    profits = np.rint(linear.profits * profit_scale)
    grain = float(np.gcd.reduce(profits.astype(np.int64)) or 1) if exact_profits else 0.0

    outer = replace(linear, profits=profits, weights=weights, low=low - margin, high=high + margin)
    has_room = (low + margin <= high - margin) | (margin == 0)
    margin = np.where(has_room, margin, -margin)
    inner = replace(outer, low=low + margin, high=high - margin)
    error = 0.0 if exact_profits else float(linear.most[linear.profits != 0].sum())
    tolerance = _REAL_GAIN if profit_places < 0 else 0.0
    return Form(inner, outer, float(profit_scale), scale, grain, error, tolerance, bool(has_room.all()))


def _without_misfits(linear: Linear, capacities: int) -> Linear:
    """No more of an item than each capacity has room for, so that one which never fits sets no scale."""
    most, entries = linear.most.copy(), linear.rows < capacities
    with np.errstate(over="ignore"):
        room = np.floor(linear.high[linear.rows[entries]] / linear.weights[entries] * (1 + 1e-12))
    np.minimum.at(most, linear.items[entries], room)
    kept = most[linear.items] > 0
    rows, items, weights = linear.rows[kept], linear.items[kept], linear.weights[kept]
    return Linear(linear.profits * (most > 0), most, rows, items, weights, linear.low, linear.high)


def _places(values: Floats) -> int:
    return -1 if (places := decimal_places(values)) is None else places


def _scales(totals: Floats, places: Integers) -> tuple[Floats, NDArray[np.bool_]]:
    exact = (places >= 0) & (totals * 10.0**places < 2.0**_SUM_BITS) | (totals == 0)
    powers = np.ldexp(1.0, np.minimum(_SUM_BITS - np.frexp(totals)[1], 900))
    return np.where(exact, 10.0 ** np.maximum(places, 0), powers), exact


def _floor(limits: Floats, scale: Floats, exact: NDArray[np.bool_]) -> Floats:
    """Upper limits in whole units, read as they were written. One beyond every sum is open, or out of reach."""
    with np.errstate(over="ignore"):
        nearest = np.rint(limits * scale)
    whole = np.maximum(nearest - (exact & (nearest / scale > limits)), -(2.0 ** (_SUM_BITS + 2)))
    return np.where(whole > 2.0 ** (_SUM_BITS + 1), np.inf, whole)
