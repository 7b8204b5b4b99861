"""The main thread of every rank but 0: it passes work to its worker, and the worker's news back."""

import time

from fwpa.parallel.messages import Order
from fwpa.parallel.stopping import GRACE_SECONDS, Stop
from fwpa.parallel.worker import Worker
from fwpa.parallel.world import Stopwatch, World, pause_after

_REPORT_SECONDS = 0.5
_LONGEST_PAUSE = 0.02


class LostRank(Exception):
    """A rank has died, and the launcher has not ended the job."""


def serve(world: World, worker: Worker, stop: Stop, silence: float) -> None:
    """Returns when rank 0 says that the job is over."""
    watch = Stopwatch()
    sent = 0.0
    computing = told_of_stop = sent_last = False
    while True:
        for _, message in world.receive():
            if message is Order.LEAVE:
                return
            if message is Order.STOP:
                stop.request("rank 0")
            else:
                worker.give(message)
                computing = True
        if stop.reason:
            worker.stop()

        quiet = watch.read() - sent
        if not world.delivered():
            if quiet > silence:
                raise LostRank(f"rank {world.rank} has had no answer from rank 0 for {silence:g} s")
            time.sleep(pause_after(quiet, _LONGEST_PAUSE))
            continue
        last = not sent_last and (worker.ended or stop.pending_for(GRACE_SECONDS))
        if last or worker.attention.is_set() or quiet > _REPORT_SECONDS or (stop.reason and not told_of_stop):
            report = worker.report()
            report.stop_reason, report.last = stop.reason, last
            world.send(0, report)
            sent = watch.read()
            computing &= not report.wants_work
            told_of_stop, sent_last = report.stop_reason is not None, sent_last or last
        else:
            worker.attention.wait(_LONGEST_PAUSE if computing else pause_after(quiet, _LONGEST_PAUSE))
