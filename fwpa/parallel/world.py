"""Messages between ranks, with no call that blocks: a blocking MPI call spins, and takes a core."""

import contextlib
import os
import pickle
import re
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

if TYPE_CHECKING:
    from mpi4py.MPI import Request

_MOST_A_POLL = 256
_MOST_BYTES_A_POLL = 4 << 20  # the rest waits with its senders, however many they are


class World:
    """The MPI world, once `start` has joined it. Only the main thread uses it."""

    rank: int
    size: int

    def __init__(self) -> None:
        import mpi4py

        # Finalizing at exit would make a rank that has failed wait for all the others.
        mpi4py.rc(initialize=False, finalize=False)
        from mpi4py import MPI

        self._mpi, self._comm = MPI, MPI.COMM_WORLD
        name, version = MPI.get_vendor()
        self.library = f"{name} {'.'.join(map(str, version))}"
        self.build = MPI.Get_library_version()
        self._outgoing: list[Request] = []
        self._incoming: list[tuple[int, Request, bytearray]] = []

    def start(self) -> None:
        if not self._mpi.Is_initialized():
            self._mpi.Init_thread(self._mpi.THREAD_FUNNELED)
        self.rank, self.size = self._comm.rank, self._comm.size
        _unlink_shared_memory()

    def send(self, rank: int, message: object) -> None:
        """Synchronous mode: delivery proves the receiver alive, and nothing piles up at its end."""
        self._outgoing.append(self._comm.Issend(pickle.dumps(message, pickle.HIGHEST_PROTOCOL), rank))

    def delivered(self) -> bool:
        self._outgoing = [request for request in self._outgoing if not request.Test()]
        return not self._outgoing

    def receive(self) -> list[tuple[int, Any]]:
        """The messages that have arrived, with their senders, in each sender's order."""
        self.delivered()
        status = self._mpi.Status()
        taken = sum(len(buffer) for _, _, buffer in self._incoming)
        while len(self._incoming) < _MOST_A_POLL and taken < _MOST_BYTES_A_POLL:
            # A probe that finds nothing may itself bring a message in, hence the second one.
            matched = self._comm.Improbe(status=status) or self._comm.Improbe(status=status)
            if not matched:
                break
            buffer = bytearray(status.Get_count())
            taken += len(buffer)
            self._incoming.append((status.Get_source(), matched.Irecv(buffer), buffer))
        arrived, waiting, held_up = [], [], set()
        for rank, request, buffer in self._incoming:
            if rank not in held_up and request.Test():
                arrived.append((rank, pickle.loads(buffer)))
            else:
                held_up.add(rank)
                waiting.append((rank, request, buffer))
        self._incoming = waiting
        return arrived

    def part(self, seconds: float) -> bool:
        """Waits until every rank is here with nothing in flight. False if that takes too long."""
        watch, barrier = Stopwatch(), None
        while watch.read() < seconds:
            self.receive()
            if barrier is None and self.delivered():
                barrier = self._comm.Ibarrier()
            if barrier is not None and barrier.Test() and not self._incoming:
                return True
            time.sleep(0.005)
        return False

    def finalize(self) -> None:
        self._mpi.Finalize()

    def abort(self, status: int) -> NoReturn:
        self._comm.Abort(status)


def _unlink_shared_memory() -> None:
    """MPICH 5 names a node's shared memory after the job and step, and removes it only on a clean exit. A
    job that is killed and requeued would meet its own remains, and fail to start. Once MPI is up, every rank
    has the memory mapped and needs its name no more."""
    with contextlib.suppress(OSError):
        for name in set(re.findall(rb"/dev/shm/mpich_shm_\w+$", Path("/proc/self/maps").read_bytes(), re.M)):
            os.unlink(name)


class Stopwatch:
    """Counts the time in which this process was running, so that a suspended job suspects no rank."""

    def __init__(self) -> None:
        self._last, self._total = time.monotonic(), 0.0

    def read(self) -> float:
        now = time.monotonic()
        self._total += min(now - self._last, 0.5)
        self._last = now
        return self._total


def pause_after(quiet_seconds: float, longest: float) -> float:
    """How long to sleep between polls: the longer nothing has come, the longer the sleep."""
    return min(longest, max(0.0001, quiet_seconds / 8))
