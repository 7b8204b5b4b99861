"""Messages between ranks, with no call that blocks: a blocking MPI call spins, and takes a core."""

import contextlib
import enum
import os
import pickle
import re
import sys
import time
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm, Request

_MOST_A_POLL = 256
_MOST_BYTES_A_POLL = 4 << 20  # the rest waits with its senders, however many they are
_PART_BYTES = 1 << 30  # MPI before version 4 counts a message's bytes in 32 bits


class Channel(enum.IntEnum):
    """Signs of life have a channel of their own, so that rank 0 can hear them while it takes in no news."""

    WORK = 0
    PULSE = 1


class World:
    """The ranks of a job, once `start` has joined them. Only the thread that made it uses it."""

    rank: int
    size: int

    def __init__(self, *, owns_process: bool) -> None:
        self._owns_process = owns_process
        self._mpi = _import_mpi(finalize_at_exit=not owns_process)
        self._comm = self._mpi.COMM_WORLD
        name, version = self._mpi.get_vendor()
        self.library = f"{name} {'.'.join(map(str, version))}"
        self.build = self._mpi.Get_library_version()
        self._outgoing: dict[Channel, list[Request]] = defaultdict(list)
        self._incoming: dict[Channel, list[tuple[int, Request, bytearray]]] = defaultdict(list)
        self._parts: dict[tuple[Channel, int], list[bytearray]] = {}

    @property
    def initialized(self) -> bool:
        return self._mpi.Is_initialized()

    @property
    def finalized(self) -> bool:
        return self._mpi.Is_finalized()

    def initialize(self) -> None:
        """Blocks, with the GIL held, until all the launcher's processes have called it."""
        # A caller may go on to use mpi4py, and expects its default level.
        self._mpi.Init_thread(self._mpi.THREAD_FUNNELED if self._owns_process else self._mpi.THREAD_MULTIPLE)
        _unlink_shared_memory()

    def start(self, comm: "Intracomm | None" = None) -> None:
        self._comm = self._comm if comm is None else comm
        self.rank, self.size = self._comm.rank, self._comm.size

    def duplicate(self) -> None:
        """Waits for all ranks, and keeps this job's messages apart from the caller's."""
        self._comm, request = self._comm.Idup()
        while not request.Test():
            time.sleep(0.002)

    def send(self, rank: int, message: object, channel: Channel = Channel.WORK) -> None:
        """Synchronous mode: delivery proves the receiver alive, and nothing piles up at its end."""
        data = memoryview(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
        for start in range(0, len(data) + 1, _PART_BYTES):  # a short part, even an empty one, is the last
            self._outgoing[channel].append(
                self._comm.Issend(data[start : start + _PART_BYTES], rank, channel)
            )

    def delivered(self, channel: Channel = Channel.WORK) -> bool:
        self._outgoing[channel] = [request for request in self._outgoing[channel] if not request.Test()]
        return not self._outgoing[channel]

    def receive(self, channel: Channel = Channel.WORK) -> list[tuple[int, Any]]:
        """The messages that have arrived, with their senders, in each sender's order."""
        self.delivered(channel)
        self._begin_receiving(channel)
        arrived, waiting, held_up = [], [], set()
        for rank, request, buffer in self._incoming[channel]:
            if rank in held_up or not request.Test():
                held_up.add(rank)
                waiting.append((rank, request, buffer))
            elif len(buffer) == _PART_BYTES:
                self._parts.setdefault((channel, rank), []).append(buffer)
            else:
                earlier = self._parts.pop((channel, rank), None)
                arrived.append((rank, pickle.loads(b"".join([*earlier, buffer]) if earlier else buffer)))
        self._incoming[channel] = waiting
        return arrived

    def part(self, seconds: float) -> bool:
        """Waits until every rank is here with nothing in flight. False if that takes too long."""
        watch, barrier = Stopwatch(), None
        while watch.read() < seconds:
            for channel in Channel:
                self.receive(channel)
            if barrier is None and all(map(self.delivered, Channel)):
                barrier = self._comm.Ibarrier()
            if barrier is not None and barrier.Test() and not any(self._incoming.values()):
                return True
            time.sleep(0.005)
        return False

    def free(self) -> None:
        """Undoes `duplicate`."""
        self._comm.Free()

    def finalize(self) -> None:
        self._mpi.Finalize()

    def abort(self, status: int) -> NoReturn:
        self._comm.Abort(status)
        os._exit(status)  # the standard promises only an attempt

    def abort_at_exit(self) -> None:
        """Finalizing would make a rank that has failed wait for all the others."""
        from mpi4py.run import set_abort_status

        set_abort_status(1)

    def _begin_receiving(self, channel: Channel) -> None:
        incoming, status = self._incoming[channel], self._mpi.Status()
        taken = sum(len(buffer) for _, _, buffer in incoming)
        while len(incoming) < _MOST_A_POLL and taken < _MOST_BYTES_A_POLL:
            # A probe that finds nothing may itself bring a message in, hence the second one.
            probe = self._comm.Improbe
            matched = probe(tag=channel, status=status) or probe(tag=channel, status=status)
            if not matched:
                break
            buffer = bytearray(status.Get_count())
            taken += len(buffer)
            incoming.append((status.Get_source(), matched.Irecv(buffer), buffer))


def _import_mpi(*, finalize_at_exit: bool) -> Any:
    """mpi4py's module, without its habit of initializing MPI at once."""
    import mpi4py

    if "mpi4py.MPI" not in sys.modules:
        mpi4py.rc(initialize=False, finalize=finalize_at_exit)
    from mpi4py import MPI

    return MPI


def caller_uses_mpi() -> bool:
    """Whether this program has initialized MPI, and has company."""
    mpi = sys.modules.get("mpi4py.MPI")
    return bool(mpi and mpi.Is_initialized() and not mpi.Is_finalized() and mpi.COMM_WORLD.size > 1)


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
