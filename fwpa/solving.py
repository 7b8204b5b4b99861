"""Solving one problem, or one after another as its numbers change."""

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fwpa.algorithms.registry import make_algorithm
from fwpa.algorithms.runs.budget import AnswerBudget, make_budget
from fwpa.algorithms.runs.method import Carried
from fwpa.algorithms.runs.records import Outcome, Steps
from fwpa.algorithms.runs.run import Run
from fwpa.errors import InputError, check_integer
from fwpa.problem.bits import unpack
from fwpa.problem.dynamics import Environment
from fwpa.problem.knapsack import Knapsack
from fwpa.seeds import derive_seed

DEFAULT_ALGORITHM = "fwpa-core"
DEFAULT_SECONDS = 1.0
_SLICE_SECONDS = 0.02


class Stop(Protocol):
    def is_set(self) -> bool: ...


@dataclass(frozen=True, eq=False)
class Result:
    """`selected` holds indices from 0, and `trace` the best of each step.

    No selection is worth more than `bound`. It is the LP relaxation's value unless `bound_is_lp` is false,
    which says that time ran out before the LP was solved.
    """

    value: float
    selected: NDArray[np.int64]
    names: tuple[str, ...] | None
    bound: float
    bound_is_lp: bool
    proven_optimal: bool
    evaluations: int
    seconds: float
    trace: NDArray[np.float64] = field(repr=False)
    algorithm: str
    seed: int
    interrupted: bool
    _problem: Knapsack = field(repr=False)

    @property
    def usage(self) -> NDArray[np.float64]:
        """How much of each capacity the selection takes."""
        return self._problem.usage(self.selected)

    @property
    def gap(self) -> float:
        """The distance to `bound`, as a fraction of it."""
        return (self.bound - self.value) / self.bound if self.bound else 0.0


class Tracker:
    """Solves a problem again each time its numbers move, starting from the pack that it had.

    Items are matched by name where both problems have names, and else by position. If their number differs
    and there are no names to go by, the search starts afresh.
    """

    def __init__(
        self, algorithm: str = DEFAULT_ALGORITHM, *, seed: int | None = None, **parameters: Any
    ) -> None:
        self._algorithm = make_algorithm(algorithm, parameters)
        self._seed = 1 if seed is None else check_integer("seed", seed, 0, 2**64 - 1)
        self._calls = 0
        self._previous: tuple[Knapsack, Callable[[], Carried]] | None = None

    def solve(
        self,
        problem: Knapsack,
        *,
        generations: int | None = None,
        evaluations: int | None = None,
        seconds: float | None = None,
        start: ArrayLike | None = None,
        stop: Stop | None = None,
    ) -> Result:
        """See `fwpa.solve`."""
        begun = time.perf_counter()
        if not isinstance(problem, Knapsack):
            raise InputError(
                f"the problem must be a Knapsack, as fwpa.read gives, not {type(problem).__name__}"
            )
        if generations is None and evaluations is None and seconds is None:
            seconds = DEFAULT_SECONDS
        budget = AnswerBudget(**vars(make_budget(generations, evaluations, seconds)))
        carried = self._carried_to(problem)
        if start is not None:
            carried = _led_by(problem.mask(start), carried)
        run = Run(
            self._algorithm,
            [Environment(problem)],
            budget,
            derive_seed(self._seed, self._calls),
            carried=carried,
            spent=time.perf_counter() - begun,
        )
        records: list[Steps | Outcome] = []
        while not run.finished:
            if stop and stop.is_set():
                run.hurry()
                if run.search and run.search.evaluations:
                    break
            records += run.advance(_SLICE_SECONDS)
        assert run.search is not None and run.bound is not None
        # An interrupted run has not reported its outcome.
        outcome = records[-1] if records and isinstance(records[-1], Outcome) else run.outcome(run.search)
        traces = [record.best_of_generation for record in records if isinstance(record, Steps)]
        self._calls, self._previous = self._calls + 1, (problem, run.carry)

        selected = np.flatnonzero(unpack(outcome.solution, problem.items))
        return Result(
            value=outcome.best,
            selected=selected,
            names=problem.names and tuple(problem.names[item] for item in selected.tolist()),
            bound=max(run.bound.value, outcome.best),
            bound_is_lp=run.bound.is_lp,
            proven_optimal=outcome.proven_optimal,
            evaluations=run.search.evaluations,
            seconds=time.perf_counter() - begun,
            trace=np.concatenate([np.empty(0), *traces]),
            algorithm=self._algorithm.name,
            seed=self._seed,
            interrupted=not run.finished,
            _problem=problem,
        )

    def _carried_to(self, problem: Knapsack) -> Carried:
        if self._previous is None:
            return {}
        before, carry = self._previous
        carried = carry()
        # Frees the last search, whose memory the next can use.
        self._previous = before, carried.copy
        if not (before.names and problem.names) or before.names == problem.names:
            return carried if before.items == problem.items else {}
        old_place = {key: place for place, key in enumerate(_distinct(before.names))}
        source = np.array([old_place.get(key, -1) for key in _distinct(problem.names)])
        # A new item is in no selection, and has zero of whatever else an algorithm keeps for each item.
        return {
            name: rows[:, source] * (source >= 0) if rows.ndim == 2 else rows
            for name, rows in carried.items()
        }


def solve(
    problem: Knapsack,
    algorithm: str = DEFAULT_ALGORITHM,
    *,
    generations: int | None = None,
    evaluations: int | None = None,
    seconds: float | None = None,
    seed: int | None = None,
    start: ArrayLike | None = None,
    stop: Stop | None = None,
    **parameters: Any,
) -> Result:
    """Finds a very good selection within one budget: by default, a second.

    `start` is a selection to begin from, as indices or a boolean mask; one that does not fit is repaired.
    Once `stop` (such as a `threading.Event`) is set, the best so far is returned. `parameters` go to the
    algorithm.
    """
    tracker = Tracker(algorithm, seed=seed, **parameters)
    return tracker.solve(
        problem, generations=generations, evaluations=evaluations, seconds=seconds, start=start, stop=stop
    )


def _distinct(names: tuple[str, ...]) -> list[tuple[str, int]]:
    """Items that share a name are told apart by their order."""
    seen: Counter[str] = Counter()
    keys = []
    for name in names:
        seen[name] += 1
        keys.append((name, seen[name]))
    return keys


def _led_by(start: NDArray[np.bool_], carried: Carried) -> Carried:
    """Puts `start` first in the population. PGA's permutations are made again from the selections."""
    others = carried.get("population", np.empty((0, len(start)), dtype=np.bool_))
    kept = {name: rows for name, rows in carried.items() if name != "priorities"}
    return kept | {"population": np.vstack([start, others])}
