"""Solves a knapsack's LP. Of very many items only the doubtful ones enter the simplex: a sample's prices say
which those are, and the others are checked against the prices that come out."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fwpa.kernels.lp.revised import Simplex
from fwpa.pausing import Pausable

Floats = NDArray[np.float64]

_FEWEST_SIFTED = 4000
_FEWEST_SIFTED_A_ROW = 150
_SAMPLE_SHARE = 1 / 6
_MOST_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Program:
    """The items that are not `kept` stay out. The simplex divides each row by its `row_scale`."""

    profits: Floats
    weights: Floats
    capacities: Floats
    kept: NDArray[np.bool_]
    row_scale: Floats

    def part(self, items: NDArray[np.bool_], capacities: Floats) -> "Program":
        weights = self.weights.compress(items, axis=1)
        return Program(self.profits[items], weights, capacities, self.kept[items], self.row_scale)

    def load(self, items: NDArray[np.bool_]) -> Floats:
        return np.einsum("ij,j", self.weights, items.astype(np.float64))


@dataclass(frozen=True, eq=False)
class Solution:
    """`shares` is None if time ran out. `prices` are then an `estimate` from a smaller LP, or else those of an
    unfinished simplex, which has priced only some of the rows."""

    prices: Floats
    shares: Floats | None
    estimate: bool = False


def optimise(program: Program, in_time: Callable[[], bool]) -> Pausable[Solution]:
    rows, items = program.weights.shape
    if items < max(_FEWEST_SIFTED, _FEWEST_SIFTED_A_ROW * rows):
        return (yield from _simplex(program, in_time))
    # Multiples of the golden ratio spread the sample evenly, whatever period the items' order has.
    sample = program.kept & (np.arange(items) * 0.6180339887498949 % 1 < _SAMPLE_SHARE)
    if not sample.any():
        return (yield from _simplex(program, in_time))
    totals = program.load(program.kept)
    shares = np.divide(program.load(sample), totals, out=np.ones(rows), where=totals > 0)
    rough = yield from optimise(program.part(sample, program.capacities * shares), in_time)
    return rough if rough.shares is None else (yield from _sift(program, rough.prices, in_time))


def weighted_rows(weights: Floats, factors: Floats) -> Floats:
    """`factors @ weights` without BLAS, whose rounding differs from one processor to the next."""
    total = np.zeros(weights.shape[1])
    for row in np.flatnonzero(factors).tolist():
        total += factors[row] * weights[row]
    return total


def _sift(program: Program, prices: Floats, in_time: Callable[[], bool]) -> Pausable[Solution]:
    # About so many items change sides between the prices of a sample and the true ones.
    unit = math.isqrt(program.weights.size)
    size, free = 4 * unit, np.zeros_like(program.kept)
    margins = _margins(program, prices)
    for attempt in range(_MOST_ROUNDS):
        if not in_time():
            return Solution(prices, None, estimate=True)
        yield
        doubt = np.abs(margins)
        size = min(size, len(doubt) - 1)
        free |= program.kept & (doubt <= np.partition(doubt, size)[size])
        if 2 * np.count_nonzero(free) > len(free):
            break
        chosen = ~free & (margins > 0)
        room = program.capacities - program.load(chosen)
        if (room < 0).any():
            size *= 2
            continue
        solution = yield from _simplex(program.part(free, room), in_time)
        if solution.shares is None:
            return Solution(prices, None, estimate=True)
        prices, margins = solution.prices, _margins(program, solution.prices)
        misjudged = ~free & (np.where(chosen, -margins, margins) > 1e-12)
        if not misjudged.any():
            shares = chosen.astype(np.float64)
            shares[free] = solution.shares
            return Solution(prices, shares)
        # A first round is far off, so its items need not stay. Keeping later ones rules out cycling.
        size, free = 3 * unit // 2 + 2 * int(misjudged.sum()), misjudged | (free & (attempt > 0))
    solution = yield from _simplex(program, in_time)
    return Solution(prices, None, estimate=True) if solution.shares is None else solution


def _margins(program: Program, prices: Floats) -> Floats:
    """Each item's reduced profit, scaled to lie between -1 and 1; -inf if it is not kept."""
    costs, margins = weighted_rows(program.weights, prices), np.full(len(program.kept), -np.inf)
    return np.divide(program.profits - costs, program.profits + costs, out=margins, where=program.kept)


def _simplex(program: Program, in_time: Callable[[], bool]) -> Pausable[Solution]:
    simplex = Simplex(
        program.profits, program.weights, program.capacities, program.kept.view(np.uint8), program.row_scale
    )
    while not (solved := simplex.advance(0.002)) and in_time():
        yield
    return Solution(simplex.duals() / program.row_scale, simplex.shares() if solved else None)
