"""A team of threads. The kernels give up the GIL, so each has a core."""

import contextlib
import queue
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from fwpa.answering.team.messages import Job, Link


@dataclass
class _ThreadLink:
    number: int
    count: int
    outbox: "queue.SimpleQueue[tuple[int, Any]]"
    inbox: deque[Any] = field(default_factory=deque)

    def send(self, message: object) -> None:
        self.outbox.put((self.number, message))

    def receive(self) -> list[Any]:
        return [self.inbox.popleft() for _ in range(len(self.inbox))]


class ThreadTeam:
    def __init__(self, size: int) -> None:
        self.size = size

    def start(self, work: Callable[[Job, Link], None], job: Job) -> None:
        def run(link: _ThreadLink) -> None:
            try:
                work(job, link)
            except BaseException as error:
                link.send(error)

        self._arrivals: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()
        self._links = [_ThreadLink(number, self.size, self._arrivals) for number in range(self.size)]
        for link in self._links:
            threading.Thread(target=run, args=[link], name=f"fwpa worker {link.number}").start()

    def send(self, worker: int, message: object) -> None:
        self._links[worker].inbox.append(message)

    def poll(self, seconds: float) -> list[tuple[int, Any]]:
        with contextlib.suppress(queue.Empty):
            worker, message = self._arrivals.get(timeout=seconds)
            if isinstance(message, BaseException):
                raise message
            return [(worker, message)]
        return []
