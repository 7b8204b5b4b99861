"""Work that yields every few milliseconds, so that signals and deadlines are heard."""

from collections.abc import Generator
from typing import TypeVar

T = TypeVar("T")
Pausable = Generator[None, None, T]


def finish(work: Pausable[T]) -> T:
    while True:
        try:
            next(work)
        except StopIteration as end:
            return end.value
