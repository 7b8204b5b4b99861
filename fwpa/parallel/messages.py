"""What the ranks say to each other, whatever their work."""

import enum
from dataclasses import dataclass, field
from typing import Any


class Order(enum.Enum):
    STOP = "wind down, and report for the last time"
    LEAVE = "the job is over"


@dataclass
class Report:
    """A rank's news. An empty one is a sign of life."""

    news: list[Any] = field(default_factory=list)
    wants_work: bool = False
    busy_seconds: float = 0.0
    stop_reason: str | None = None
    last: bool = False
