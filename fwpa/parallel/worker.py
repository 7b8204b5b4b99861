"""The thread that computes on every rank, while the main thread stays free for messages and signals."""

import collections
import queue
import threading
import time
from abc import ABC, abstractmethod
from typing import Any

from fwpa.parallel.messages import Report


class Worker(ABC):
    """`attention` is set whenever the worker wants work or has ended."""

    def __init__(self) -> None:
        self.attention = threading.Event()
        self._assignments: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._outbox: collections.deque[Any] = collections.deque()
        self._stopping = self._ended = False
        threading.Thread(target=self._work, name="worker", daemon=True).start()

    @property
    def ended(self) -> bool:
        return self._ended

    def give(self, assignment: object) -> None:
        self._assignments.put(assignment)

    def stop(self) -> None:
        """Asks the work in hand to wind down, and for the thread's end."""
        if not self._stopping:
            self._stopping = True
            self._assignments.put(None)

    def report(self) -> Report:
        self.attention.clear()
        report = Report()
        for _ in range(len(self._outbox)):
            item = self._outbox.popleft()
            if isinstance(item, float):
                report.wants_work, report.busy_seconds = True, item
            else:
                report.news.append(item)
        return report

    @abstractmethod
    def _load(self) -> None: ...

    @abstractmethod
    def _carry_out(self, assignment: Any) -> None: ...

    def _work(self) -> None:
        self._load()
        self._ask_for_work(0.0)
        while (assignment := self._assignments.get()) is not None:
            started = time.monotonic()
            self._carry_out(assignment)
            self._ask_for_work(time.monotonic() - started)
        self._ended = True
        self.attention.set()

    def _ask_for_work(self, seconds_spent: float) -> None:
        self._outbox.append(seconds_spent)
        self.attention.set()
