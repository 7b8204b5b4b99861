"""A knapsack's numbers as integers, so that millions of flips cannot drift.

Whole numbers and short decimals scale exactly. Other reals get 59 bits, with weights rounded up and capacities
down: what fits here fits there.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fwpa.problem.decimals import decimal_places, whole_units
from fwpa.problem.knapsack import Knapsack

# Leaves a 64-bit lane room for seven flips of the heaviest item.
_BITS = 60


@dataclass(frozen=True, eq=False)
class Encoding:
    """An item that is too heavy or earns nothing has profit 0 and cannot fit; all others have a positive one."""

    profits: NDArray[np.int64]
    weights: NDArray[np.int64]
    capacities: NDArray[np.int64]
    worth: NDArray[np.float64]
    profit_scale: float
    exact_profits: bool


def usable_items(knapsack: Knapsack) -> NDArray[np.bool_]:
    return (knapsack.profits > 0) & (knapsack.weights <= knapsack.capacities[:, None]).all(axis=0)


def encode(knapsack: Knapsack) -> Encoding:
    usable = usable_items(knapsack)
    weights = np.zeros(knapsack.weights.shape, dtype=np.int64)
    capacities = np.zeros(knapsack.constraints, dtype=np.int64)
    totals = np.einsum("ij,j", knapsack.weights, usable.astype(np.float64))
    # A row that cannot bind stays zero, so that a capacity such as 1e30 for "no limit" costs no precision.
    for row in np.flatnonzero(knapsack.capacities <= totals * (1 + 1e-9)).tolist():
        weights[row], capacities[row] = _encode_row(knapsack.weights[row] * usable, knapsack.capacities[row])
    weights[0, ~usable] = capacities[0] + 1

    worth = knapsack.profits * usable
    places, total = decimal_places(worth), float(worth.sum())
    if places is not None and total * 10.0**places < 2.0 ** (_BITS + 2):
        scale, exact, profits = 10.0**places, True, np.rint(worth * 10.0**places)
    else:
        scale = math.ldexp(1.0, min(_BITS + 2 - math.frexp(total)[1], 1023))
        exact, profits = False, np.maximum(np.rint(worth * scale), usable)
    return Encoding(profits.astype(np.int64), weights, capacities, worth, scale, exact)


def _encode_row(weights: NDArray[np.float64], capacity: float) -> tuple[NDArray[np.float64], int]:
    places = decimal_places(weights)
    if places is not None and capacity * 10.0**places < 2.0**_BITS:
        return np.rint(weights * 10.0**places) if places else weights, whole_units(capacity, places)
    shift = _BITS - math.frexp(capacity)[1]
    return np.maximum(np.ceil(np.ldexp(weights, shift)), weights > 0), math.floor(math.ldexp(capacity, shift))
