"""What the runs of a problem are measured against."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fwpa.analysis.blocks import run_batches
from fwpa.analysis.measures import Floats
from fwpa.results.reader import Results
from fwpa.results.references import LP_BOUND, name_of


@dataclass(frozen=True, eq=False)
class References:
    """For each environment: the reference, its kind, the LP bound, and the highest value found.

    `allowance` is how many evaluations every run spent in every environment, leaving out runs that stopped
    at a proven optimum. `longest` is the most that any spent.
    """

    values: Floats
    kinds: tuple[str, ...]
    lp_bounds: Floats
    highest: Floats
    allowance: float
    longest: float

    @property
    def name(self) -> str:
        return name_of(self.kinds)

    def for_drawing(self) -> "References":
        """The LP bound throughout if any environment needs it, or a gap's curve would jump for no reason."""
        if LP_BOUND not in self.kinds:
            return self
        return replace(self, values=self.lp_bounds, kinds=(LP_BOUND,) * len(self.kinds))


def find_references(results: Results, problem: int) -> References:
    facts = results.problem(problem)
    count = facts.environments
    highest = np.full(count, np.nan)
    shortest, longest = math.inf, 0.0
    for algorithm in range(len(results.algorithms)):
        for runs in run_batches(results, problem, algorithm, count):
            index = problem, algorithm, runs, slice(count)
            best, stopped = results["best"][index], results["proven_optimal"][index] == 1
            spent = np.diff(results["evaluations"][(*index, -1)], axis=1, prepend=0)
            highest = np.fmax(highest, np.fmax.reduce(best, axis=0))
            shortest = min(shortest, spent.min(initial=math.inf, where=~stopped))
            longest = max(longest, spent.max())

    allowance = results.budget.amount if results.budget.unit == "evaluations" else min(shortest, longest)
    return References(*results.references(problem), facts.lp_bound, highest, allowance, longest)
