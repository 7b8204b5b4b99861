"""All ranks as rank 0 sees them, its own worker among them."""

from fwpa.parallel.messages import Order, Report
from fwpa.parallel.serving import LostRank
from fwpa.parallel.stopping import GRACE_SECONDS, Stop
from fwpa.parallel.worker import Worker
from fwpa.parallel.world import Stopwatch, World, pause_after

_LONGEST_PAUSE = 0.004
_PAUSE_ALONE = 0.05
_LAST_REPORT_SECONDS = GRACE_SECONDS + 0.4


class Pool:
    """`idle` holds the ranks that want work, and `active` those whose last report is still to come."""

    def __init__(self, world: World | None, worker: Worker, stop: Stop, silence: float) -> None:
        self.size = world.size if world else 1
        self.library = world.library if world else "none"
        self.idle: set[int] = set()
        self.active = set(range(self.size))
        self._world, self._worker, self._stop, self._silence = world, worker, stop, silence
        self._watch = Stopwatch()
        self._heard = dict.fromkeys(range(1, self.size), 0.0)
        self._last_request = self._last_roll_call = 0.0
        self._told_to_stop = False

    @property
    def unresponsive(self) -> bool:
        """Whether another rank has failed to answer a stop in time."""
        return self._stop.pending_for(_LAST_REPORT_SECONDS) and bool(self.active - {0})

    def poll(self, *, sleep: bool = True) -> list[tuple[int, Report]]:
        """The reports that have come in. If there are none, it sleeps a moment."""
        now = self._watch.read()
        if self._stop.reason and not self._told_to_stop:
            self._told_to_stop = True
            self._worker.stop()
            self._tell_all(Order.STOP)
        reports: list[tuple[int, Report]] = self._world.receive() if self._world else []
        self._heard.update((rank, now) for rank, _ in reports)
        last = 0 in self.active and (self._worker.ended or self._stop.pending_for(GRACE_SECONDS))
        own = self._worker.report()
        own.last = last
        if own.news or own.wants_work or own.last:
            reports.append((0, own))

        for rank, report in reports:
            if report.wants_work:
                self.idle.add(rank)
                self._last_request = now
            if report.last:
                self.active.discard(rank)
            if report.stop_reason:
                self._stop.request(report.stop_reason)
        self._call_roll(now)
        if sleep and not reports:
            pause = pause_after(now - self._last_request, _LONGEST_PAUSE) if self._world else _PAUSE_ALONE
            self._worker.attention.wait(pause)
        return reports

    def give(self, rank: int, assignment: object) -> None:
        self.idle.remove(rank)
        if self._world and rank > 0:
            self._world.send(rank, assignment)
        else:
            self._worker.give(assignment)

    def dismiss(self) -> None:
        self._tell_all(Order.LEAVE)

    def _tell_all(self, order: Order) -> None:
        if self._world:
            for rank in range(1, self.size):
                self._world.send(rank, order)

    def _call_roll(self, now: float) -> None:
        if now - self._last_roll_call > 0.5:
            self._last_roll_call = now
            for rank, heard in self._heard.items():
                if now - heard > self._silence:
                    raise LostRank(f"rank {rank} has been silent for {self._silence:g} s")
