"""Turns a knapsack into the landscape that a kernel searches."""

from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.builtin.encoding import Encoding, encode
from fwpa.algorithms.lp.sifting import weighted_rows
from fwpa.algorithms.runs.method import Setting
from fwpa.kernels.problem.landscape import Landscape
from fwpa.pausing import Pausable
from fwpa.problem.knapsack import Knapsack

REPAIRS = ("drop", "refill", "dual")

_prepared: WeakKeyDictionary[Knapsack, dict[str, Landscape]] = WeakKeyDictionary()


def prepare(setting: Setting, repair: str) -> Pausable[Landscape]:
    knapsack, budget = setting.knapsack, setting.budget
    # Under a budget in seconds every run pays for its own preparation, and an LP that has been
    # begun may have been cut short.
    cache = {} if budget.unit == "seconds" or setting.lp.is_begun else _prepared.setdefault(knapsack, {})
    if repair not in cache:
        encoding = encode(knapsack)
        yield
        if repair == "dual":
            costs = (yield from setting.lp.over(encoding.profits > 0)).costs
            # The LP's fractional items tie, and their order must not hang on its rounding.
            costs = np.where(np.isclose(costs, knapsack.profits, rtol=1e-9, atol=0), knapsack.profits, costs)
        else:
            capacities = knapsack.capacities
            with np.errstate(all="ignore"):
                costs = weighted_rows(knapsack.weights, np.where(capacities > 0, 1 / capacities, 0))
        cache[repair] = Landscape(encoding, by_utility(encoding, costs), repair != "drop")
    return cache[repair]


def by_utility(encoding: Encoding, costs: NDArray[np.float64]) -> NDArray[np.int64]:
    """Items by falling profit for their cost, with those that can never be chosen last."""
    with np.errstate(all="ignore"):
        utility = np.where(encoding.profits > 0, np.fmax(encoding.worth / costs, 0), -1)
    return np.argsort(-utility, kind="stable")
