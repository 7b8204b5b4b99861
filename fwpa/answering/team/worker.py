"""One worker's attempt, with a word to the hub every few milliseconds."""

import math
import time
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.runs.method import DividedProof, Search, Seat
from fwpa.algorithms.runs.run import Run
from fwpa.answering.attempt import Effort
from fwpa.answering.team.messages import Ended, Found, Idle, Job, Link, Order, Part, Ready
from fwpa.problem.knapsack import Knapsack
from fwpa.seeds import derive_seed


def work(job: Job, link: Link) -> None:
    worker = _Worker(job.problem, link)
    seed = derive_seed(job.seed, "worker", link.number) if link.number else job.seed
    seat = Seat(link.number, link.count, job.seed)
    effort = Effort(job.algorithm, job.budget, seed, time.perf_counter() - job.spent, worker, seat=seat)
    attempt = effort.attempt_alone(job.problem, job.carried, job.patience, worker.exchange)
    is_best = attempt.amounts is not None and not is_better(job.problem, worker.best_heard, attempt.value)
    link.send(Ended(replace(attempt, carry=partial(dict, attempt.carry() if is_best else {}))))


def is_better(problem: Knapsack, value: float, other: float) -> bool:
    """NaN stands for no selection."""
    return not math.isnan(value) and not (value >= other if problem.minimize else value <= other)


class _Worker:
    def __init__(self, problem: Knapsack, link: Link) -> None:
        self.best_heard = math.nan
        self._problem, self._link = problem, link
        self._last_solution: NDArray[Any] | None = None
        self._inbox: list[object] = []
        self._signature: str | None = None
        self._is_ready = self._must_quit = self._owes_part = self._said_idle = False

    def is_set(self) -> bool:
        return self._must_quit

    def exchange(self, run: Run) -> None:
        self._inbox += self._link.receive()
        self._must_quit |= Order.QUIT in self._inbox
        search = run.search
        if search is None or run.bound is None or not search.evaluations:
            return
        if not self._is_ready:
            self._is_ready = True
            self._link.send(Ready(run.bound))
        # A find goes out before the news that its part is closed.
        self._report_find(search)
        proof: DividedProof | None = getattr(search, "divided_proof", None)
        for message in self._inbox:
            if isinstance(message, Found):
                self._adopt(search, message)
            elif message is Order.SPLIT:
                self._owes_part = not self._said_idle
            elif proof and message is Order.CONCLUDE:
                proof.conclude()
            elif proof and isinstance(message, Part):
                proof.take(message.decisions)
                self._said_idle = False
        self._inbox.clear()
        if proof:
            self._report_proof(proof)

    def _report_find(self, search: Search) -> None:
        solution = search.solution()
        if solution is None or np.array_equal(solution, self._last_solution):  # type: ignore[arg-type]
            return
        self._last_solution = solution
        value = self._problem.value(solution > 0, solution[solution > 0].astype(np.int64))
        if is_better(self._problem, value, self.best_heard):
            self.best_heard = value
            self._link.send(Found(solution, value))

    def _adopt(self, search: Search, found: Found) -> None:
        if is_better(self._problem, found.value, self.best_heard):
            self.best_heard = found.value
            if adopt := getattr(search, "adopt", None):
                adopt(found.amounts)

    def _report_proof(self, proof: DividedProof) -> None:
        self._signature = self._signature or proof.signature
        if self._signature is None:
            return
        if self._owes_part and (decisions := proof.give()):
            self._owes_part = False
            self._link.send(Part(self._signature, decisions))
        if proof.is_idle and not self._said_idle:
            self._said_idle, self._owes_part = True, False
            self._link.send(Idle(self._signature, proof.is_sound))
