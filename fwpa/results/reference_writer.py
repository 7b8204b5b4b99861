"""Puts references into a results file, in an order that is safe to interrupt at any moment."""

import contextlib
import time
from collections.abc import Iterable
from pathlib import Path

from fwpa.problem.knapsack import Knapsack
from fwpa.results import layout
from fwpa.results.raw import Extent, RawFile
from fwpa.results.references import (
    Place,
    Reference,
    better_reference,
    improves,
    read_reference,
    reference_cells,
)
from fwpa.results.resume import make_writable
from fwpa.results.stored import StoredFile

__all__ = ["Reference", "ReferenceWriter"]

_COMMIT_SECONDS = 0.5


class ReferenceWriter:
    """Opening it rebuilds an older or a compressed file. The caller holds the path's `WriterLock`."""

    def __init__(self, path: Path) -> None:
        make_writable(path)
        with contextlib.ExitStack() as opened:
            self._stored = stored = opened.enter_context(StoredFile(path))
            self.contents = stored.contents
            names = layout.present(layout.REFERENCES, self.contents.sizes)
            self._raw = RawFile(path, {name: Extent.of(stored.datasets[name]) for name in names})
            opened.callback(self._raw.close)
            self._opened = opened.pop_all()
        self._waiting: dict[Place, Reference] = {}
        self._committed = time.monotonic()

    def __enter__(self) -> "ReferenceWriter":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def pending(self, seconds: float) -> list[list[Place]]:
        """The environments that are neither proven nor searched for that long, grouped by their numbers."""
        groups: dict[str, list[Place]] = {}
        for problem, entry in enumerate(self.contents.problems):
            for place in ((problem, environment) for environment in range(entry.environments)):
                earlier = self.earlier(place)
                if earlier is None or not (earlier.proven or earlier.seconds >= seconds):
                    groups.setdefault(self.knapsack(place).fingerprint, []).append(place)
        return list(groups.values())

    def knapsack(self, place: Place) -> Knapsack:
        return self._stored.knapsack(*place)

    def earlier(self, place: Place) -> Reference | None:
        return self._waiting.get(place) or read_reference(self._raw, self.contents, place)

    def store(self, places: Iterable[Place], reference: Reference) -> None:
        """Where there is a reference already, the better one stays."""
        for place in places:
            problem = self.contents.problems[place[0]]
            self._waiting[place] = better_reference(self.earlier(place), reference, problem)
        if time.monotonic() - self._committed > _COMMIT_SECONDS:
            self.commit()

    def commit(self) -> None:
        """A reference counts only while it is whole, so one that is replaced is withdrawn for a moment."""
        waiting, self._waiting = self._waiting, {}
        if not waiting:
            return
        changed = {}
        for place, reference in waiting.items():
            held = read_reference(self._raw, self.contents, place)
            if held and not improves(reference, held, self.contents.problems[place[0]]):
                self._raw.write("reference_seconds", place, reference.seconds)
            else:
                changed[place] = reference
                self._raw.write("reference_done", place, 0)
        self._raw.sync()
        for place, reference in changed.items():
            cells = reference_cells(reference, self.contents.problems[place[0]], self.contents.sizes)
            for name, values in cells.items():
                self._raw.write(name, place, values)
        self._raw.sync()
        for place in changed:
            self._raw.write("reference_done", place, 1)
        self._committed = time.monotonic()

    def close(self) -> None:
        with self._opened:
            self.commit()
            self._raw.sync()
