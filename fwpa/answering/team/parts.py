"""The hub's account of a divided proof. Worker 0 starts with all of it."""

from collections.abc import Callable

from fwpa.answering.team.messages import Idle, Order, Part


class Parts:
    def __init__(self, send: Callable[[int, object], None]) -> None:
        self._send = send
        self._busy = [0]  # the one that has gone longest without giving comes first
        self._asked: set[int] = set()
        self._idle: dict[int, str] = {}  # with their signatures
        self._waiting: list[Part] = []
        self._signature: str | None = None  # worker 0's, once it has spoken
        self._is_sound = True

    def hear(self, worker: int, message: Idle | Part) -> None:
        self._asked.discard(worker)
        was_busy = worker in self._busy
        if was_busy:
            self._busy.remove(worker)
            self._signature = message.signature
        if isinstance(message, Part):
            self._busy.append(worker)
            self._waiting.append(message)
        else:
            self._idle[worker] = message.signature
            self._is_sound &= message.is_sound or not was_busy
        self._share_out()
        if was_busy and not self._busy and self._is_sound:
            self._send(0, Order.CONCLUDE)

    def _share_out(self) -> None:
        takers = [worker for worker, signature in self._idle.items() if self._signature in (None, signature)]
        while takers and self._waiting:
            worker = takers.pop()
            del self._idle[worker]
            self._busy.append(worker)
            self._send(worker, self._waiting.pop())
        for worker in self._busy:
            if len(self._asked) < len(takers) and worker not in self._asked:
                self._asked.add(worker)
                self._send(worker, Order.SPLIT)
