"""A job as a call in someone else's program, which it leaves as it found it."""

import signal
from typing import Any

from fwpa.parallel.job import Job, part, take_part
from fwpa.parallel.launcher import join_world, silence_seconds
from fwpa.parallel.stopping import Stop, Stopped


def run_call(job: Job, comm: Any = None) -> Any:
    """Returns or raises on every rank what the manager does. `comm` is an mpi4py communicator."""
    stop, silence = Stop(), silence_seconds()
    world = join_world(owns_process=False, comm=comm)
    with stop.catching_signals():
        try:
            ending = take_part(job, world, stop, silence)
            if world:
                part(world, silence)
                world.free()
        except BaseException:
            if world:
                world.abort_at_exit()
            raise
    if stop.reason == signal.SIGINT.name and (ending.error is None or isinstance(ending.error, Stopped)):
        raise KeyboardInterrupt(*(ending.error.args if ending.error else ()))
    if ending.error:
        raise ending.error
    return ending.value
