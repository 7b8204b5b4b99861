"""Runs a researcher's own algorithm, written in Python, as a search. See docs/own-algorithm.md."""

import inspect
import math
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.own.ledger import BudgetSpent, Ledger
from fwpa.algorithms.own.loading import OwnClass
from fwpa.algorithms.own.scoring import Rows, Scoring, as_bytes
from fwpa.algorithms.own.task import Task
from fwpa.algorithms.runs.method import Carried, Method, Search, Setting
from fwpa.pausing import Pausable

_MOST_IDLE_CALLS = 1000


class PluginMethod(Method):
    def __init__(self, own: OwnClass, parameters: Mapping[str, Any]) -> None:
        super().__init__(parameters)
        self._own, self._algorithm = own, own.load()(**parameters)
        self._search: PluginSearch | None = None

    def begin(self, setting: Setting) -> Pausable[Search]:
        yield from ()
        if self._search is not None:
            self._algorithm = self._search.algorithm
        elif len(saved := setting.carried.get("algorithm", b"")):
            self._algorithm = self._own.unpickled(bytes(saved))
        self._search = PluginSearch(self._own, self._algorithm, setting)
        return self._search

    def carry(self, search: "PluginSearch", setting: Setting) -> Carried:
        # The object itself goes on; this copy serves a checkpoint taken before the next search begins.
        saved = self._own.pickled(search.algorithm)
        self.can_checkpoint = saved is not None
        return {"population": search.population(), "algorithm": np.frombuffer(saved or b"", np.uint8)}


class PluginSearch:
    """Calls the algorithm a generation at a time. Only selections that fwpa has scored become results."""

    proven_optimal = False

    def __init__(self, own: OwnClass, algorithm: Any, setting: Setting) -> None:
        self._own, self.algorithm = own, algorithm
        self.steps_done, self.seconds = 0, 0.0
        self._ledger = Ledger(scoring := Scoring(setting.knapsack, setting.budget))
        self._task = Task(self._ledger, setting.seed)
        self._population: Rows | None = None
        self._measures: tuple[float, float] | None = None  # of the population, once they are needed
        self._idle_calls = 0
        if len(carried := setting.carried.get("population", ())):
            self._population = np.ascontiguousarray(carried, scoring.dtype)
            self._ledger.tally.inherit(as_bytes(self._population))

    @property
    def evaluations(self) -> int:
        return self._ledger.tally.evaluations

    @property
    def unevaluated(self) -> int:
        return self._ledger.tally.unevaluated

    @property
    def offline_performance(self) -> float:
        tally = self._ledger.tally
        return tally.area / tally.scored if tally.scored else tally.best

    def charge(self, seconds: float) -> None:
        self.seconds += seconds

    def population(self) -> Rows:
        """If `start` has not returned, its best selection; or no rows, so that it is called again."""
        if self._population is not None:
            return self._population
        return self._ledger.solution[None][: min(self.evaluations, 1)]

    def solution(self) -> Any:
        return None if math.isnan(self._ledger.tally.best) else self._ledger.solution

    def snapshot(self) -> bytes | None:
        return self._own.pickled({name: part for name, part in vars(self).items() if name != "_own"})

    def restore(self, snapshot: bytes) -> None:
        vars(self).update(self._own.unpickled(snapshot))

    def advance(self, seconds: float, trace: NDArray[np.float64]) -> int:
        ledger, budget, begun = self._ledger, self._ledger.budget, time.perf_counter()
        ledger.epoch = begun - self.seconds
        written, worked = 0, False
        while self.steps_done < budget.steps and written < trace.shape[1]:
            if budget.unit == "generations" and ledger.generation > self.steps_done:
                value, diversity = self._measure()
                trace[:, written] = value, self.evaluations, diversity
            elif ledger.closed:
                trace[:, written] = *ledger.closed.popleft(), self._measure()[1]
            elif worked and time.perf_counter() - begun >= seconds:
                break
            else:
                self._generation()
                worked = True
                continue
            written += 1
            self.steps_done += 1
        self.seconds = ledger.seconds
        return written

    def _generation(self) -> None:
        ledger, before = self._ledger, self.evaluations
        try:
            population = self._call()
        except BudgetSpent:
            population = None
        ledger.close_steps()
        if not ledger.is_spent:
            self._refuse_idling(before)
        ledger.generation += 1
        # What took longer than the budget must not reach the next environment either.
        if population is None or (ledger.is_spent and ledger.budget.unit == "seconds"):
            self._measures = self._measures if self._population is not None else None
            return
        self._population, self._measures = population, None
        if not ledger.tally.end_generation(as_bytes(population)) and not ledger.is_spent:
            self._measure(offer=True)

    def _call(self) -> Rows:
        task = self._task
        if self._population is None:
            returned = (method := self.algorithm.start)(task)
        elif self._ledger.generation >= 0:
            returned = (method := self.algorithm.step)(task, self._population.copy())
        elif hasattr(self.algorithm, "change"):
            returned = (method := self.algorithm.change)(task, self._population.copy())
        else:
            task.evaluate(population := task.repair(self._population))
            return population
        try:
            population = np.array(self._ledger.scoring.checked(returned), ndmin=2)
            if not len(population):
                raise ValueError("it has no rows")
        except ValueError as error:
            raise ValueError(f"{_mention(method)} must return a population: {error}") from None
        return population

    def _refuse_idling(self, before: int) -> None:
        ledger = self._ledger
        idle = self.evaluations == before and (not before or ledger.budget.unit == "evaluations")
        self._idle_calls = self._idle_calls + 1 if idle else 0
        if self._idle_calls > _MOST_IDLE_CALLS or (ledger.generation >= 0 and not self.evaluations):
            step = _mention(self.algorithm.step)
            raise RuntimeError(f"{step} does not call task.evaluate, so its work cannot be counted")

    def _measure(self, offer: bool = False) -> tuple[float, float]:
        """The population's best value, and its mean distance to the member that has it."""
        ledger, population = self._ledger, self.population()
        if not len(population):
            return ledger.tally.best, 0.0
        if self._measures is None:
            values = ledger.scoring.values(population)
            value = values.item(lead := (values.argmax() if ledger.sense > 0 else values.argmin()))
            if offer:
                ledger.offer(population[lead], value)
            if ledger.scoring.problem.is_plain:
                value = max(value, 0.0)  # choosing nothing stands in for a population of which no member fits
            diversity = np.count_nonzero(population != population[lead]) / population.size
            self._measures = value if math.isfinite(value) else math.nan, diversity
        return self._measures


def _mention(method: Any) -> str:
    """For a fault that shows only once the method has returned, and so has none of its lines in the traceback."""
    code = getattr(inspect.unwrap(method), "__code__", None)
    return f"{code.co_name} ({Path(code.co_filename).name}, line {code.co_firstlineno})" if code else "it"
