"""Puts references into a results file, in an order that is safe to interrupt at any moment."""

import contextlib
import dataclasses
import json
import os
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from fwpa.problem.knapsack import Knapsack
from fwpa.results import layout
from fwpa.results.create import partial_path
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
            self._waiting: dict[Place, Reference] = {}
            self._committed = time.monotonic()
            self._journal = path.with_name(path.name + ".journal")
            self._replay_journal()
            self._opened = opened.pop_all()

    def __enter__(self) -> "ReferenceWriter":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def pending(self, seconds: float) -> list[list[Place]]:
        """The environments that are neither proven nor searched for that long, grouped by their numbers.

        Equal numbers first share the best reference among them, as a grown campaign's new problems may.
        """
        groups: dict[str, list[Place]] = {}
        for problem, entry in enumerate(self.contents.problems):
            for place in ((problem, environment) for environment in range(entry.environments)):
                groups.setdefault(self.knapsack(place).fingerprint, []).append(place)
        pending = []
        for places in groups.values():
            best, problem_entry = None, self.contents.problems[places[0][0]]
            for reference in filter(None, map(self.earlier, places)):
                best = better_reference(best, reference, problem_entry)
            if best and len(places) > 1:
                self.store(places, best)
            if best is None or not (best.proven or best.seconds >= seconds):
                pending.append(places)
        return pending

    def knapsack(self, place: Place) -> Knapsack:
        return self._stored.knapsack(*place)

    def earlier(self, place: Place) -> Reference | None:
        return self._waiting.get(place) or read_reference(self._raw, self.contents, place)

    def store(self, places: Iterable[Place], reference: Reference) -> None:
        """Where there is a reference already, the better one stays."""
        for place in places:
            self._offer(place, reference)
        if time.monotonic() - self._committed > _COMMIT_SECONDS:
            self.commit()

    def commit(self) -> None:
        """A reference counts only while it is whole, so one that is replaced is withdrawn for a moment. Its
        successor waits in a journal meanwhile, where the next writer finds it after a kill."""
        waiting, self._waiting = self._waiting, {}
        if not waiting:
            return
        changed, replaced = {}, []
        for place, reference in waiting.items():
            held = read_reference(self._raw, self.contents, place)
            if held and not improves(reference, held, self.contents.problems[place[0]]):
                self._raw.write("reference_seconds", place, reference.seconds)
            else:
                changed[place] = reference
                replaced += [place] if held else []
        if replaced:
            self._write_journal(changed)
            for place in replaced:
                self._raw.write("reference_done", place, 0)
            self._raw.sync()
        for place, reference in changed.items():
            cells = reference_cells(reference, self.contents.problems[place[0]], self.contents.sizes)
            for name, values in cells.items():
                self._raw.write(name, place, values)
        self._raw.sync()
        for place in changed:
            self._raw.write("reference_done", place, 1)
        self._raw.sync()
        self._journal.unlink(missing_ok=True)
        self._committed = time.monotonic()

    def close(self) -> None:
        with self._opened:
            self.commit()

    def _offer(self, place: Place, reference: Reference) -> None:
        problem = self.contents.problems[place[0]]
        self._waiting[place] = better_reference(self.earlier(place), reference, problem)

    def _identity(self, problem: int) -> str:
        """With an environment's number it names the same numbers in any file, however that has grown."""
        return f"{self.contents.design.seed} {self.contents.problems[problem].key}"

    def _write_journal(self, references: dict[Place, Reference]) -> None:
        entries = [
            (self._identity(problem), environment, dataclasses.astuple(reference))
            for (problem, environment), reference in references.items()
        ]
        partial = partial_path(self._journal)
        with open(partial, "w") as file:
            json.dump(entries, file, default=lambda numbers: numbers.tolist())
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, self._journal)

    def _replay_journal(self) -> None:
        partial_path(self._journal).unlink(missing_ok=True)
        try:
            entries = json.loads(self._journal.read_bytes())
        except (FileNotFoundError, ValueError):
            return
        problems = {self._identity(at): at for at in range(len(self.contents.problems))}
        for identity, environment, (value, proven, seconds, selected, counts) in entries:
            if identity in problems:
                taken = np.array(selected, np.intp), None if counts is None else np.array(counts, np.int64)
                self._offer((problems[identity], environment), Reference(value, proven, seconds, *taken))
        self.commit()
