"""The search of a problem with rules: compiled moves and HiGHS take turns, and share the best selection."""

import math
import pickle
import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.lp.general import Prices
from fwpa.algorithms.lp.linear import Integers, Linear
from fwpa.algorithms.lp.mip import Find, Mip
from fwpa.algorithms.rules.exact import Part, affordable, disputed, doubtful
from fwpa.algorithms.rules.form import Form, make_form
from fwpa.algorithms.rules.ledger import Ledger
from fwpa.algorithms.rules.schedule import ANNEALING, NEIGHBOURHOOD, PROOF, SWAPS, Schedule
from fwpa.algorithms.runs.method import Search, Setting
from fwpa.kernels.rules.annealing import Annealing
from fwpa.kernels.rules.board import Board
from fwpa.kernels.rules.swaps import Swaps
from fwpa.pausing import Pausable
from fwpa.seeds import derive_seed

_TURN_SECONDS = 0.001
_EVALUATION_SECONDS = 2e-6  # what HiGHS's work is counted in
_NEIGHBOURHOOD_SECONDS = 0.03
_CROSSOVERS = 0.7  # of the neighbourhoods
_SET_UP_SECONDS = 0.003  # of a call of HiGHS, as counted work
_MOST_TRIES = 100
_SECONDS_AN_ENTRY = 4e-6  # with less, HiGHS does not get past its presolve, in which it hears no stop
_MOST_OF_THE_REST = 0.5  # of a budget of seconds, for one call of HiGHS


def begin_search(setting: Setting) -> Pausable[Search]:
    lp = yield from setting.lp.general()
    form = make_form(setting.knapsack, setting.lp.linear)
    yield
    return RuleSearch(setting, form, lp)


def logical_rows(linear: Linear) -> NDArray[np.bool_]:
    """Rows of two items, and groups of which at most one may be taken."""
    uneven = linear.by_row((linear.weights != linear.largest[linear.rows]).astype(np.float64))
    return (linear.sizes <= 2) | ((uneven == 0) & (linear.high < 2 * linear.largest))


@dataclass
class _Job:
    """A call of HiGHS that is under way."""

    move: int
    part: Part
    mip: Mip
    allowance: float
    profit_before: float
    finds: list[Find] = field(default_factory=list)  # not yet looked at


class RuleSearch:
    def __init__(self, setting: Setting, form: Form, lp: Prices) -> None:
        self._knapsack, self._form, self._seed = setting.knapsack, form, setting.seed
        prices = form.outer.usable(lp.prices * form.profit_scale / form.row_scale)
        self._bound, self._gains = form.outer.bound(prices), form.outer.gains(prices)
        earlier = list(setting.carried.get("population", ()))
        start = earlier[0] if len(earlier) else None
        self._board = Board(form.inner, logical_rows(form.inner), prices, lp.shares, start, setting.seed)
        self._moves = {SWAPS: Swaps(self._board), ANNEALING: Annealing(self._board)}
        self._ledger = Ledger(setting.budget, evaluations=1, proven=lp.bound == -math.inf)
        self._schedule = Schedule(proves=setting.seat.number == 0)
        self._best: Integers | None = None
        self._profit = -math.inf
        self._job: _Job | None = None
        self._first_offers = [*earlier, np.zeros(setting.knapsack.items)]

    @property
    def steps_done(self) -> int:
        return self._ledger.steps_done

    @property
    def evaluations(self) -> int:
        return self._ledger.evaluations

    @property
    def seconds(self) -> float:
        return self._ledger.seconds

    @property
    def proven_optimal(self) -> bool:
        return self._ledger.proven

    @property
    def offline_performance(self) -> float:
        return self._ledger.offline_performance

    def charge(self, seconds: float) -> None:
        """A new search is charged for its set-up, and only then is it known whether the earlier selections count."""
        self._ledger.seconds += seconds
        while self._first_offers:
            self.adopt(self._first_offers.pop(0))

    def snapshot(self) -> bytes:
        """A call of HiGHS that is under way is not part of it, and is made again."""
        return pickle.dumps((self._ledger, self._schedule, self._best, self._profit, self._board.snapshot()))

    def restore(self, snapshot: bytes) -> None:
        self._ledger, self._schedule, self._best, self._profit, board = pickle.loads(snapshot)
        self._board.restore(board)

    def population(self) -> NDArray[Any]:
        rows = np.array([] if self._best is None else [self._best]).reshape(-1, self._knapsack.items)
        return rows.astype(np.bool_ if self._knapsack.quantities is None else np.int64)

    def solution(self) -> NDArray[Any] | None:
        return None if self._best is None else self.population()[0]

    def adopt(self, amounts: NDArray[Any]) -> None:
        """Takes the count of every item as the best selection, if it is better and keeps every rule."""
        self._take(amounts.astype(np.int64), is_checked=False)

    def advance(self, seconds: float, trace: NDArray[np.float64]) -> int:
        ledger = self._ledger
        self._epoch, until = time.perf_counter() - ledger.seconds, ledger.seconds + seconds
        written = ledger.close_steps(trace)
        while ledger.steps_done < ledger.budget.steps and written < trace.shape[1]:
            if self._job is not None:
                self._follow(self._job, until - ledger.seconds)
            elif (move := self._schedule.next_move(self._best is not None)) in self._moves:
                self._turn(move)
            else:
                self._ask_highs(move)
            self._tick()
            written += ledger.close_steps(trace[:, written:])
            if ledger.seconds >= until:
                break
        if ledger.steps_done == ledger.budget.steps:
            self._job = None
        return written

    def _tick(self) -> float:
        """Returns the seconds since the last tick."""
        before, self._ledger.seconds = self._ledger.seconds, time.perf_counter() - self._epoch
        return self._ledger.seconds - before

    def _turn(self, move: int) -> None:
        ledger, before = self._ledger, self._profit
        done, work = self._moves[move].run(
            2**62 if ledger.is_timed else int(ledger.left_in_step), _TURN_SECONDS
        )
        ledger.evaluations += done
        measured = self._tick()
        if self._board.profit > before:
            self._take(self._board.amounts(), self._form.is_safe)
            if self._profit == before:
                self._board.replace_best(
                    np.zeros(self._knapsack.items) + (self._best is not None and self._best), before
                )
        self._schedule.book(move, measured if ledger.is_timed else work, self._profit > before)

    def _take(self, amounts: Integers, is_checked: bool) -> None:
        knapsack, ledger = self._knapsack, self._ledger
        selection = np.flatnonzero(amounts), amounts[amounts > 0]
        value, profit = knapsack.value(*selection), self._profit_of(amounts)
        if (value >= ledger.value if knapsack.minimize else value <= ledger.value) or ledger.is_late:
            return
        if is_checked or knapsack.is_feasible(*selection):
            self._best, self._profit = amounts, profit
            self._board.replace_best(amounts.astype(np.float64), profit)
            ledger.book(value)
            ledger.proven |= self._bound < self._form.cutoff(profit)

    def _ask_highs(self, move: int) -> None:
        ledger, schedule, linear, best = self._ledger, self._schedule, self._form.outer, self._best
        seed = derive_seed(self._seed, schedule.jobs)
        gap = math.inf if best is None else self._bound - self._form.cutoff(self._profit)
        box, allowance = affordable(linear, self._gains, gap, best), schedule.proof_seconds
        if move == NEIGHBOURHOOD and best is not None:
            size, allowance = int(schedule.neighbourhood), _NEIGHBOURHOOD_SECONDS
            random = np.random.default_rng(seed)
            if random.random() < _CROSSOVERS:
                box = disputed(box, best, self._board.recent_counts(), size, random)
            else:
                box = doubtful(linear, box, best, self._gains, size, random)
        part = Part(linear, box)
        if ledger.is_timed:
            allowance = min(allowance, _MOST_OF_THE_REST * ledger.left)
        if part.is_impossible or part.is_tiny:
            before = self._profit
            is_settled = part.is_impossible or self._try_all(part)
            self._end_job(move, is_settled, _SET_UP_SECONDS, self._profit > before)
        elif part.entries * _SECONDS_AN_ENTRY > allowance:
            self._end_job(move, False, _NEIGHBOURHOOD_SECONDS, False)
        else:
            mip = part.solver(best, seed, allowance, ledger.is_timed)
            self._job = _Job(move, part, mip, allowance, self._profit)

    def _try_all(self, part: Part) -> bool:
        """Whether that was done. Only rounding makes more than one try necessary."""
        for tries, amounts in enumerate(part.listed()):
            if self._profit_of(amounts) <= self._profit - 2 * self._form.profit_error:
                break
            if tries == _MOST_TRIES:
                return False
            self.adopt(amounts)
        return True

    def _profit_of(self, amounts: Integers) -> float:
        return float((self._form.outer.profits * amounts).sum())

    def _follow(self, job: _Job, seconds: float) -> None:
        ledger, mip = self._ledger, job.mip
        job.finds += mip.advance(max(min(seconds, ledger.left) if ledger.is_timed else seconds, 1e-4))
        self._tick()
        # Under a counted budget, nothing may depend on where the pauses fall.
        while job.finds and (mip.finished or ledger.is_timed):
            self.adopt(job.part.widened(job.finds.pop().amounts))
        if not mip.finished:
            return
        profit = -math.inf if mip.best is None else self._profit_of(job.part.widened(mip.best.amounts))
        is_settled = mip.proven and profit == self._profit
        work = mip.seconds if ledger.is_timed else min(job.part.counted_seconds(mip.nodes), job.allowance)
        ledger.evaluations += mip.nodes if ledger.is_timed else int(min(work / _EVALUATION_SECONDS, ledger.left))
        is_trusted = job.move != PROOF or self._form.is_coarse(self._profit)
        self._end_job(job.move, is_settled and is_trusted, work, self._profit > job.profit_before)

    def _end_job(self, move: int, is_settled: bool, work: float, has_found: bool) -> None:
        schedule, self._job = self._schedule, None
        schedule.jobs += 1
        schedule.book(move, work, has_found)
        if move == PROOF:
            self._ledger.proven |= is_settled and not self._ledger.is_late
        else:
            schedule.resize(is_settled, work / _NEIGHBOURHOOD_SECONDS, self._knapsack.items)
