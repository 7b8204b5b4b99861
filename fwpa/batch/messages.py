"""What rank 0 and the other ranks say to each other."""

import enum
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from fwpa.results.checkpoints import Checkpoint

if TYPE_CHECKING:
    from fwpa.algorithms.runs.budget import Budget
    from fwpa.results.contents import Slot
    from fwpa.results.pieces import Piece


@dataclass(frozen=True)
class Task:
    slot: "Slot"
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
    budget: "Budget"
    campaign_seed: int
    problem_key: int
    algorithm_key: int
    checkpoint_seconds: float
    tasks: list[Task]


class Order(enum.Enum):
    STOP = "wind down, and report for the last time"
    LEAVE = "the job is over"


@dataclass(frozen=True)
class News:
    """More of one run. A checkpoint follows all the pieces so far."""

    slot: "Slot"
    seed: int
    pieces: "list[Piece]"
    checkpoint: Checkpoint | None = None
    finished: bool = False
    failure: str | None = None


@dataclass
class Report:
    """A rank's news. An empty one is a sign of life."""

    news: list[News] = field(default_factory=list)
    wants_work: bool = False
    batch_seconds: float = 0.0
    stop_reason: str | None = None
    last: bool = False
