"""The budget and the trace of a search that may have no selection yet."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.runs.budget import Budget
from fwpa.problem.knapsack import Knapsack

GENERATION = 100  # evaluations, as on a plain knapsack


@dataclass
class Ledger:
    """Values are the user's, and NaN before the first selection."""

    budget: Budget
    steps_done: int = 0
    evaluations: int = 0
    seconds: float = 0.0
    proven: bool = False
    value: float = math.nan
    _shown: float = math.nan  # at the end of the last step
    _unshown: list[tuple[float, float]] = field(default_factory=list)  # when a value was found, and the value
    _first: int = 0  # the evaluation that found the first selection
    _latest: int = 0
    _area: float = 0.0  # the best value, summed over the evaluations from the first to before the latest

    @property
    def is_timed(self) -> bool:
        return self.budget.unit == "seconds"

    @property
    def is_late(self) -> bool:
        """What is found now no longer counts."""
        return self.is_timed and not self.budget.waits and self.seconds > self.budget.amount

    @property
    def left(self) -> float:
        """Seconds, or else evaluations."""
        return self._end_of(self.budget.steps) - self._spent

    @property
    def left_in_step(self) -> float:
        return self._end_of(self.steps_done + 1) - self._spent

    @property
    def offline_performance(self) -> float:
        area = self._area + self.value * (self.evaluations + 1 - self._latest)
        return area / (self.evaluations + 1 - self._first)

    def state(self) -> dict[str, Any]:
        """The other arguments that make it again, given its budget."""
        return {name: value for name, value in vars(self).items() if name != "budget"}

    def would_count(self, value: float, minimize: bool) -> bool:
        """Whether a selection of this value is better than all before it, and in time."""
        return not ((value >= self.value if minimize else value <= self.value) or self.is_late)

    def book(self, value: float) -> None:
        if math.isnan(self.value):
            self._first = max(self.evaluations, 1)
        else:
            self._area += self.value * (max(self.evaluations, 1) - self._latest)
        self.value, self._latest = value, max(self.evaluations, 1)
        self._unshown.append((self._spent, value))

    def close_steps(self, trace: NDArray[np.float64], has_ended: bool = False) -> int:
        """Gives a column of `trace` to each step that is over, and returns how many there were.

        All are over after a proof, or once a search `has_ended` for a reason of its own.
        """
        written = 0
        while self.evaluations and self.steps_done < self.budget.steps and written < trace.shape[1]:
            if self.left_in_step > 0 and not (self.proven or has_ended):
                break
            self.steps_done += 1
            end = self._end_of(self.steps_done)
            while self._unshown and (self._unshown[0][0] <= end or self.steps_done == self.budget.steps):
                self._shown = self._unshown.pop(0)[1]
            trace[:, written] = self._shown, self.evaluations if self.is_timed else min(end, self._spent), 0
            written += 1
        return written

    @property
    def _spent(self) -> float:
        return self.seconds if self.is_timed else self.evaluations

    def _end_of(self, step: int) -> float:
        if self.budget.unit == "generations":
            return step * GENERATION
        if self.budget.unit == "evaluations":
            return int(self.budget.amount) * step // self.budget.steps
        return self.budget.amount * step / self.budget.steps


def population_of(best: NDArray[np.int64] | None, knapsack: Knapsack) -> NDArray[Any]:
    """Of a search that keeps only its best selection: one row, or none."""
    rows = np.array([] if best is None else [best]).reshape(-1, knapsack.items)
    return rows.astype(np.bool_ if knapsack.quantities is None else np.int64)


class Accounted(ABC):
    """The members of a `Search` that its ledger answers."""

    @property
    @abstractmethod
    def ledger(self) -> Ledger: ...

    @property
    def steps_done(self) -> int:
        return self.ledger.steps_done

    @property
    def evaluations(self) -> int:
        return self.ledger.evaluations

    @property
    def seconds(self) -> float:
        return self.ledger.seconds

    @property
    def proven_optimal(self) -> bool:
        return self.ledger.proven

    @property
    def offline_performance(self) -> float:
        return self.ledger.offline_performance
