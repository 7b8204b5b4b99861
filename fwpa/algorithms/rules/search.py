"""The search of a problem with rules."""

import math
import pickle
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.lp.general import Prices
from fwpa.algorithms.lp.mip import Mip
from fwpa.algorithms.rules.form import Form, make_form
from fwpa.algorithms.rules.ledger import Ledger
from fwpa.algorithms.runs.method import Search, Setting
from fwpa.pausing import Pausable


def begin_search(setting: Setting) -> Pausable[Search]:
    form = make_form(setting.knapsack, setting.lp.linear)
    yield
    return RuleSearch(setting, form, (yield from setting.lp.general()))


class RuleSearch:
    def __init__(self, setting: Setting, form: Form, lp: Prices) -> None:
        self._knapsack, self._form, self._seed = setting.knapsack, form, setting.seed
        self._ledger = Ledger(setting.budget, proven=lp.bound == -math.inf, evaluations=1)
        self._best: NDArray[np.int64] | None = None
        self._mip: Mip | None = None
        for row in [*setting.carried.get("population", ()), np.zeros(setting.knapsack.items)]:
            self.adopt(row)

    steps_done = property(lambda self: self._ledger.steps_done)
    evaluations = property(lambda self: self._ledger.evaluations)
    seconds = property(lambda self: self._ledger.seconds)
    proven_optimal = property(lambda self: self._ledger.proven)
    offline_performance = property(lambda self: self._ledger.offline_performance)

    def adopt(self, amounts: NDArray[Any]) -> None:
        knapsack, ledger, amounts = self._knapsack, self._ledger, amounts.astype(np.int64)
        selection = np.flatnonzero(amounts), amounts[amounts > 0]
        sense, value = -1 if knapsack.minimize else 1, knapsack.value(*selection)
        if not (sense * value <= sense * ledger.value or ledger.is_late) and knapsack.is_feasible(*selection):
            self._best = amounts
            ledger.book(value)

    def advance(self, seconds: float, trace: NDArray[np.float64]) -> int:
        ledger, begun = self._ledger, time.perf_counter()
        if ledger.left > 0 and not ledger.proven:
            if self._mip is None:
                limit: Any = (
                    {"seconds": 0.9 * ledger.left}
                    if ledger.is_timed
                    else {"nodes": int(ledger.left) // 100 + 1}
                )
                self._mip = Mip(self._knapsack, seed=self._seed, **limit)
            mip = self._mip
            mip.advance(seconds)
            if mip.best and (mip.finished or ledger.is_timed):
                self.adopt(mip.best.amounts)
            if mip.finished:
                ledger.proven = mip.proven and self._form.is_coarse
                if ledger.is_timed:
                    time.sleep(0 if ledger.proven else min(seconds, ledger.left))
                elif not ledger.proven:
                    ledger.evaluations += int(ledger.left)
        ledger.seconds += time.perf_counter() - begun
        return ledger.close_steps(trace)

    def charge(self, seconds: float) -> None:
        self._ledger.seconds += seconds

    def snapshot(self) -> bytes:
        return pickle.dumps((self._ledger, self._best))

    def restore(self, snapshot: bytes) -> None:
        self._ledger, self._best = pickle.loads(snapshot)

    def population(self) -> NDArray[Any]:
        rows = np.array([] if self._best is None else [self._best]).reshape(-1, self._knapsack.items)
        return rows.astype(np.bool_ if self._knapsack.quantities is None else np.int64)

    def solution(self) -> NDArray[Any] | None:
        return None if self._best is None else self.population()[0]
