"""One writer to a results file, also where the file system has no locks that span nodes."""

import contextlib
import fcntl
import os
import socket
import threading
import time
import uuid
from pathlib import Path

from fwpa.errors import InputError

BEAT_SECONDS = 2.0
_SILENT_BEATS = 3


class WriterLock:
    """Holds `<results>.lock`, so that the results file itself stays free for readers to lock.

    The kernel's lock ends with its process. Where it is missing, or known to one node only, a holder shows
    itself by a count that it keeps raising in the lock file.
    """

    def __init__(self, results: Path) -> None:
        self._results, self._path = results, _lock_path(results)
        self._name = f"{socket.gethostname()} {os.getpid()} {uuid.uuid4().hex}"
        self._beats = 0
        self._taken_over = False
        self._released = threading.Event()
        try:
            self._descriptor, locked = self._open()
            try:
                self._claim(locked)
            except BaseException:
                os.close(self._descriptor)
                raise
        except OSError as error:
            raise InputError(f"cannot write {results}: {error.strerror}") from None
        self._heart = threading.Thread(target=self._keep_beating, name="lock", daemon=True)
        self._heart.start()

    def __enter__(self) -> "WriterLock":
        return self

    def __exit__(self, *exception: object) -> None:
        self._released.set()
        self._heart.join()
        if not self._taken_over:
            with contextlib.suppress(OSError):
                self._path.unlink()
        os.close(self._descriptor)

    def check(self) -> None:
        if self._taken_over:
            raise OSError("another writer took it over while this one was not responding")

    def _open(self) -> tuple[int, bool]:
        """The lock file, and whether the kernel locked it."""
        while True:
            descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                os.close(descriptor)
                raise self._refusal() from None
            except OSError:
                return descriptor, False
            # A holder on its way out may have removed the file since it was opened here.
            with contextlib.suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(descriptor), self._path.stat()):
                    return descriptor, True
            os.close(descriptor)

    def _claim(self, locked: bool) -> None:
        earlier = _read(self._path)
        if earlier and not (locked and earlier[0] == socket.gethostname()):
            for _ in range(10 * _SILENT_BEATS):
                time.sleep(BEAT_SECONDS / 10)
                if _read(self._path) != earlier:
                    raise self._refusal()
        try:
            self._beat()
        except OSError:
            self._path.unlink()
            raise
        if not locked:
            time.sleep(BEAT_SECONDS / 4)  # of two that start together, the later name stays
            if self._names_another():
                raise self._refusal()

    def _keep_beating(self) -> None:
        while not self._released.wait(BEAT_SECONDS):
            if self._names_another():
                self._taken_over = True
                return
            with contextlib.suppress(OSError):  # the results' own writes report a failing disk
                self._beat()

    def _beat(self) -> None:
        self._beats += 1
        os.pwrite(self._descriptor, f"{self._name} {self._beats}".ljust(255).encode() + b"\n", 0)
        os.fsync(self._descriptor)

    def _names_another(self) -> bool:
        return _read(self._path)[:3] not in ([], self._name.split())

    def _refusal(self) -> InputError:
        return InputError(
            f"{self._results} is being written by {live_writer(self._results) or 'another process'}; "
            "wait for it, or give this job another file with -o"
        )


def live_writer(results: Path) -> str | None:
    """The process that has shown signs of writing in the last few seconds, if there is one."""
    path = _lock_path(results.resolve())
    with contextlib.suppress(OSError, ValueError):
        host, process, *_ = _read(path)
        if time.time() - path.stat().st_mtime < _SILENT_BEATS * BEAT_SECONDS:
            return f"process {process} on {host}"
    return None


def _lock_path(results: Path) -> Path:
    return results.with_name(results.name + ".lock")


def _read(path: Path) -> list[str]:
    """Opens the file afresh, which makes NFS look past its cache."""
    try:
        return path.read_text(errors="replace").split()
    except OSError:
        return []
