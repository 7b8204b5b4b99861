"""Checks a results file against its own stored numbers."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fwpa.errors import InputError
from fwpa.problem.bits import unpack
from fwpa.problem.knapsack import Knapsack
from fwpa.results import layout
from fwpa.results.raw import BLOCK_BYTES
from fwpa.results.stored import StoredFile


def solution_count(stored: StoredFile) -> int:
    environments = [problem.environments for problem in stored.contents.problems]
    return int(stored.done.sum(axis=(1, 2)) @ environments)


def find_faults(stored: StoredFile) -> Iterator[str]:
    """One sentence for each thing that is wrong with a run marked done, or with a problem's numbers."""
    for index, problem in enumerate(stored.contents.problems):
        for environment in range(problem.environments):
            try:
                knapsack = stored.knapsack(index, environment)
            except InputError as error:
                yield f"{problem.label}, environment {environment}: {error}"
                continue
            if environment == 0 and knapsack.fingerprint != problem.fingerprint:
                yield f"{problem.label}: the stored numbers are not those of the campaign's instance"
            yield from _faults_in(stored, index, environment, knapsack)


def _faults_in(stored: StoredFile, problem: int, environment: int, knapsack: Knapsack) -> Iterator[str]:
    sizes = stored.contents.sizes
    length = max(1, BLOCK_BYTES // (8 * max(sizes["step"], sizes["word"])))
    for algorithm in range(sizes["algorithm"]):
        for first in range(0, sizes["run"], length):
            block = problem, algorithm, slice(first, first + length)
            if not stored.done[block].any():
                continue
            solutions, values = (
                stored.datasets[name][(*block, environment)] for name in ("solution", "best")
            )
            gaps = {
                name: np.isnan(stored.datasets[name][(*block, environment)]).any(axis=1)
                for name in layout.TRACES
            }
            for at in np.flatnonzero(stored.done[block]).tolist():
                faults = [f"{name} has gaps" for name in gaps if gaps[name][at]]
                for fault in (*_solution_faults(knapsack, solutions[at], float(values[at])), *faults):
                    run = stored.contents.describe((problem, algorithm, first + at))
                    yield f"{run}, environment {environment}: {fault}"


def _solution_faults(knapsack: Knapsack, words: NDArray[np.uint64], stored_value: float) -> Iterator[str]:
    bits = unpack(words, 64 * len(words))
    selected = bits[: knapsack.items]
    if bits[knapsack.items :].any():
        yield f"the solution selects items beyond the {knapsack.items} there are"
    if not knapsack.is_feasible(selected):
        yield "the solution is infeasible: it exceeds a capacity"
    if (value := knapsack.value(selected)) != stored_value:
        yield f"the solution is worth {value!r}, but the stored value is {stored_value!r}"
