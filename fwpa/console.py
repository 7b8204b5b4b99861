"""Text for the user that must not end a job."""

import contextlib
import sys


def say(text: str, end: str = "\n") -> None:
    """A closed pipe or a full log is no reason to lose a campaign."""
    with contextlib.suppress(OSError):
        sys.stderr.write(text + end)
        sys.stderr.flush()
