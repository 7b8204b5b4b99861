"""One writer to a results file, also where the file system has no locks that span nodes."""

import contextlib
import fcntl
import os
import shutil
import socket
import threading
import time
import uuid
from pathlib import Path

from fwpa.errors import InputError

BEAT_SECONDS = 2.0
_SILENT_BEATS = 3

_held: dict[Path, "WriterLock"] = {}


class WriterLock:
    """Holds `<results>.lock`, so that the results file itself stays free for readers to lock.

    The kernel's lock ends with its process. But it may be missing, known to one node only, or kept by NFS for a
    node that has died, so a holder also shows itself by a count that it keeps raising in the lock file.

    A holder whose count stands still may only be stalled. Its successor therefore puts a copy in the place of the
    results file: whatever the old holder still writes goes to a file without a name, and its next `check` fails.
    """

    def __init__(self, results: Path) -> None:
        self._results, self._path = results, _lock_path(results)
        self._name = f"{socket.gethostname()} {os.getpid()} {uuid.uuid4().hex}"
        self._beats, self._confirmed = 0, time.monotonic()
        self._taken_over = False
        self._released = threading.Event()
        self._descriptor = -1
        self._heart = threading.Thread(target=self._keep_beating, name="fwpa lock", daemon=True)
        try:
            self._claim()
        except BaseException as error:
            self._let_go()
            if isinstance(error, OSError):
                raise InputError(f"cannot write {results}: {error.strerror or error}") from None
            raise
        _held[results] = self

    def __enter__(self) -> "WriterLock":
        return self

    def __exit__(self, *exception: object) -> None:
        _held.pop(self._results, None)
        with contextlib.suppress(OSError):
            self.confirm()
            self._path.unlink()
        self._let_go()

    def check(self) -> None:
        """As `confirm`, but it reads the lock file only if a beat is overdue."""
        if self._taken_over or time.monotonic() - self._confirmed > 2 * BEAT_SECONDS:
            self.confirm()

    def confirm(self) -> None:
        """Raises an OSError if the lock is no longer this writer's."""
        try:
            self._taken_over |= self._path.read_text(errors="replace").split()[:3] not in (
                [],
                self._name.split(),
            )
        except FileNotFoundError:  # the successor has come and gone
            self._taken_over = True
        except OSError:
            pass  # the results' own writes report a failing disk
        if self._taken_over:
            raise OSError(
                "another writer took it over while this one was not responding, or its lock was removed"
            )

    def _let_go(self) -> None:
        self._released.set()
        if self._heart.is_alive():
            self._heart.join()
        if self._descriptor >= 0:
            os.close(self._descriptor)

    def _claim(self) -> None:
        locked = self._open()
        earlier = _read(self._path)
        here = earlier[:1] == [socket.gethostname()]
        if locked is False and (not earlier or (here and _is_running(earlier))):
            raise self._refusal()
        doubtful = bool(earlier) and not (locked and here)
        for _ in range(10 * _SILENT_BEATS * doubtful):
            time.sleep(BEAT_SECONDS / 10)
            if _read(self._path) != earlier:
                raise self._refusal()
        # A new file is free of the kernel's lock on the old one, and of a beat that the old holder has under way.
        if doubtful:
            self._path.unlink(missing_ok=True)
            if self._open() is False or _read(self._path):
                raise self._refusal()
        try:
            self._beat()
        except OSError:
            self._path.unlink()
            raise
        if doubtful or not locked:
            time.sleep(BEAT_SECONDS / 4)  # of two that start together, the later name stays
            if _read(self._path)[:3] != self._name.split():
                raise self._refusal()
        self._heart.start()
        if doubtful and self._results.exists():
            try:
                self._cut_off(earlier[0])
            except BaseException:
                self._name = " ".join(earlier[:3])  # so that the next writer has the same doubt
                self._beat()
                raise

    def _open(self) -> bool | None:
        """Whether the kernel locked the file; None where it has no locks."""
        while True:
            stale, self._descriptor = self._descriptor, os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
            if stale >= 0:
                os.close(stale)
            try:
                fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return False
            except OSError:
                return None
            # A holder on its way out may have removed the file since it was opened here.
            with contextlib.suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(self._descriptor), self._path.stat()):
                    return True

    def _cut_off(self, host: str) -> None:
        copy = self._results.with_name(self._results.name + ".partial")
        try:
            copy.unlink(missing_ok=True)
            with open(self._results, "rb") as source, open(copy, "xb") as target:
                shutil.copyfileobj(source, target, 1 << 22)
                target.flush()
                os.fsync(target.fileno())
            shutil.copymode(self._results, copy)
            self.confirm()
            os.replace(copy, self._results)
        except OSError as error:
            raise OSError(
                f"{error.strerror or error}. Taking it over from a job on {host} needs a copy of the file; "
                f"if that job has surely ended, remove {self._path} instead"
            ) from None
        finally:
            if not self._taken_over:
                copy.unlink(missing_ok=True)

    def _keep_beating(self) -> None:
        while not self._released.wait(BEAT_SECONDS) and not self._taken_over:
            began = time.monotonic()
            with contextlib.suppress(OSError):
                self.confirm()
                self._beat()
                self._confirmed = began

    def _beat(self) -> None:
        self._beats += 1
        os.pwrite(self._descriptor, f"{self._name} {self._beats}".ljust(255).encode() + b"\n", 0)
        os.fsync(self._descriptor)

    def _refusal(self) -> InputError:
        return InputError(
            f"{self._results} is being written by {live_writer(self._results) or 'another process'}; "
            "wait for it, or give this job another file with -o"
        )


def confirm_holder(results: Path) -> None:
    """For a step that goes by the file's name: raises an OSError if this process has lost its lock on it."""
    if lock := _held.get(results):
        lock.confirm()


def live_writer(results: Path) -> str | None:
    """The process that has shown signs of writing in the last few seconds, if there is one."""
    path = _lock_path(results.resolve())
    with contextlib.suppress(OSError, ValueError):
        host, process, *_ = _read(path)
        if time.time() - path.stat().st_mtime < _SILENT_BEATS * BEAT_SECONDS:
            return f"process {process} on {host}"
    return None


def _is_running(holder: list[str]) -> bool:
    """For a holder on this host."""
    try:
        os.kill(int(holder[1]), 0)
    except (ProcessLookupError, IndexError, ValueError, OverflowError):
        return False
    except PermissionError:
        pass
    return True


def _lock_path(results: Path) -> Path:
    return results.with_name(results.name + ".lock")


def _read(path: Path) -> list[str]:
    """Opens the file afresh, which makes NFS look past its cache."""
    try:
        return path.read_text(errors="replace").split()
    except OSError:
        return []
