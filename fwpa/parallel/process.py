"""One process of a job, from joining the others to leaving with them. It never leaves them hanging."""

import contextlib
import ctypes
import os
import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import NoReturn

from fwpa.console import say
from fwpa.errors import InputError
from fwpa.parallel.launcher import cap_threads, find_launch, join_world, silence_seconds
from fwpa.parallel.pool import Pool
from fwpa.parallel.serving import LostRank, serve
from fwpa.parallel.stopping import STOPPED, Stop
from fwpa.parallel.worker import Worker
from fwpa.parallel.world import World


def run_command(manage: Callable[[Pool, Stop], int], make_worker: Callable[[], Worker]) -> int:
    """The exit status. Only rank 0 has one to give: a launcher kills the other ranks when it sees the
    first, and rank 0 must have had its say by then."""
    stop = Stop()
    stop.catch_signals()
    cap_threads()
    launch = find_launch()
    try:
        silence = silence_seconds()
        world = join_world(launch)
    except InputError:
        if launch.rank == 0:
            raise
        return 0
    stop.catch_signals()  # again, since an MPI library may put in handlers of its own

    worker = make_worker()
    try:
        if world and world.rank > 0:
            serve(world, worker, stop, silence)
            status = 0
        else:
            pool = Pool(world, worker, stop, silence)
            status = _manage_and_tell(manage, pool, stop)
            if status == STOPPED and pool.unresponsive:
                _abort(world, status)
            pool.dismiss()
        worker.stop()
        if world and not world.part(silence):
            raise LostRank(f"a rank has been silent for {silence:g} s")
    except LostRank as error:
        say(f"fwpa: {error}, so the job ends. Finished runs are kept, and the same command resumes.")
        _abort(world, 1)
    except BaseException:
        if not world:
            raise
        say(traceback.format_exc())
        _abort(world, 1)
    if world:
        world.finalize()
        if status != 0:
            time.sleep(0.2)  # a rank that the launcher has to kill would replace this status with its own
    _leave_stragglers(status, under_mpi=world is not None)
    return status


def _manage_and_tell(manage: Callable[[Pool, Stop], int], pool: Pool, stop: Stop) -> int:
    try:
        return manage(pool, stop)
    except InputError as error:
        say(f"fwpa: {error}")
        return 2
    except SystemExit as request:  # argparse has printed its help or its complaint
        return request.code if isinstance(request.code, int) else 2


def _abort(world: World | None, status: int) -> NoReturn:
    _flush()
    if world:
        time.sleep(0.1)  # for the launcher to pass on what was printed
        world.abort(status)
    os._exit(status)


def _leave_stragglers(status: int, *, under_mpi: bool) -> None:
    """Exits at once if a thread is still inside a library, which Python's own shutdown would wait for or
    pull from under it."""
    for thread in threading.enumerate():
        if thread.name in ("worker", "preparation"):
            thread.join(0.05)
            if thread.is_alive():
                _flush()
                if under_mpi:
                    # MPICH takes leave of its launcher in a C exit handler, which os._exit would skip.
                    ctypes.PyDLL(None).exit(status)
                os._exit(status)


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
