"""Which runs go out next, and how many at a time."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fwpa.results.contents import Slot

_BATCH_SECONDS = 0.1
_LARGEST_BATCH = 256


class Schedule:
    """Goes problem by problem, so that ranks reuse what they have prepared.

    Runs that failed earlier come last: if they fail slowly, they must not use up every allocation.
    """

    def __init__(self, done: NDArray[np.bool_], failed: NDArray[np.bool_], ranks: int) -> None:
        self.left = int(done.size - np.count_nonzero(done))
        self._ranks = ranks
        self._slots = _slots(~done & ~failed, failed.copy())
        self._next = next(self._slots, None)
        self._pace: tuple[tuple[int, int], float] | None = None

    def take(self) -> list[Slot]:
        """Runs of one problem and algorithm: one, or as many as are known to take a tenth of a second."""
        if self._next is None:
            return []
        cell, count = self._next[:2], 1
        if self._pace and self._pace[0] == cell:
            count = max(1, min(int(_BATCH_SECONDS / self._pace[1]), self.left // self._ranks, _LARGEST_BATCH))
        slots: list[Slot] = []
        while self._next is not None and self._next[:2] == cell and len(slots) < count:
            slots.append(self._next)
            self._next = next(self._slots, None)
        self.left -= len(slots)
        return slots

    def took(self, slots: list[Slot], seconds: float) -> None:
        """Learns from a batch in which every run went from its start to its end."""
        if self._next is not None and slots[0][:2] == self._next[:2]:
            self._pace = slots[0][:2], max(seconds / len(slots), 1e-6)


def _slots(*masks: NDArray[np.bool_]) -> Iterator[Slot]:
    for mask in masks:
        for problem, algorithm in np.argwhere(mask.any(axis=2)).tolist():
            for run in np.flatnonzero(mask[problem, algorithm]):
                yield problem, algorithm, int(run)
