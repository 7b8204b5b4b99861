"""A team of any size on one core: its workers take turns, and each has a clock of the processor time that it used."""

import heapq
import itertools
import threading
import time
from collections.abc import Callable
from typing import Any

from fwpa.answering.team.messages import Job, Link

# As benchmarks.messages measures them between ranks: half a round trip, and the hub's time for one message.
DELAY_SECONDS = 0.00175
HUB_SECONDS = 0.000045


class _ReplayedWorker:
    def __init__(self, team: "Replay", number: int) -> None:
        self.number, self.count, self.clock = number, team.size, 0.0
        self.inbox: list[tuple[float, Any]] = []
        self.has_ended = False
        self.turn, self._team = threading.Semaphore(0), team

    def run(self, work: Callable[[Job, Link], None], job: Job) -> None:
        self.turn.acquire()
        try:
            work(job, self)
        except BaseException as error:
            self.send(error)
        self.has_ended = True
        self._team.turn.release()

    def send(self, message: object) -> None:
        self._team.post(time.thread_time() + DELAY_SECONDS, self.number, message)

    def receive(self) -> list[Any]:
        self.clock = time.thread_time()
        self._team.turn.release()
        self.turn.acquire()
        arrived = [message for due, message in self.inbox if due <= self.clock]
        del self.inbox[: len(arrived)]
        return arrived


class Replay:
    """A `Team`, and a stop that is set once `seconds` have passed on its `clock`."""

    def __init__(self, size: int, seconds: float) -> None:
        self.size, self.clock, self._seconds = size, 0.0, seconds
        self.turn = threading.Semaphore(0)
        self._arrivals: list[tuple[float, int, int, Any]] = []
        self._order = itertools.count()

    def is_set(self) -> bool:
        return self.clock >= self._seconds

    def start(self, work: Callable[[Job, Link], None], job: Job) -> None:
        self._workers = [_ReplayedWorker(self, number) for number in range(self.size)]
        for worker in self._workers:
            threading.Thread(target=worker.run, args=[work, job], daemon=True).start()

    def post(self, due: float, worker: int, message: object) -> None:
        heapq.heappush(self._arrivals, (due, next(self._order), worker, message))

    def send(self, worker: int, message: object) -> None:
        self.clock += HUB_SECONDS
        self._workers[worker].inbox.append((self.clock + DELAY_SECONDS, message))

    def poll(self, seconds: float) -> list[tuple[int, Any]]:
        """Delivers the earliest message, or else runs the worker that is furthest behind."""
        running = [worker for worker in self._workers if not worker.has_ended]
        behind = min(running, key=lambda worker: worker.clock, default=None)
        if self._arrivals and (behind is None or self._arrivals[0][0] <= behind.clock):
            due, _, worker, message = heapq.heappop(self._arrivals)
            self.clock = max(self.clock, due) + HUB_SECONDS
            if isinstance(message, BaseException):
                raise message
            return [(worker, message)]
        assert behind is not None
        self.clock = max(self.clock, behind.clock)
        behind.turn.release()
        self.turn.acquire()
        return []
