"""The whole tracebacks of failed runs, in a text file beside the results, which hold only a line of each."""

import contextlib
from pathlib import Path

_MOST_KEPT = 100


def tracebacks_path(results: Path) -> Path:
    return results.with_name(results.name + ".errors")


class Tracebacks:
    """One for each distinct reason. A job's first replaces those of earlier jobs."""

    def __init__(self, results: Path) -> None:
        self.path = tracebacks_path(results)
        self._reasons: set[str] = set()

    def add(self, run: str, reason: str, traceback: str) -> None:
        if reason not in self._reasons and len(self._reasons) < _MOST_KEPT:
            mode = "a" if self._reasons else "w"
            self._reasons.add(reason)
            with (
                contextlib.suppress(OSError),  # no reason to lose the runs that succeed
                open(self.path, mode, encoding="utf-8", errors="backslashreplace") as file,
            ):
                file.write(f"{run}\n{traceback}\n")

    def remove(self) -> None:
        with contextlib.suppress(OSError):
            self.path.unlink()
