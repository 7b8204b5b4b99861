"""The reasons to stop early: signals, `--max-seconds` and the end of a SLURM allocation."""

import math
import os
import re
import signal
import subprocess
import threading
import time
from types import FrameType

STOPPED = 75  # the exit status EX_TEMPFAIL

GRACE_SECONDS = 1.0
"""How long work in hand may take to wind down before it is left behind."""

_ALLOCATION_MARGIN_SECONDS = 10.0


class Stop:
    """A flag with a reason. Only the first reason counts."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._deadlines: list[tuple[float, str]] = []
        self._reason: str | None = None
        self._since = math.inf

    @property
    def reason(self) -> str | None:
        for deadline, reason in self._deadlines:
            if time.monotonic() >= deadline:
                self.request(reason)
        return self._reason

    def pending_for(self, seconds: float) -> bool:
        return self.reason is not None and time.monotonic() - self._since > seconds

    def request(self, reason: str) -> None:
        if self._reason is None:
            self._since, self._reason = time.monotonic(), reason

    def catch_signals(self) -> None:
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1):
            signal.signal(number, self._on_signal)

    def limit(self, seconds: float) -> None:
        self._deadlines.append((self._started + seconds, f"--max-seconds {seconds:g}"))

    def watch_allocation(self) -> None:
        # In a thread, since a busy SLURM controller can take long to answer.
        threading.Thread(target=self._add_allocation_end, name="allocation", daemon=True).start()

    def _add_allocation_end(self) -> None:
        left = _seconds_left_in_allocation()
        if left is not None:
            deadline = time.monotonic() + left - min(_ALLOCATION_MARGIN_SECONDS, left / 4)
            self._deadlines.append((deadline, "the end of the SLURM allocation"))

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        self.request(signal.Signals(number).name)


def _seconds_left_in_allocation() -> float | None:
    if (end := os.environ.get("SLURM_JOB_END_TIME", "")).isdecimal() and int(end) > 0:
        return int(end) - time.time()
    job = os.environ.get("SLURM_JOB_ID", "")
    if not job.isdecimal():
        return None
    try:  # older releases of SLURM do not set the variable
        answer = subprocess.run(
            ["squeue", "--noheader", f"--jobs={job}", "--format=%A %L"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=60,
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    return parse_time_left(answer.stdout, job)


def parse_time_left(listing: str, job: str) -> float | None:
    """The last task of an array has the array's own id, so squeue may list its siblings too."""
    match = re.search(rf"^{job} (?:(\d+)-)?(?:(\d+):)?(\d+):(\d+)$", listing, re.MULTILINE)
    if not match:
        return None
    days, hours, minutes, seconds = (int(part or 0) for part in match.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
