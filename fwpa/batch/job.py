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

from fwpa.batch.crew import Crew
from fwpa.batch.launcher import cap_threads, find_launch, join_world, silence_seconds
from fwpa.batch.lead import STOPPED, lead
from fwpa.batch.options import Options
from fwpa.batch.post import Post
from fwpa.batch.progress import say
from fwpa.batch.relay import LostRank, relay
from fwpa.batch.stopping import Stop
from fwpa.batch.worker import Worker
from fwpa.errors import InputError


def run_job(read_options: Callable[[], Options]) -> int:
    """The exit status. Only rank 0 has one to give: a launcher kills the other ranks when it sees the
    first, and rank 0 must have had its say by then."""
    stop = Stop()
    stop.catch_signals()
    cap_threads()
    launch = find_launch()
    try:
        silence = silence_seconds()
        post = join_world(launch)
    except InputError:
        if launch.rank == 0:
            raise
        return 0
    stop.catch_signals()  # again, since an MPI library may put in handlers of its own

    worker = Worker()
    try:
        if post and post.rank > 0:
            relay(post, worker, stop, silence)
            status = 0
        else:
            crew = Crew(post, worker, stop, silence)
            status = _lead_and_tell(read_options, crew, stop)
            if status == STOPPED and crew.unresponsive:
                _abort(post, status)
            crew.dismiss()
        worker.stop()
        if post and not post.part(silence):
            raise LostRank(f"a rank has been silent for {silence:g} s")
    except LostRank as error:
        say(f"fwpa: {error}, so the job ends. Finished runs are kept, and the same command resumes.")
        _abort(post, 1)
    except BaseException:
        if not post:
            raise
        say(traceback.format_exc())
        _abort(post, 1)
    if post:
        post.finalize()
        if status != 0:
            time.sleep(0.2)  # a rank that the launcher has to kill would replace this status with its own
    _leave_stragglers(status, under_mpi=post is not None)
    return status


def _lead_and_tell(read_options: Callable[[], Options], crew: Crew, stop: Stop) -> int:
    try:
        return lead(read_options(), crew, stop)
    except InputError as error:
        say(f"fwpa: {error}")
        return 2
    except SystemExit as request:  # argparse has printed its help or its complaint
        return request.code if isinstance(request.code, int) else 2


def _abort(post: Post | None, status: int) -> NoReturn:
    _flush()
    if post:
        time.sleep(0.1)  # for the launcher to pass on what was printed
        post.abort(status)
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
