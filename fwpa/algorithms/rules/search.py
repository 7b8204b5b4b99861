"""The search of a problem with rules: compiled moves and HiGHS take turns, and share the best selection."""

import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.lp.general import Prices
from fwpa.algorithms.rules.calls import Call
from fwpa.algorithms.rules.parts import Part, disputed, doubtful, tightened
from fwpa.algorithms.rules.schedule import ANNEALING, NEIGHBOURHOOD, PROOF, SWAPS, Schedule
from fwpa.algorithms.rules.standing import Standing
from fwpa.algorithms.runs.checkpoint import pack, unpack
from fwpa.algorithms.runs.ledger import Accounted, Ledger, population_of
from fwpa.algorithms.runs.method import Setting
from fwpa.kernels.rules.annealing import Annealing
from fwpa.kernels.rules.swaps import Swaps
from fwpa.seeds import derive_seed

_TURN_SECONDS = 0.001  # Python's part between two turns takes a hundredth of that
_NEIGHBOURHOOD_SECONDS = 0.03  # HiGHS needs a tenth of that to get going
_LEAST_SEARCH = 0.15  # of a budget of seconds: a caller would rather wait for it than get no real answer
_CROSSOVERS = 0.7  # of the neighbourhoods
_MOST_OF_THE_REST = 0.5  # of a budget of seconds, for one call: HiGHS may overrun its limit


class RuleSearch(Accounted):
    def __init__(self, setting: Setting, lp: Prices) -> None:
        self._standing, self._seed = Standing(setting, lp), setting.seed
        self._kernels = {SWAPS: Swaps(self._standing.board), ANNEALING: Annealing(self._standing.board)}
        self._schedule = Schedule(
            setting.seat.number == 0, setting.knapsack.items, self._standing.rules_an_item
        )
        self._call: Call | None = None
        self._first_offers = [*setting.carried.get("population", ()), np.zeros(setting.knapsack.items)]

    @property
    def ledger(self) -> Ledger:
        return self._standing.ledger

    def charge(self, seconds: float) -> None:
        """A new search is charged for its set-up, and only then is it known whether the earlier selections count."""
        ledger = self.ledger
        ledger.seconds += seconds
        if ledger.is_timed and ledger.budget.waits:
            ledger.seconds = min(ledger.seconds, (1 - _LEAST_SEARCH) * ledger.budget.amount)
        while self._first_offers:
            self.adopt(self._first_offers.pop(0))

    def snapshot(self) -> bytes:
        """A call of HiGHS that is under way is not part of it, and is made again."""
        header = self.ledger.state(), vars(self._schedule), self._standing.profit
        return pack(header, best=self.population(), board=self._standing.board.snapshot())

    def restore(self, snapshot: bytes) -> None:
        standing = self._standing
        (ledger, schedule, standing.profit), arrays = unpack(snapshot)
        standing.ledger, self._schedule = Ledger(self.ledger.budget, **ledger), Schedule(**schedule)
        standing.best = next(iter(arrays["best"].astype(np.int64)), None)
        standing.board.restore(arrays["board"].tobytes())
        self._first_offers = []

    def population(self) -> NDArray[Any]:
        return population_of(self._standing.best, self._standing.knapsack)

    def solution(self) -> NDArray[Any] | None:
        return None if self._standing.best is None else self.population()[0]

    def adopt(self, amounts: NDArray[Any]) -> None:
        """Takes the count of every item as the best selection, if it is better and keeps every rule."""
        self._standing.offer(amounts.astype(np.int64))

    def advance(self, seconds: float, trace: NDArray[np.float64]) -> int:
        ledger = self.ledger
        self._epoch, until = time.perf_counter() - ledger.seconds, ledger.seconds + seconds
        written = ledger.close_steps(trace)
        while ledger.steps_done < ledger.budget.steps and written < trace.shape[1]:
            if self._call is None:
                self._move = self._schedule.next_move(self._standing.best is not None)
                if self._move in self._kernels:
                    self._take_turn()
                else:
                    self._begin_call()
            else:
                pause = min(until - ledger.seconds, ledger.left if ledger.is_timed else seconds)
                self._call.advance(max(pause, _TURN_SECONDS / 10))
                self._tick()
                self._call.report()
            self._tick()
            if self._call and self._call.is_over:
                self._end_call(self._call)
            written += ledger.close_steps(trace[:, written:])
            if ledger.seconds >= until:
                break
        if ledger.steps_done == ledger.budget.steps:
            self._call = None
        return written

    def _tick(self) -> float:
        """Returns the seconds since the last tick."""
        ledger = self.ledger
        before, ledger.seconds = ledger.seconds, time.perf_counter() - self._epoch
        return ledger.seconds - before

    def _take_turn(self) -> None:
        ledger = self.ledger
        most = 2**62 if ledger.is_timed else int(ledger.left_in_step)
        done, counted = self._kernels[self._move].run(most, _TURN_SECONDS)
        ledger.evaluations += done
        measured = self._tick()
        self._schedule.book(self._move, measured if ledger.is_timed else counted, self._standing.collect())

    def _begin_call(self) -> None:
        standing, schedule = self._standing, self._schedule
        linear, best, seed = standing.form.outer, standing.best, derive_seed(self._seed, schedule.calls)
        box, seconds = standing.open_box(), schedule.proof_seconds
        if self._move == NEIGHBOURHOOD and best is not None:
            size, seconds, random = (
                int(schedule.neighbourhood),
                _NEIGHBOURHOOD_SECONDS,
                np.random.default_rng(seed),
            )
            if random.random() < _CROSSOVERS:
                box = disputed(box, best, standing.board.recent_counts(), size, random)
            else:
                box = doubtful(linear, box, best, standing.gains, size, random)
        else:
            box = tightened(linear, box)
        if standing.ledger.is_timed:
            seconds = min(seconds, _MOST_OF_THE_REST * standing.ledger.left)
        self._call = Call(standing, Part(linear, box), seconds, seed)

    def _end_call(self, call: Call) -> None:
        schedule, ledger, self._call = self._schedule, self.ledger, None
        schedule.calls += 1
        schedule.book(self._move, call.work, call.has_found)
        if self._move == PROOF:
            ledger.proven |= call.is_solved and call.is_sure and not ledger.is_late
        else:
            schedule.resize(call.is_solved, call.work / _NEIGHBOURHOOD_SECONDS)
