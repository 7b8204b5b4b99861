"""Best-known values of published instances, found by an instance's numbers and never by its file's name.

Each row of best_known.csv names its `source`, and docs/input-files.md says how far each can be trusted. A value
that is not proven may have been improved since.
"""

import csv
import functools
from dataclasses import dataclass
from importlib import resources

from fwpa.problem.knapsack import Knapsack


@dataclass(frozen=True)
class BestKnown:
    name: str
    value: float
    proven: bool


def lookup(knapsack: Knapsack) -> BestKnown | None:
    row = _rows().get(knapsack.fingerprint)
    return BestKnown(row["name"], float(row["value"]), row["proven"] == "yes") if row else None


def orlib_fingerprints() -> dict[str, list[str]]:
    """For each OR-Library file, the fingerprints of its instances in order."""
    files: dict[str, list[str]] = {}
    for fingerprint, row in _rows().items():
        if row["orlib_file"]:
            files.setdefault(row["orlib_file"], []).append(fingerprint)
    return files


@functools.cache
def _rows() -> dict[str, dict[str, str]]:
    table = resources.files("fwpa.problem").joinpath("best_known.csv").read_text(encoding="utf-8")
    return {row["fingerprint"]: row for row in csv.DictReader(table.splitlines())}
