"""The runs that rank 0 hands out, and the news of them that comes back."""

from dataclasses import dataclass, replace

from fwpa.algorithms.runs.budget import Budget
from fwpa.results.checkpoints import Checkpoint
from fwpa.results.contents import Slot
from fwpa.results.pieces import Piece


@dataclass(frozen=True)
class Task:
    slot: Slot
    run: int
    checkpoint: Checkpoint | None


@dataclass(frozen=True)
class Batch:
    """Runs of one algorithm on one problem.

    Both come pickled, so that a class which one node cannot import fails its runs and not the rank.
    `problem` is None if the rank's previous batch had the same one.
    """

    problem: bytes | None
    algorithm: bytes
    budget: Budget
    campaign_seed: int
    problem_key: int
    algorithm_key: int
    checkpoint_seconds: float
    tasks: list[Task]


@dataclass(frozen=True)
class News:
    """More of one run. A checkpoint follows all the pieces so far."""

    slot: Slot
    seed: int
    pieces: list[Piece]
    checkpoint: Checkpoint | None = None
    finished: bool = False
    failure: str | None = None
    traceback: str = ""


def joined(news: list[News]) -> list[News]:
    """A run's consecutive slices as one, which the writer takes with fewer writes."""
    fewer: list[News] = []
    for item in news:
        if fewer and fewer[-1].slot == item.slot and not fewer[-1].checkpoint:
            fewer[-1] = _join(fewer[-1], item)
        else:
            fewer.append(item)
    return fewer


def _join(earlier: News, later: News) -> News:
    rows: dict[tuple[str, int], tuple[int, bytes]] = {}
    for name, environment, start, data in earlier.pieces + later.pieces:
        first, before = rows.get((name, environment), (start, b""))
        rows[name, environment] = first, before + data
    return replace(later, pieces=[(*row, *content) for row, content in rows.items()])
