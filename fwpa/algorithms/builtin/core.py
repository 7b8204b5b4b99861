"""fwpa-core: which items are in doubt after the LP, and what a proof of optimality has to show."""

import zlib
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.builtin.encoding import Encoding, encode
from fwpa.algorithms.builtin.moves import MOVES
from fwpa.algorithms.builtin.preparation import by_utility
from fwpa.algorithms.lp.relaxation import Relaxation
from fwpa.algorithms.rules.search import RuleSearch
from fwpa.algorithms.runs.method import Carried, Method, Search, Seat, Setting
from fwpa.kernels.core.schedule import CoreSearch
from fwpa.kernels.problem.landscape import Landscape
from fwpa.pausing import Pausable
from fwpa.problem.decimals import decimal_places
from fwpa.problem.knapsack import Knapsack
from fwpa.problem.rule_rows import RuleRows

# A row with room for this many more of its heaviest item is left out of the core's LP.
_SLACK_IN_ITEMS = 5
# With no more rows, the core's LP is quick even where the whole one was cut short.
_FEW_ROWS = 100
# So many of the best earlier selections may be starts for the swap search.
_WARM_STARTS = 16
# With fewer rows of two items than this, or than there are items, the plain search does as well.
_LEAST_CONFLICTS = 1000


@dataclass(frozen=True, eq=False)
class Plan:
    """Masks are in the input's order, `doubtful` in the landscape's, and values in the encoding's units."""

    doubtful: NDArray[np.intc]  # the usable items, most doubtful first
    size: int  # how many of them are the core
    fractional: int  # how many of them the LP takes a part of
    sparsity: float  # from 0, if half of the weights or more are not zero, to 1 for a tenth or less
    rows_an_item: float  # how many rows a doubtful item takes from
    priced_rows: int
    capacity_worth: NDArray[np.float64]  # of each row, at its LP price
    rows: NDArray[np.intc]
    rounded: NDArray[np.bool_]  # the LP solution, rounded down
    anchor: NDArray[np.bool_]  # its items outside the core
    warm_starts: NDArray[np.bool_]  # the best few earlier selections
    staleness: NDArray[np.float64]  # of each
    has_lp: bool
    has_core_lp: bool  # whether the core's own LP is worth solving
    bound: float
    outside_bound: float  # on selections that differ from the anchor outside the core
    least_gain: float  # by which a bound must pass the best value to leave room for a better one
    can_prove: bool
    order: NDArray[np.int64]  # the landscape's
    seat: Seat


class Core(Method):
    moves = MOVES

    def restated(self, knapsack: Knapsack) -> Knapsack:
        """A conflict graph that comes as capacities, as it does from an LP file, is searched as rules."""
        least = max(_LEAST_CONFLICTS, knapsack.items)
        if knapsack.constraints < least:
            return knapsack
        used = knapsack.weights != 0
        is_pair = np.count_nonzero(used, axis=1) == 2
        if (pairs := np.flatnonzero(is_pair)).size < least:
            return knapsack
        items = np.flatnonzero(used[pairs]) % knapsack.items
        weights, at_least = knapsack.weights[np.repeat(pairs, 2), items], np.full(len(pairs), -np.inf)
        rules = RuleRows(2 * np.arange(len(pairs) + 1), items, weights, at_least, knapsack.capacities[pairs])
        return knapsack.replace(
            weights=knapsack.weights[~is_pair],
            capacities=knapsack.capacities[~is_pair],
            resources=None,
            rules=knapsack.rule_rows + rules,
        )

    def begin(self, setting: Setting) -> Pausable[Search]:
        earlier = setting.carried.get("population", np.empty((0, setting.knapsack.items), np.bool_))
        if len(earlier):
            # Or going on from an answer would repeat the very search that gave it.
            salt = zlib.crc32(np.packbits(earlier[0] > 0).tobytes())
            seat = replace(setting.seat, seed=setting.seat.seed ^ salt)
            setting = replace(setting, seed=setting.seed ^ salt, seat=seat)
        if not setting.knapsack.is_plain:
            return RuleSearch(setting, (yield from setting.lp.general()))
        encoding = encode(setting.knapsack)
        yield
        relaxation = yield from setting.lp.over(encoding.profits > 0)
        order = by_utility(encoding, relaxation.costs)
        landscape = Landscape(encoding, order, True)
        yield
        plan = make_plan(setting.knapsack, encoding, relaxation, order, earlier, setting.seat)
        return CoreSearch(landscape, setting.budget, setting.seed, plan, earlier, self.moves)

    def carry(self, search: CoreSearch, setting: Setting) -> Carried:
        return {"population": search.elite() if setting.knapsack.is_plain else search.population()}


def make_plan(
    knapsack: Knapsack,
    encoding: Encoding,
    relaxation: Relaxation,
    order: NDArray[np.int64],
    earlier: NDArray[np.bool_],
    seat: Seat,
) -> Plan:
    usable = encoding.profits > 0
    rounded = usable & (relaxation.shares > 1 - 1e-9)
    fractional = usable & ~rounded & (relaxation.shares > 1e-9)
    doubt = np.where(fractional, 0.0, np.abs(knapsack.profits - relaxation.costs))
    ranked = _by_doubt(doubt, rounded, fractional, usable, 1e-12 * relaxation.bound)

    rows = _binding_rows(knapsack, relaxation, usable)
    size = max(min(2**15 // (len(rows) + 2), 2048), int(fractional.sum()) + 256)
    core, outside = ranked[:size], ranked[size:]
    anchor = rounded.copy()
    anchor[core] = False
    place = np.empty(knapsack.items, dtype=np.intc)
    place[order] = np.arange(knapsack.items)

    sample = knapsack.weights[np.ix_(rows, core[:128])]
    nonzero = int(np.count_nonzero(sample))
    sparsity = float(np.interp(nonzero / max(sample.size, 1), (0.1, 0.5), (1, 0)))
    rows_an_item = nonzero / max(int(sample.any(axis=0).sum()), 1)

    bound = relaxation.bound * encoding.profit_scale
    if encoding.exact_profits:
        grain = float(np.gcd.reduce(encoding.profits))
        # The margin is for rounding in the LP; there is no room for one where the grain is too fine.
        least_gain, can_prove = grain - min(1e-7 * bound, grain / 2), grain > 2e-12 * bound
    else:
        least_gain, can_prove = 1e-9 * bound, decimal_places(encoding.worth) != 0
    return Plan(
        doubtful=place[ranked],
        size=len(core),
        fractional=int(fractional.sum()),
        sparsity=sparsity,
        rows_an_item=rows_an_item,
        priced_rows=int(np.count_nonzero(relaxation.prices)),
        capacity_worth=relaxation.prices * knapsack.capacities * encoding.profit_scale,
        rows=rows,
        rounded=rounded,
        anchor=anchor,
        warm_starts=earlier[:_WARM_STARTS],
        staleness=_staleness(knapsack, relaxation, earlier[:_WARM_STARTS]) * encoding.profit_scale,
        has_lp=relaxation.solved,
        has_core_lp=relaxation.solved or len(rows) <= _FEW_ROWS,
        bound=bound,
        outside_bound=bound - doubt[outside].min(initial=np.inf) * encoding.profit_scale,
        least_gain=least_gain,
        can_prove=can_prove,
        order=order,
        seat=seat,
    )


def _by_doubt(
    doubt: NDArray[np.float64],
    rounded: NDArray[np.bool_],
    fractional: NDArray[np.bool_],
    usable: NDArray[np.bool_],
    noise: float,
) -> NDArray[np.int64]:
    """The usable items by rising reduced profit. Where many tie, chosen and unchosen ones alternate."""
    turn = np.where(rounded, np.cumsum(rounded), np.cumsum(~rounded)) * ~fractional
    ranked = np.lexsort((turn, np.where(doubt > noise, doubt, 0)))
    return ranked[usable[ranked]]


def _staleness(knapsack: Knapsack, relaxation: Relaxation, masks: NDArray[np.bool_]) -> NDArray[np.float64]:
    """How far each selection is from the LP's, at its prices. For one that fits, this is its gap."""
    if not len(masks):
        return np.empty(0)
    gains = knapsack.profits - relaxation.costs
    gainful = (gains > 0).astype(np.float64)
    # Only a few items differ from the LP's choice, and the others are added up once for all.
    differing = (masks != gainful).any(axis=0)
    changes = masks[:, differing] - gainful[differing]
    slack = knapsack.capacities - np.einsum("ij,j", knapsack.weights, gainful)
    slack = slack - np.einsum("kj,ij->ki", changes, knapsack.weights[:, differing])
    lost = -np.einsum("kj,j", changes, gains[differing])
    return lost + np.einsum("ki,i", np.abs(slack), relaxation.prices)


def _binding_rows(knapsack: Knapsack, relaxation: Relaxation, usable: NDArray[np.bool_]) -> NDArray[np.intc]:
    slack = knapsack.capacities - np.einsum("ij,j", knapsack.weights, relaxation.shares)
    heaviest = knapsack.weights.max(axis=1, where=usable, initial=0.0)
    return np.flatnonzero((slack < _SLACK_IN_ITEMS * heaviest) | (relaxation.prices > 0)).astype(np.intc)
