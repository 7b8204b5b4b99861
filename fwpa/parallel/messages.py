"""What the ranks say to each other, whatever their work.

The work itself travels pickled inside these, and is opened by the thread that uses it: unpickling may import a
module from a file system that has stalled, and the thread that answers MPI must not wait for one.
"""

import enum
from dataclasses import dataclass


class Order(enum.Enum):
    """Rank 0 sends an order together with its content."""

    WORK = "carry out this assignment"
    MAIL = "a message for the assignment in hand"
    STOP = "wind down the assignment in hand"
    LEAVE = "the job is over, and this is how it ended"


@dataclass(frozen=True)
class Report:
    """A worker's news. `busy_seconds` comes with the last of an assignment, and once when the worker is ready."""

    pickled_news: list[bytes]
    busy_seconds: float | None = None
    crash: str | None = None

    @property
    def size(self) -> int:
        return sum(map(len, self.pickled_news))
