"""What an own algorithm has spent of one environment's budget, and what it had found at the end of each step."""

import math
import time
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.own.scoring import Rows, Scoring, as_bytes
from fwpa.kernels.own.tally import Tally

# Between looks at the clock: well under a millisecond's worth.
_WEIGHTS_AT_ONCE = 1 << 21


class BudgetSpent(BaseException):
    """Unwinds the algorithm from `evaluate`. Not an Exception, so that `except Exception` lets it pass."""


class Ledger:
    """A step of evaluations or seconds is closed before anything later is booked, so nothing is dated early."""

    def __init__(self, scoring: Scoring) -> None:
        problem = scoring.problem
        self.scoring, self.budget = scoring, scoring.budget
        self.sense = -1 if problem.minimize else 1
        # Choosing nothing always fits a plain knapsack.
        self.tally = Tally(self.sense, 0.0 if problem.is_plain else math.nan)
        self.solution: NDArray[Any] = np.zeros(problem.items, scoring.dtype)
        self.closed: deque[tuple[float, int]] = deque()  # best and evaluations, until the trace takes them
        self.is_spent = False
        self.generation = -1  # the call that opens an environment belongs to its first generation
        self.epoch = 0.0  # when the environment would have begun, had it never paused
        self._steps_closed = 0
        self._evaluations_due = self._seconds_due = math.inf
        self._rows_at_once = 1 + _WEIGHTS_AT_ONCE // (
            problem.items * (problem.constraints + 1) + 4 * len(problem.rule_rows.items)
        )
        self._open_step()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.epoch

    def evaluate(self, rows: Rows) -> NDArray[np.float64]:
        """As if row by row: the rows that the budget has room for count, even if it ends among them."""
        room = min(self._rows_at_once, self._evaluations_due - self.tally.evaluations)
        if len(rows) <= room:
            return self._book(rows)
        parts = []
        while len(rows):
            parts.append(self._book(rows[: int(room)]))
            rows = rows[int(room) :]
            room = min(self._rows_at_once, self._evaluations_due - self.tally.evaluations)
        return np.concatenate(parts)

    def offer(self, selection: NDArray[Any], value: float) -> None:
        """A selection that was returned, and may not have been evaluated."""
        if math.isfinite(value) and not self.sense * value <= self.sense * self.tally.best:
            self.tally.best, self.solution = value, selection.copy()

    def close_steps(self) -> None:
        budget, tally = self.budget, self.tally
        while tally.evaluations >= self._evaluations_due or self.seconds >= self._seconds_due:
            if budget.waits and not tally.evaluations and self._steps_closed == budget.steps - 1:
                return
            self.closed.append((tally.best, tally.evaluations))
            self._steps_closed += 1
            self._open_step()

    def _book(self, rows: Rows) -> NDArray[np.float64]:
        values = self.scoring.values(rows)
        if time.perf_counter() - self.epoch >= self._seconds_due:
            self.close_steps()
        if self.is_spent:
            raise BudgetSpent
        if (best := self.tally.book(as_bytes(rows), values)) >= 0:
            self.solution = rows[best].copy()
        if self.tally.evaluations >= self._evaluations_due:
            self.close_steps()
        return values

    def _open_step(self) -> None:
        budget, step = self.budget, self._steps_closed + 1
        if step > budget.steps:
            self.is_spent, self._evaluations_due, self._seconds_due = True, math.inf, math.inf
        elif budget.unit == "evaluations":
            self._evaluations_due = int(budget.amount) * step // budget.steps
        elif budget.unit == "seconds":
            self._seconds_due = budget.amount * step / budget.steps
