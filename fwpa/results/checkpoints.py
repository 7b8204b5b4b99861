"""The states of unfinished runs, one small file each, in a folder beside the results."""

import contextlib
import os
import struct
from dataclasses import dataclass
from pathlib import Path

_HEADER = struct.Struct("<QQ")


@dataclass(frozen=True)
class Checkpoint:
    """A run's `state` after it reported this many `steps` (over all environments) and `outcomes`."""

    steps: int
    outcomes: int
    state: bytes


class CheckpointFolder:
    """Checkpoints go by the run's seed, which stays the same when a campaign grows."""

    def __init__(self, results: Path) -> None:
        self.path = results.with_name(results.name + ".checkpoints")
        self.seeds = {int(file.stem, 16) for file in self._files(".state")}

    def load(self, seed: int) -> Checkpoint | None:
        try:
            data = self._file(seed).read_bytes()
            steps, outcomes = _HEADER.unpack_from(data)
        except (OSError, struct.error):
            return None
        return Checkpoint(steps, outcomes, data[_HEADER.size :])

    def save(self, seed: int, checkpoint: Checkpoint, *, sync: bool) -> None:
        self.path.mkdir(exist_ok=True)
        partial = self._file(seed).with_suffix(".partial")
        with open(partial, "wb") as file:
            file.write(_HEADER.pack(checkpoint.steps, checkpoint.outcomes) + checkpoint.state)
            if sync:
                file.flush()
                os.fsync(file.fileno())
        os.replace(partial, self._file(seed))
        self.seeds.add(seed)

    def discard(self, seed: int) -> None:
        if seed in self.seeds:
            self.seeds.discard(seed)
            self._file(seed).unlink(missing_ok=True)

    def clear(self) -> None:
        for file in self._files(".state") + self._files(".partial"):
            file.unlink()
        self.seeds.clear()
        with contextlib.suppress(OSError):
            self.path.rmdir()

    def _file(self, seed: int) -> Path:
        return self.path / f"{seed:016x}.state"

    def _files(self, suffix: str) -> list[Path]:
        return list(self.path.glob("[0-9a-f]" * 16 + suffix))
