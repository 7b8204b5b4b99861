"""Opens a results file for the modules of this package, which see its datasets as they are."""

import os
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray

from fwpa.errors import InputError
from fwpa.problem.knapsack import Knapsack
from fwpa.results import layout
from fwpa.results.contents import Contents, Design, ProblemEntry, Slot
from fwpa.results.create import State
from fwpa.results.raw import BLOCK_BYTES

_OWN_ATTRIBUTES = ("format", "format_version", "campaign", "shard")


class StoredFile:
    """A read-only file whose layout is checked. `done` is read once, on opening."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.file = _open(self.path)
        try:
            self._check_format()
            self.contents = self._read_contents()
            self.datasets = {name: self.file[name] for name in layout.FIELDS}
            for name, field in layout.FIELDS.items():
                if self.datasets[name].shape != field.shape(self.contents.sizes):
                    raise ValueError(f"{name} has the shape {self.datasets[name].shape}")
            self.done: NDArray[np.bool_] = self.datasets["done"][...] == 1
            self.done.flags.writeable = False
        except (LookupError, OSError, TypeError, ValueError) as error:
            self.close()
            if isinstance(error, InputError):
                raise
            raise InputError(f"{self.path} is damaged: {error}") from None

    def __enter__(self) -> "StoredFile":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.file.close()

    @property
    def provenance(self) -> dict[str, str]:
        return {name: str(value) for name, value in self.file.attrs.items() if name not in _OWN_ATTRIBUTES}

    def knapsack(self, problem: int, environment: int) -> Knapsack:
        try:
            group = self.file[f"problems/{problem}"]
            names, resources = (
                group[name].asstr()[...] if name in group else None
                for name in ("item_name", "constraint_name")
            )
            profits, weights, capacities = (group[name][environment] for name in layout.NUMBERS)
        except (LookupError, OSError) as error:
            if not self.file:
                raise ValueError("the results file is closed") from None
            raise InputError(f"{self.path} is damaged: {error}") from None
        name = self.contents.problems[problem].instance
        return Knapsack(profits, weights, capacities, names=names, resources=resources, name=name)

    def states(self, problem: ProblemEntry) -> Iterator[State]:
        index = [entry.key for entry in self.contents.problems].index(problem.key)
        bound, known, proven = (self.datasets[name][index] for name in layout.REFERENCES)
        for at in range(problem.environments):
            yield State(self.knapsack(index, at), bound[at], known[at], bool(proven[at]))

    def run_spans(self, bytes_a_run: int) -> Iterator[slice]:
        """Cuts the run axis into spans that are small enough to hold in memory."""
        runs, length = len(self.contents.runs), max(1, BLOCK_BYTES // bytes_a_run)
        return (slice(first, min(runs, first + length)) for first in range(0, runs, length))

    def blocks(self, bytes_a_run: int) -> Iterator[tuple[int, int, slice]]:
        """Covers all runs with (problem, algorithm, a span of runs)."""
        for problem, algorithm in np.ndindex(*self.contents.shape[:2]):
            for runs in self.run_spans(bytes_a_run):
                yield problem, algorithm, runs

    def failures(self) -> Iterator[tuple[Slot, str]]:
        for problem, algorithm, runs in self.blocks(layout.FAILURE_BYTES):
            undone = ~self.done[problem, algorithm, runs]
            if undone.any():
                reasons = self.datasets["failure"][problem, algorithm, runs]
                for at in np.flatnonzero(undone & (reasons != b"")).tolist():
                    yield (problem, algorithm, runs.start + at), reasons[at].decode(errors="replace")

    def _check_format(self) -> None:
        if str(self.file.attrs.get("format")) != layout.FORMAT:
            raise InputError(f"{self.path} is an HDF5 file, but not a results file of fwpa")
        version = int(self.file.attrs["format_version"])
        if version > layout.FORMAT_VERSION:
            raise InputError(
                f"{self.path} has format version {version}, and this release of fwpa reads up to "
                f"{layout.FORMAT_VERSION}; upgrade fwpa"
            )

    def _read_contents(self) -> Contents:
        design = Design.from_json(self.file.attrs["campaign"])
        problems = {problem.label: problem for problem in design.problems}
        algorithms = {algorithm.label: algorithm for algorithm in design.algorithms}
        index, _, count = self.file.attrs.get("shard", "").partition("/")
        return Contents(
            design,
            tuple(problems[label] for label in self.file["problem"].asstr()[...]),
            tuple(algorithms[label] for label in self.file["algorithm"].asstr()[...]),
            self.file["run"][...],
            (int(index), int(count)) if count else None,
        )


def _open(path: Path) -> h5py.File:
    try:
        if not path.is_file():
            raise InputError(f"{path} is not a file" if path.exists() else f"{path} does not exist")
    except OSError as error:  # such as a folder on the way that is closed to this user
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if not os.access(path, os.R_OK):
        raise InputError(f"cannot read {path}: permission denied")
    access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    access.set_file_locking(False, True)
    # HDF5 refuses to open a file twice in a process with different locking, unless the drivers differ. With
    # no flags, "log" is the default driver under another name, so h5py or xarray can have the file open too.
    access.set_fapl_log(os.fsencode(os.devnull), 0, 0)
    # Two openings share their buffers, and the later would see a live file as the earlier one did.
    access.set_sieve_buf_size(0)
    try:
        return h5py.File(h5py.h5f.open(os.fsencode(path), h5py.h5f.ACC_RDONLY, access))
    except OSError:
        cause = "it is cut short or damaged" if h5py.is_hdf5(path) else "it is not an HDF5 file"
        raise InputError(f"{path} is not a readable results file: {cause}") from None
