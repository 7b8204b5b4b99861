"""A run's state as bytes: an .npz archive, whose checksums catch damage."""

import io
import json
import zipfile
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import fwpa
from fwpa.algorithms.runs.method import Carried


class StaleCheckpoint(Exception):
    """The checkpoint is damaged or belongs to another run or release: the run has to start again."""


def pack(header: object, **parts: bytes | NDArray[Any]) -> bytes:
    """The header is stored as JSON. Nothing is pickled, so reading it back runs no code."""
    parts["header"] = json.dumps(header).encode()
    arrays = {
        name: np.frombuffer(part, np.uint8) if isinstance(part, bytes) else part
        for name, part in parts.items()
    }
    stream = io.BytesIO()
    np.savez(stream, **arrays)  # type: ignore[arg-type]
    return stream.getvalue()


def unpack(stored: bytes) -> tuple[Any, dict[str, NDArray[Any]]]:
    with np.load(io.BytesIO(stored), allow_pickle=False) as archive:
        arrays = dict(archive)
    return json.loads(arrays.pop("header").tobytes()), arrays


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """`snapshot` is empty until the environment's search has begun."""

    environment: int
    earlier_evaluations: int
    carried: Carried
    snapshot: bytes

    def to_bytes(self, identity: int) -> bytes:
        header = [fwpa.__version__, identity, self.environment, self.earlier_evaluations]
        return pack(header, snapshot=self.snapshot, **self.carried)

    @classmethod
    def from_bytes(cls, stored: bytes, identity: int) -> "Checkpoint":
        try:
            (version, owner, environment, evaluations), arrays = unpack(stored)
            snapshot = arrays.pop("snapshot").tobytes()
        except (zipfile.BadZipFile, OSError, EOFError, KeyError, ValueError, NotImplementedError) as error:
            raise StaleCheckpoint(f"the checkpoint is damaged: {error}") from None
        if (version, owner) != (fwpa.__version__, identity):
            raise StaleCheckpoint("the checkpoint belongs to another run or release")
        return cls(environment, evaluations, arrays, snapshot)
