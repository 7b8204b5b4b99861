"""Reads finished runs in pieces of bounded size, however long or many they are."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fwpa.analysis.measures import Floats, Traces
from fwpa.results.reader import Results

BLOCK_VALUES = 2**18
BATCH_RUNS = 1000

Positions = NDArray[np.intp]


def spans(total: int, values_each: int = 1) -> Iterator[slice]:
    """Cuts `total` entries into spans that fit a block, or else hold one entry."""
    length = max(1, BLOCK_VALUES // values_each)
    return (slice(start, min(total, start + length)) for start in range(0, total, length))


def run_batches(results: Results, problem: int, algorithm: int, values_each: int = 1) -> Iterator[Positions]:
    """The positions of the finished runs, in batches that fit a block, or else hold one run."""
    finished = np.flatnonzero(results.done[problem, algorithm])
    length = min(BATCH_RUNS, max(1, BLOCK_VALUES // values_each))
    return (finished[start : start + length] for start in range(0, len(finished), length))


def ordered_blocks(
    results: Results, problem: int, algorithm: int, environments: int, steps: int
) -> Iterator[tuple[Positions, slice, slice]]:
    """Runs, environments and steps, such that one block after another follows the file's order."""
    for runs in run_batches(results, problem, algorithm, environments * steps):
        for some_environments, some_steps in itertools.product(spans(environments, steps), spans(steps)):
            yield runs, some_environments, some_steps


class EnvironmentReader:
    """One environment of a batch of runs."""

    def __init__(
        self, results: Results, problem: int, algorithm: int, runs: Positions, environment: int
    ) -> None:
        self.runs = runs
        self._results = results
        self._index = problem, algorithm, runs, environment
        earlier = problem, algorithm, runs, environment - 1, -1
        self._began = results["evaluations"][earlier] if environment else np.zeros(len(runs))

    def outcome(self, name: str) -> Floats:
        return self._results[name][self._index]

    def spent(self) -> Floats:
        """Each run's evaluations in this environment."""
        return self._results["evaluations"][(*self._index, -1)] - self._began

    def traces(self) -> Iterator[Traces]:
        for steps in spans(self._results.budget.steps, len(self.runs)):
            values, evaluations, diversity = (
                self._results[name][(*self._index, steps)]
                for name in ("best_of_generation", "evaluations", "diversity")
            )
            yield Traces(steps.start, values, evaluations - self._began[:, None], diversity)
