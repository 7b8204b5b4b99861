"""What a researcher's own algorithm is handed. See docs/own-algorithm.md."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fwpa.algorithms.own.ledger import Ledger


class Task:
    """One environment: its `problem`, a seeded `rng`, and a `budget` of so many of `unit`.

    `sense` is 1, or -1 where the values are costs. The methods take one selection, or a population with one in
    each row, and answer in kind.
    """

    def __init__(self, ledger: Ledger, seed: int) -> None:
        self.problem, self.sense = ledger.scoring.problem, ledger.sense
        self.rng = np.random.default_rng(seed)
        self.unit, self.budget = ledger.budget.unit, ledger.budget.amount
        self._ledger, self._scoring = ledger, ledger.scoring

    @property
    def evaluations(self) -> int:
        """How many this environment has counted."""
        return self._ledger.tally.evaluations

    @property
    def remaining(self) -> float:
        """What is left of `budget`. The present generation is among those left."""
        ledger = self._ledger
        if self.unit == "generations":
            return self.budget - max(ledger.generation, 0)
        return max(0, self.budget - (ledger.seconds if self.unit == "seconds" else self.evaluations))

    def evaluate(self, selection: ArrayLike) -> Any:
        """The exact value, or an infinitely bad one if it is not feasible. Each row counts as one evaluation."""
        rows = self._scoring.checked(selection)
        return self._ledger.evaluate(rows) if rows.ndim == 2 else self._ledger.evaluate(rows[None]).item()

    def repair(self, selection: ArrayLike, kind: str = "refill") -> NDArray[Any]:
        """A copy after the repair `drop`, `refill` or `dual`. Counts no evaluation."""
        rows = self._scoring.checked(selection)
        repaired = self._scoring.repaired
        return repaired(rows, kind) if rows.ndim == 2 else repaired(rows[None], kind)[0]

    def violation(self, selection: ArrayLike) -> Any:
        """How far it lies beyond its limits, each in units of its heaviest item. Counts no evaluation."""
        rows = self._scoring.checked(selection)
        violations = self._scoring.violations
        return violations(rows) if rows.ndim == 2 else violations(rows[None]).item()
