"""Progress on stderr: a bar on a terminal, and sparse lines in a log."""

import time
from pathlib import Path

from fwpa.console import say
from fwpa.parallel.launcher import stderr_reaches_terminal

_BAR_WIDTH = 24
_REDRAW_SECONDS = 0.2
_SHORTEST_LOG_GAP = 5.0
_LONGEST_LOG_GAP = 600.0
_FAILURES_SHOWN = 3


class Progress:
    def __init__(self, done: int, total: int, noun: str) -> None:
        self._done = self._done_at_start = self._ended_when_shown = done
        self._total, self._noun, self._terminal = total, noun, stderr_reaches_terminal()
        self._failed = self._bar_length = 0
        self._started = self._shown = time.monotonic()

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *exception: object) -> None:
        self.clear()

    def finished(self) -> None:
        self._done += 1

    def failed(self, description: str, tracebacks: Path) -> None:
        self._failed += 1
        if self._failed <= _FAILURES_SHOWN:
            self.clear()
            say(f"failed: {description}; the whole traceback is in {tracebacks}")

    def show(self) -> None:
        now, ended = time.monotonic(), self._done + self._failed
        gap = now - self._shown
        if self._terminal:
            if gap < _REDRAW_SECONDS:
                return
            bar = ("#" * (_BAR_WIDTH * ended // self._total)).ljust(_BAR_WIDTH, "-")
            line = f"[{bar}] {self._counts(now)}"[:79].ljust(self._bar_length)
            say(f"\r{line}", end="")
            self._bar_length = len(line)
        else:
            another_tenth = 10 * ended // self._total > 10 * self._ended_when_shown // self._total
            if gap < (_SHORTEST_LOG_GAP if another_tenth else _LONGEST_LOG_GAP):
                return
            say(self._counts(now))
        self._shown, self._ended_when_shown = now, ended

    def clear(self) -> None:
        if self._bar_length:
            say("\r" + " " * self._bar_length + "\r", end="")
            self._bar_length = 0

    def _counts(self, now: float) -> str:
        ended, elapsed = self._done + self._failed, now - self._started
        text = f"{self._done:,}/{self._total:,} {self._noun}"
        if self._failed:
            text += f", {self._failed:,} failed"
        text += f", {_clock(elapsed)}"
        if self._done_at_start < ended < self._total:
            text += f", about {_clock(elapsed * (self._total - ended) / (ended - self._done_at_start))} left"
        return text


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"
