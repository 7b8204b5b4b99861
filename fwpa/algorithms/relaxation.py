"""The LP relaxation: an upper bound on any selection, and a price for each resource."""

import itertools
import math
import time
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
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
    simplex = kernels.Simplex(profits, weights, capacities, kept.view(np.uint8), row_scale)
    while not (solved := simplex.advance(0.002)) and time.perf_counter() < deadline and not give_up():
        yield

    prices = simplex.duals() / row_scale
    costs = weighted_rows(weights, prices)
    bound = _dual_bound(knapsack, kept, prices, costs)
    if solved:
        return Relaxation(bound, True, prices, costs, simplex.shares())
    # An unfinished simplex has priced only some of the rows, which would mislead the search.
    guesses = _guesses(knapsack, kept)
    best, deadline = next(guesses), time.perf_counter() + seconds / 4
    while time.perf_counter() < deadline and not give_up():
        yield
        best = min(best, next(guesses), key=lambda guess: guess.bound)
    return replace(best, bound=min(best.bound, bound))


def _dual_bound(
    knapsack: Knapsack, kept: NDArray[np.bool_], prices: NDArray[np.float64], costs: NDArray[np.float64]
) -> float:
    """Weak duality, from the user's own numbers: no error in the prices can make this too low."""
    return float(
        (prices * knapsack.capacities).sum() + (np.maximum(knapsack.profits - costs, 0) * kept).sum()
    )


def _guesses(knapsack: Knapsack, kept: NDArray[np.bool_]) -> Iterator[Relaxation]:
    """Merges the rows into one at the present prices, fills that greedily, and raises the price of each row
    that is overloaded; and so on."""
    weights, capacities = knapsack.weights, np.where(knapsack.capacities > 0, knapsack.capacities, np.inf)
    prices = 1 / capacities
    for attempt in itertools.count():
        costs = np.einsum("i,ij", prices, weights)
        utility = np.where(kept, knapsack.profits / np.maximum(costs, 1e-200), 0)
        order = np.argsort(-utility)
        filled = np.searchsorted(np.cumsum(costs[order]), (prices * knapsack.capacities).sum(), side="right")
        level = utility[order[filled]] if filled < len(order) else 0.0
        shares = (utility > level).astype(np.float64)
        bound = _dual_bound(knapsack, kept, level * prices, level * costs)
        yield Relaxation(bound, False, level * prices, level * costs, shares)
        excess = np.einsum("ij,j", weights, shares) / capacities - 1
        prices = prices * np.exp(0.7 / math.sqrt(1 + attempt) * excess / max(np.abs(excess).max(), 1e-9))


def weighted_rows(weights: NDArray[np.float64], factors: NDArray[np.float64]) -> NDArray[np.float64]:
    """`factors @ weights` without BLAS, whose rounding differs from one processor to the next."""
    total = np.zeros(weights.shape[1])
    for row in np.flatnonzero(factors).tolist():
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
