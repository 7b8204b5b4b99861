"""What a researcher's own algorithm is handed. The underscored members belong to plugin.py."""

import math
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fwpa.algorithms.builtin.preparation import prepare
from fwpa.algorithms.lp.shared import SharedLp
from fwpa.algorithms.runs.budget import Budget
from fwpa.algorithms.runs.method import Setting
from fwpa.kernels.problem.landscape import Landscape
from fwpa.pausing import finish
from fwpa.problem.knapsack import Knapsack


class BudgetSpent(BaseException):
    """Unwinds the algorithm from `evaluate`. Not an Exception, so that `except Exception` lets it pass."""


class Task:
    """One environment: its `problem`, a seeded `rng`, and the `evaluations` made so far."""

    def __init__(self, problem: Knapsack, budget: Budget, seed: int) -> None:
        self.problem = problem
        self.rng = np.random.default_rng(seed)
        self.evaluations = 0
        self._budget = budget
        self._best, self._best_value = np.zeros(problem.items, dtype=np.bool_), 0.0
        self._area = 0.0
        self._seconds, self._resumed = 0.0, 0.0
        self._slices: deque[tuple[float, int]] = deque()  # best and evaluations at the ends of steps
        self._slices_ended = 0
        self._idle_calls = 0

    def evaluate(self, selection: ArrayLike) -> float:
        """The value of n zeros and ones, or -inf if they do not fit. Counts one evaluation."""
        self._end_slices()
        if self._slices_ended == self._budget.steps:
            raise BudgetSpent
        mask = self._masks(selection, dimensions=1)
        value = self._value(mask)
        self._remember(mask, value)
        self.evaluations += 1
        self._area += self._best_value
        return value

    def repair(self, selection: ArrayLike) -> NDArray[np.bool_]:
        """A copy after the built-in algorithms' `refill` repair. Counts no evaluation."""
        return self._landscape.repaired(self._masks(selection, dimensions=1))

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_landscape"}

    @cached_property
    def _landscape(self) -> Landscape:
        return finish(prepare(Setting(self.problem, self._budget, 0, {}, SharedLp(self.problem)), "refill"))

    @contextmanager
    def _running(self) -> Iterator[None]:
        self._resumed = time.perf_counter()
        try:
            yield
        finally:
            self._end_slices()
            self._seconds += time.perf_counter() - self._resumed

    def _end_slices(self) -> None:
        budget = self._budget
        if budget.unit == "generations" or self.evaluations == 0:
            return
        elapsed = self._seconds + time.perf_counter() - self._resumed
        while (step := self._slices_ended + 1) <= budget.steps and (
            self.evaluations >= int(budget.amount) * step // budget.steps
            if budget.unit == "evaluations"
            else elapsed >= budget.amount * step / budget.steps
        ):
            self._slices.append((self._best_value, self.evaluations))
            self._slices_ended = step

    def _value(self, mask: NDArray[np.bool_]) -> float:
        return self.problem.value(mask) if self.problem.is_feasible(mask) else -math.inf

    def _remember(self, mask: NDArray[np.bool_], value: float) -> None:
        if value > self._best_value:
            self._best, self._best_value = mask.copy(), value

    def _masks(self, given: ArrayLike, dimensions: int) -> NDArray[np.bool_]:
        array = np.array(given, ndmin=dimensions)
        what = "a selection is" if dimensions == 1 else "a population has a row for each selection, which is"
        if array.ndim != dimensions or array.shape[-1] != self.problem.items or not array.size:
            raise ValueError(f"{what} {self.problem.items} zeros and ones; got shape {np.shape(given)}")
        if array.dtype != np.bool_ and not ((array == 0) | (array == 1)).all():
            raise ValueError(f"{what} zeros and ones; got other values")
        return array.astype(np.bool_, copy=False)
