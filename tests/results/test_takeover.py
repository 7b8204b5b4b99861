"""A lock that the kernel still holds for a writer on another host, as NFS does after that host has died."""

import contextlib
import errno
import fcntl
import os
import shutil
import socket

import pytest

from fwpa.errors import InputError
from fwpa.results import lock


@pytest.fixture
def results(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "BEAT_SECONDS", 0.05)
    (tmp_path / "r.h5").write_bytes(b"earlier runs")
    return tmp_path / "r.h5"


@contextlib.contextmanager
def kept_flock(results, holder):
    with open(f"{results}.lock", "w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        print(holder, "0123abcd 17", file=file, flush=True)
        yield


@pytest.mark.parametrize("holder", ["dead-node 1", f"{socket.gethostname()} {2**22 + 1}"])
def test_a_holder_whose_count_stands_still_is_dead(results, holder):
    with kept_flock(results, holder):
        with lock.WriterLock(results) as successor:
            successor.confirm()
            with pytest.raises(InputError, match="is being written by"):
                lock.WriterLock(results)
        assert os.listdir(results.parent) == ["r.h5"]
    assert results.read_bytes() == b"earlier runs"


def test_a_suspended_holder_on_this_host_is_not(results):
    with (
        kept_flock(results, f"{socket.gethostname()} {os.getpid()}"),
        pytest.raises(InputError, match="being written"),
    ):
        lock.WriterLock(results)


@pytest.mark.parametrize("successor_has_ended", [False, True])
def test_a_holder_that_wakes_cannot_reach_the_file(results, monkeypatch, successor_has_ended):
    with monkeypatch.context() as stalled:
        stalled.setattr(lock.socket, "gethostname", lambda: "stalled-node")
        stalled.setattr(lock.WriterLock, "_keep_beating", lambda self: None)
        sleeper = lock.WriterLock(results)
    with contextlib.ExitStack() as stack, open(results, "r+b", buffering=0) as open_before:
        successor = stack.enter_context(lock.WriterLock(results))
        if successor_has_ended:
            stack.close()
        with sleeper:
            open_before.write(b"late")
            with pytest.raises(OSError, match="took it over"):
                sleeper.check()
        assert results.read_bytes() == b"earlier runs"
        if not successor_has_ended:
            successor.confirm()


def test_without_room_for_the_copy_nothing_is_taken_over(results, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(shutil, "copyfileobj", full)
    with kept_flock(results, "dead-node 1"):
        for _ in range(2):
            with pytest.raises(InputError, match=r"No space left.*dead-node.*remove .*r\.h5\.lock"):
                lock.WriterLock(results)
    assert sorted(os.listdir(results.parent)) == ["r.h5", "r.h5.lock"]
