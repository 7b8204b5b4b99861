"""Turns a knapsack into the landscape that a kernel searches."""

import math
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.builtin.encoding import Encoding, encode
from fwpa.algorithms.lp.relaxation import Relaxation, relax
from fwpa.algorithms.lp.sifting import weighted_rows
from fwpa.algorithms.native import kernels
from fwpa.algorithms.runs.budget import Budget
from fwpa.algorithms.runs.method import Setting
from fwpa.pausing import Pausable
from fwpa.problem.knapsack import Knapsack

REPAIRS = ("drop", "refill", "dual")
_SET_UP_SECONDS_A_WEIGHT = 6e-8

_prepared: WeakKeyDictionary[Knapsack, dict[str, kernels.Landscape]] = WeakKeyDictionary()


def prepare(setting: Setting, repair: str) -> Pausable[kernels.Landscape]:
    knapsack, budget = setting.knapsack, setting.budget
    # Under a budget in seconds every run pays for its own preparation; a caller's LP may have been cut short.
    cache = {} if budget.unit == "seconds" or setting.relaxation else _prepared.setdefault(knapsack, {})
    if repair not in cache:
        encoding = encode(knapsack)
        yield
        if repair == "dual":
            costs = (yield from usable_relaxation(setting, encoding)).costs
            # The LP's fractional items tie, and their order must not hang on its rounding.
            costs = np.where(np.isclose(costs, knapsack.profits, rtol=1e-9, atol=0), knapsack.profits, costs)
        else:
            capacities = knapsack.capacities
            with np.errstate(all="ignore"):
                costs = weighted_rows(knapsack.weights, np.where(capacities > 0, 1 / capacities, 0))
        cache[repair] = kernels.Landscape(encoding, by_utility(encoding, costs), repair != "drop")
    return cache[repair]


def usable_relaxation(setting: Setting, encoding: Encoding) -> Pausable[Relaxation]:
    """The relaxation without the items that can never be chosen, which the plain one may take a share of."""
    usable, known = encoding.profits > 0, setting.relaxation
    if known is not None and not (known.solved and known.shares[~usable].any()):
        return known
    share_left = 1.0 if known is None else 0.3
    return (yield from relax(setting.knapsack, usable, share_left * setting.lp_seconds))


def lp_seconds(budget: Budget, knapsack: Knapsack) -> float:
    """Leaves room for estimating prices if the LP is cut short, and for the rest of the set-up."""
    if budget.unit != "seconds":
        return math.inf
    spare = max(0.0, budget.amount - _SET_UP_SECONDS_A_WEIGHT * knapsack.weights.size)
    return min(0.6 * budget.amount, 0.8 * spare)


def by_utility(encoding: Encoding, costs: NDArray[np.float64]) -> NDArray[np.int64]:
    """Items by falling profit for their cost, with those that can never be chosen last."""
    with np.errstate(all="ignore"):
        utility = np.where(encoding.profits > 0, np.fmax(encoding.worth / costs, 0), -1)
    return np.argsort(-utility, kind="stable")
