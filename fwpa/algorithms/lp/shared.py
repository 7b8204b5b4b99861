"""One environment's LP, shared by all who need it: the bound of an answer, a repair's order, fwpa-core."""

import math
import time
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.lp.general import Prices, price_rows
from fwpa.algorithms.lp.linear import Linear
from fwpa.algorithms.lp.relaxation import Relaxation, relax
from fwpa.pausing import Pausable
from fwpa.problem.knapsack import Knapsack

_MOST_OF_A_BUDGET = 0.6
_MOST_WITH_RULES = 0.3  # their search can do more without prices
_PATIENCE = 0.5  # seconds, under a counted budget, where the clock cannot end the LP
_SECOND_LP = 0.3  # of the first one's time
_SET_UP_SECONDS_A_WEIGHT = 6e-8


class SharedLp:
    """Solves nothing until it is asked. `budget_seconds` are those of the whole search."""

    def __init__(self, knapsack: Knapsack, budget_seconds: float = math.inf) -> None:
        # Leaves room for estimating prices if the LP is cut short, and for the rest of the set-up.
        spare = max(0.0, budget_seconds - _SET_UP_SECONDS_A_WEIGHT * knapsack.weights.size)
        self._seconds = min(_MOST_OF_A_BUDGET * budget_seconds, 0.8 * spare)
        self._knapsack, self._budget_seconds = knapsack, budget_seconds
        self._general: Prices | None = None
        self._whole: Relaxation | None = None
        self._given_up = False
        self.is_begun = False
        self.was_cut_short = False

    def whole(self) -> Pausable[Relaxation]:
        if self._whole is None:
            self._whole = yield from self._solve(None, self._seconds)
        return self._whole

    def over(self, usable: NDArray[np.bool_]) -> Pausable[Relaxation]:
        """Without the items that can never be chosen, which the whole one may take a share of."""
        known = self._whole
        if known is not None and not (known.solved and known.shares[~usable].any()):
            return known
        return (yield from self._solve(usable, self._seconds * (1 if known is None else _SECOND_LP)))

    @cached_property
    def linear(self) -> Linear:
        return Linear.of(self._knapsack)

    def general(self) -> Pausable[Prices]:
        """For a problem that is not plain."""
        if self._general is None:
            deadline = time.perf_counter() + _MOST_WITH_RULES * self._budget_seconds
            self._general = yield from price_rows(
                self.linear,
                lambda: 0 if self._given_up else deadline - time.perf_counter(),
                math.inf if math.isfinite(deadline) else _PATIENCE,
            )
            self.was_cut_short |= not self._general.solved and (self._given_up or math.isfinite(deadline))
        return self._general

    def give_up(self) -> None:
        """From now on, estimates will do."""
        self._given_up = True

    def _solve(self, allowed: NDArray[np.bool_] | None, seconds: float) -> Pausable[Relaxation]:
        self.is_begun = True
        relaxation = yield from relax(self._knapsack, allowed, seconds, lambda: self._given_up)
        self.was_cut_short |= not relaxation.solved
        return relaxation
