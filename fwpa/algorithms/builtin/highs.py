"""`highs`: the MIP solver HiGHS as a baseline, started after each change from its last answer."""

import importlib
import json
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.lp.mip import Find, Mip
from fwpa.algorithms.own.scoring import Scoring
from fwpa.algorithms.runs.budget import Budget
from fwpa.algorithms.runs.method import Method, Search, Setting
from fwpa.errors import InputError
from fwpa.pausing import Pausable

# HiGHS reports what a sub-MIP has found only once its time limit ends that, so the limit comes a little early.
_MARGIN_SHARE, _LONGEST_MARGIN = 0.03, 0.05


def check_budget(budget: Budget) -> None:
    if budget.unit != "seconds":
        raise InputError(
            f"highs needs a budget of seconds, because a MIP solver has no {budget.unit} to count"
        )


class Highs(Method):
    def __init__(self, parameters: Mapping[str, Any]) -> None:
        super().__init__(parameters)
        importlib.import_module("highspy")  # or a rank's first run would pay for it

    def begin(self, setting: Setting) -> Pausable[Search]:
        check_budget(setting.budget)
        start = None
        if len(earlier := setting.carried.get("population", ())):
            # HiGHS would throw away a start that no longer fits.
            scoring = Scoring(setting.knapsack, setting.budget)
            rows = np.ascontiguousarray(earlier[:1], scoring.dtype)
            rows = rows if math.isfinite(scoring.values(rows)[0]) else scoring.repaired(rows, "refill")
            if math.isfinite(value := scoring.values(rows).item()):
                start = Find(rows[0].astype(np.int64), value, 0.0, 0)
        yield
        return HighsSearch(setting, start)


class HighsSearch:
    """A node counts as an evaluation. The tree is not part of a snapshot: a restored search begins a new one from
    its best selection, for the time that is left."""

    def __init__(self, setting: Setting, start: Find | None) -> None:
        self._setting, self._start = setting, start
        self._mip: Mip | None = None
        self._before = (0.0, 0)  # seconds and nodes when the tree was begun
        self._finds: list[Find] = []  # in time, and dated from the environment's beginning
        self.steps_done, self.seconds, self.evaluations = 0, 0.0, 0
        self.proven_optimal = False

    @property
    def offline_performance(self) -> float:
        nodes = np.diff([*(max(find.nodes, 1) for find in self._finds), self.evaluations + 1])
        values = [find.value for find in self._finds]
        if not values:
            return self._best_by(math.inf)
        return float(
            np.dot(nodes, values) / (self.evaluations if self._setting.knapsack.is_plain else nodes.sum())
        )

    def charge(self, seconds: float) -> None:
        self.seconds += seconds

    def snapshot(self) -> bytes:
        dates = [(find.value, find.seconds, find.nodes) for find in self._finds]
        best = self._finds[-1].amounts.tolist() if self._finds else []
        return json.dumps([self.steps_done, self.seconds, self.evaluations, dates, best]).encode()

    def restore(self, snapshot: bytes) -> None:
        self.steps_done, self.seconds, self.evaluations, dates, best = json.loads(snapshot)
        amounts = np.array(best, np.int64)  # only the last find's are ever read
        self._finds = [Find(amounts, *date) for date in dates]

    def population(self) -> NDArray[Any]:
        knapsack = self._setting.knapsack
        rows = np.array([find.amounts for find in self._finds[-1:]]).reshape(-1, knapsack.items)
        return rows.astype(np.bool_ if knapsack.quantities is None else np.int64)

    def solution(self) -> Any:
        knapsack = self._setting.knapsack
        if self._finds:
            return self.population()[0]
        return np.zeros(knapsack.items, np.bool_) if knapsack.is_plain else None

    def advance(self, seconds: float, trace: NDArray[np.float64]) -> int:
        budget, mip = self._setting.budget, self._mip or self._begin_tree()
        # The last step waits for HiGHS, so that an overrun is its own and not the next run's.
        is_last = self.steps_done == budget.steps - 1
        finds = mip.advance(seconds if is_last else max(min(seconds, self._step_end() - self.seconds), 0))
        self.seconds = self._before[0] + mip.seconds
        self.evaluations = max(self._before[1] + mip.nodes, 1)
        for find in finds:
            self._book(
                replace(find, seconds=self._before[0] + find.seconds, nodes=self._before[1] + find.nodes)
            )
        if mip.proven and (self.seconds <= budget.amount or budget.waits):
            best = self._best_by(math.inf)
            self.proven_optimal = math.isnan(best) if mip.best is None else mip.best.value == best
        written = 0
        while self.steps_done < budget.steps and written < trace.shape[1]:
            if not mip.finished and self.seconds < self._step_end():
                break
            trace[:, written] = self._best_by(self._step_end()), self.evaluations, 0.0
            written += 1
            self.steps_done += 1
        return written

    def _begin_tree(self) -> Mip:
        setting, amount = self._setting, self._setting.budget.amount
        if self._start is not None:
            self._book(replace(self._start, seconds=self.seconds))
        left = amount - min(_MARGIN_SHARE * amount, _LONGEST_MARGIN) - self.seconds
        self._mip = Mip(setting.knapsack, seed=setting.seed, seconds=left)
        self._before = self.seconds, self.evaluations
        if self._finds:
            self._mip.offer(self._finds[-1].amounts)
        return self._mip

    def _book(self, find: Find) -> None:
        budget, sense = self._setting.budget, -1 if self._setting.knapsack.minimize else 1
        is_better = not sense * find.value <= sense * self._best_by(math.inf)
        if is_better and (find.seconds <= budget.amount or budget.waits):
            self._finds.append(find)

    def _step_end(self) -> float:
        budget, step = self._setting.budget, self.steps_done + 1
        return budget.amount * step / budget.steps if step < budget.steps else math.inf

    def _best_by(self, moment: float) -> float:
        nothing = 0.0 if self._setting.knapsack.is_plain else math.nan
        return next((find.value for find in reversed(self._finds) if find.seconds <= moment), nothing)
