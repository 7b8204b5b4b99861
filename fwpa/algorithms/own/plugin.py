"""A researcher's own algorithm, written in Python and named `module:Class`. See docs/own-algorithm.md."""

import math
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.own.loading import OwnClass
from fwpa.algorithms.own.task import BudgetSpent, Task
from fwpa.algorithms.runs.budget import Budget
from fwpa.algorithms.runs.method import Carried, Method, Search, Setting
from fwpa.pausing import Pausable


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
    """Calls the algorithm a generation at a time. Only selections that `Task` has checked become results."""

    proven_optimal = False

    def __init__(self, own: OwnClass, algorithm: Any, setting: Setting) -> None:
        self._own, self.algorithm = own, algorithm
        self.steps_done = 0
        self._budget: Budget = setting.budget
        self._task = Task(setting.knapsack, setting.budget, setting.seed)
        self._population: NDArray[np.bool_] | None = setting.carried.get("population")
        self._generation = -1  # the call that opens an environment belongs to its first generation
        self._measures = (math.nan, math.nan)

    @property
    def evaluations(self) -> int:
        return self._task.evaluations

    @property
    def seconds(self) -> float:
        return self._task._seconds

    @property
    def offline_performance(self) -> float:
        return self._task._area / self._task.evaluations

    def charge(self, seconds: float) -> None:
        self._task._seconds += seconds

    def population(self) -> NDArray[np.bool_]:
        return self.solution()[None] if self._population is None else self._population

    def solution(self) -> NDArray[np.bool_]:
        return self._task._best

    def snapshot(self) -> bytes | None:
        return self._own.pickled({name: part for name, part in vars(self).items() if name != "_own"})

    def restore(self, snapshot: bytes) -> None:
        vars(self).update(self._own.unpickled(snapshot))

    def advance(self, seconds: float, trace: NDArray[np.float64]) -> int:
        deadline = time.perf_counter() + seconds
        written, worked = 0, False
        slices = self._task._slices
        while self.steps_done < self._budget.steps and written < trace.shape[1]:
            if self._budget.unit == "generations" and self._generation > self.steps_done:
                trace[:, written] = self._measures[0], self.evaluations, self._measures[1]
            elif slices:
                trace[:, written] = *slices.popleft(), self._measures[1]
            elif worked and time.perf_counter() >= deadline:
                break
            else:
                self._call()
                worked = True
                continue
            written += 1
            self.steps_done += 1
        return written

    def _call(self) -> None:
        task, before = self._task, self._task.evaluations
        try:
            with task._running():
                if self._population is None:
                    returned = self.algorithm.start(task)
                elif self._generation >= 0:
                    returned = self.algorithm.step(task, self._population.copy())
                elif hasattr(self.algorithm, "change"):
                    returned = self.algorithm.change(task, self._population.copy())
                else:
                    returned = [task.repair(member) for member in self._population]
                    for member in returned:
                        task.evaluate(member)
        except BudgetSpent:
            returned = self.population()
        if task.evaluations == 0 or (task.evaluations == before and self._budget.unit == "evaluations"):
            task._idle_calls += 1
            if task._idle_calls > 1000 or (self._generation >= 0 and task.evaluations == 0):
                raise RuntimeError("the algorithm does not call task.evaluate, so its work cannot be counted")
        else:
            task._idle_calls = 0
        self._population = task._masks(returned, dimensions=2)
        self._generation += 1
        self._measures = self._measure(self._population)

    def _measure(self, population: NDArray[np.bool_]) -> tuple[float, float]:
        values = [self._task._value(member) for member in population]
        lead = int(np.argmax(values))
        self._task._remember(population[lead], values[lead])
        # Choosing nothing always fits, and stands in for a population of which no member does.
        return max(values[lead], 0.0), float((population != population[lead]).mean())
