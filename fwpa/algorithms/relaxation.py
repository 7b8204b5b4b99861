"""The LP relaxation: an upper bound on any selection, and a price for each resource."""

import math
import time
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.native import kernels
from fwpa.problem.knapsack import Knapsack

T = TypeVar("T")
# Work that yields every few milliseconds, so that signals and deadlines are heard.
Pausable = Generator[None, None, T]


@dataclass(frozen=True, eq=False)
class Relaxation:
    """`bound` is valid even when time ran out; it is the LP's value when `solved`.

    `costs` are the items' weights at `prices`, and `shares` how much of each the LP chooses.
    """

    bound: float
    solved: bool
    prices: NDArray[np.float64]
    costs: NDArray[np.float64]
    shares: NDArray[np.float64]


def relax(
    knapsack: Knapsack,
    allowed: NDArray[np.bool_] | None = None,
    seconds: float = math.inf,
    give_up: Callable[[], bool] = bool,
) -> Pausable[Relaxation]:
    """Solves the relaxation, over the `allowed` items if given, or as far as `seconds` and `give_up` permit."""
    deadline = time.perf_counter() + seconds
    profits, weights, capacities = knapsack.profits, knapsack.weights, knapsack.capacities
    kept = (profits > 0) & ~weights[capacities == 0].any(axis=0)
    if allowed is not None:
        kept &= allowed
    row_scale = np.minimum(weights.max(axis=1), capacities)
    row_scale[row_scale == 0] = 1
    simplex = kernels.Simplex(profits, weights, capacities, np.flatnonzero(kept), row_scale)
    while not (solved := simplex.advance(0.002)) and time.perf_counter() < deadline and not give_up():
        yield

    prices = simplex.duals() / row_scale
    costs = weighted_rows(weights, prices)
    shares = np.zeros(knapsack.items)
    shares[kept] = simplex.shares()
    # Weak duality, from the user's own numbers: no error in the pivots can make this too low.
    bound = float((prices * capacities).sum() + np.maximum(profits - costs, 0)[kept].sum())
    return Relaxation(bound, solved, prices, costs, shares)


def weighted_rows(weights: NDArray[np.float64], factors: NDArray[np.float64]) -> NDArray[np.float64]:
    """`factors @ weights` without BLAS, whose rounding differs from one processor to the next."""
    total = np.zeros(weights.shape[1])
    for row in np.flatnonzero(factors):
        total += factors[row] * weights[row]
    return total


def finish(work: Pausable[T]) -> T:
    while True:
        try:
            next(work)
        except StopIteration as end:
            return end.value


def lp_bound(knapsack: Knapsack) -> float:
    return finish(relax(knapsack)).bound
