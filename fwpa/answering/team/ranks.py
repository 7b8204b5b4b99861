"""A team of MPI ranks, on the pool of fwpa.parallel."""

import contextlib
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from fwpa.algorithms.own.failure import reason, whole_traceback
from fwpa.answering.team.messages import Job, Link
from fwpa.errors import InputError
from fwpa.parallel.pool import Pool
from fwpa.parallel.worker import Worker


@dataclass(frozen=True)
class _Assignment:
    """`turn` counts the team's starts, since a message may reach a rank after its work has returned."""

    work: Callable[[Job, Link], None]
    job: Job
    number: int
    count: int
    turn: int


@dataclass(frozen=True)
class _Failure:
    """An error as text, since a traceback cannot be pickled."""

    reason: str
    traceback: str


class RankTeam:
    """Lives on the manager's thread. `ranks` are idle, and `on_poll` is called while the hub waits."""

    def __init__(self, pool: Pool, ranks: list[int], on_poll: Callable[[], None]) -> None:
        self.size = len(ranks)
        self._pool, self._ranks, self._on_poll = pool, ranks, on_poll
        self._numbers = {rank: number for number, rank in enumerate(ranks)}
        self._turn = 0

    def start(self, work: Callable[[Job, Link], None], job: Job) -> None:
        while self._pool.at_work():  # the last turn's workers are about to say that they are idle
            self._pool.poll()
        self._turn += 1
        for number, rank in enumerate(self._ranks):
            if rank not in self._pool.busy:
                self._pool.give(rank, _Assignment(work, job, number, self.size, self._turn))

    def send(self, worker: int, message: object) -> None:
        self._pool.mail(self._ranks[worker], (self._turn, message))

    def poll(self, seconds: float) -> list[tuple[int, Any]]:
        self._on_poll()
        arrived = []
        for answer in self._pool.poll(seconds):
            for turn, message in answer.news if answer.rank in self._numbers else ():
                if isinstance(message, InputError):
                    raise message
                if isinstance(message, _Failure):
                    raise RuntimeError(f"on rank {answer.rank}, {message.reason}") from Exception(
                        message.traceback
                    )
                if turn == self._turn:
                    arrived.append((self._numbers[answer.rank], message))
        return arrived


class _RankLink:
    def __init__(self, worker: Worker, assignment: _Assignment) -> None:
        self.number, self.count = assignment.number, assignment.count
        self._worker, self._turn = worker, assignment.turn

    def send(self, message: object) -> None:
        self._worker.tell((self._turn, message), urgent=True)

    def receive(self) -> list[Any]:
        return [message for turn, message in self._worker.mail() if turn == self._turn]


def carry_out(worker: Worker, assignment: _Assignment) -> None:
    link = _RankLink(worker, assignment)
    try:
        # Stdout is the answer's. On rank 0, which is worker 0, the command sees to that itself.
        with contextlib.redirect_stdout(sys.stderr) if link.number else contextlib.nullcontext():
            assignment.work(assignment.job, link)
    except InputError as error:
        link.send(error)
    except Exception as error:
        link.send(_Failure(reason(error), whole_traceback(error)))
