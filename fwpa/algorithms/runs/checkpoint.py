"""A run's state as bytes: an .npz archive, whose checksums catch damage."""

import io
import json
import zipfile
from dataclasses import dataclass

import numpy as np

import fwpa
from fwpa.algorithms.runs.method import Carried


class StaleCheckpoint(Exception):
    """The checkpoint is damaged or belongs to another run or release: the run has to start again."""


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """`snapshot` is empty until the environment's search has begun."""

    environment: int
    earlier_evaluations: int
    carried: Carried
    snapshot: bytes

    def to_bytes(self, identity: int) -> bytes:
        header = json.dumps([fwpa.__version__, identity, self.environment, self.earlier_evaluations])
        parts = {"header": header.encode(), "snapshot": self.snapshot}
        arrays = {name: np.frombuffer(part, np.uint8) for name, part in parts.items()} | self.carried
        stream = io.BytesIO()
        np.savez(stream, **arrays)  # type: ignore[arg-type]
        return stream.getvalue()

    @classmethod
    def from_bytes(cls, stored: bytes, identity: int) -> "Checkpoint":
        try:
            with np.load(io.BytesIO(stored), allow_pickle=False) as archive:
                arrays = dict(archive)
            version, owner, environment, evaluations = json.loads(arrays.pop("header").tobytes())
            snapshot = arrays.pop("snapshot").tobytes()
        except (zipfile.BadZipFile, OSError, EOFError, KeyError, ValueError, NotImplementedError) as error:
            raise StaleCheckpoint(f"the checkpoint is damaged: {error}") from None
        if (version, owner) != (fwpa.__version__, identity):
            raise StaleCheckpoint("the checkpoint belongs to another run or release")
        return cls(environment, evaluations, arrays, snapshot)
