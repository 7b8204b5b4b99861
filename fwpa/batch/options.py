"""What the user asks of one job."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fwpa.errors import InputError

CHECKPOINT_SECONDS = 30.0
_CAMPAIGNS = Path(__file__).parent / "campaigns"


@dataclass(frozen=True)
class Options:
    campaign: str | os.PathLike[str] | Mapping[str, Any]
    output: Path
    data_dir: Path | None
    runs: int | None
    shard: tuple[int, int] | None
    max_seconds: float | None
    checkpoint_seconds: float
    dry_run: bool
    redo: tuple[str, ...] = ()


def built_in_campaigns() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_CAMPAIGNS.glob("*.toml")) if "@" not in path.stem}


def earlier_editions(name: str) -> dict[str, Path]:
    """A built-in campaign's files by release, where they differ from today's."""
    paths = sorted(_CAMPAIGNS.glob(f"{name}@*.toml")) if name in built_in_campaigns() else []
    return {path.stem.partition("@")[2]: path for path in paths}


def parse_shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/(\d+)", text)
    if not match or int(match[1]) >= int(match[2]):
        raise InputError(f"--shard takes I/N, with I from 0 to N - 1, as in 0/4; not {text!r}")
    return int(match[1]), int(match[2])
