"""One attempt to solve a part exactly: by listing its selections if they are few, and else by HiGHS."""

import math

from fwpa.algorithms.lp.mip import Find, Mip
from fwpa.algorithms.rules.parts import Part
from fwpa.algorithms.rules.standing import Standing

_MOST_TRIES = 100  # of listed selections
_SECONDS_AN_ENTRY = 4e-6  # with less, HiGHS does not get past its presolve, in which it hears no stop
# About what a call takes, for budgets under which the clock must not matter.
_SET_UP_SECONDS, _ROOT_SECONDS_AN_ENTRY, _NODES_A_SECOND = 0.003, 2e-5, 2000
_EVALUATION_SECONDS = 2e-6
# With a good selection at hand, these take more time than the search that they would shorten.
_NEEDLESS_HEURISTICS = ("rins", "rens", "root_reduced_cost", "feasibility_jump")


class Call:
    """Once it is over, `is_solved` says that the part holds nothing better than the standing's best, and
    `is_sure` that a proof may rest on this."""

    def __init__(self, standing: Standing, part: Part, seconds: float, seed: int) -> None:
        self._standing, self._part, self._allowance = standing, part, seconds
        self._finds: list[Find] = []
        self.is_over, self.is_solved, self.is_sure, self.has_found = True, False, True, False
        self.work = _SET_UP_SECONDS
        if part.is_impossible or part.is_tiny:
            self.is_solved = part.is_impossible or self._try_all()
        elif part.entries * _SECONDS_AN_ENTRY > seconds:
            self.work = seconds
        else:
            self._mip, self.is_over = self._begin(seed), False

    def advance(self, seconds: float) -> None:
        """Lets HiGHS work. Its finds wait for `report`, so that the clock can be read in between."""
        self._finds += self._mip.advance(seconds)

    def report(self) -> None:
        standing, ledger, mip = self._standing, self._standing.ledger, self._mip
        # Under a counted budget, nothing may depend on where the pauses fall.
        while self._finds and (mip.finished or ledger.is_timed):
            self.has_found |= standing.offer(self._part.widened(self._finds.pop().amounts))
        if not mip.finished:
            return
        profit = -math.inf if mip.best is None else standing.profit_of(self._part.widened(mip.best.amounts))
        self.is_over, self.is_solved = True, mip.proven and profit == standing.profit
        self.is_sure = self.is_solved and standing.form.is_coarse(profit)
        if ledger.is_timed:
            self.work += mip.seconds
            ledger.evaluations += mip.nodes
        else:
            counted = _ROOT_SECONDS_AN_ENTRY * self._part.entries + mip.nodes / _NODES_A_SECOND
            self.work += min(counted, self._allowance)
            ledger.evaluations += int(min(self.work / _EVALUATION_SECONDS, ledger.left))

    def _begin(self, seed: int) -> Mip:
        knapsack, best = self._part.as_knapsack(), self._standing.best
        if self._standing.ledger.is_timed:
            mip = Mip(knapsack, seed=seed, seconds=self._allowance)
        else:
            mip = Mip(knapsack, seed=seed, nodes=math.ceil(_NODES_A_SECOND * self._allowance))
        if best is not None:
            for heuristic in _NEEDLESS_HEURISTICS:
                mip.model.highs.setOptionValue(f"mip_heuristic_run_{heuristic}", False)
            mip.offer(self._part.narrowed(best))
        return mip

    def _try_all(self) -> bool:
        """Whether that was done. Only rounding makes more than one try necessary."""
        standing = self._standing
        for tries, amounts in enumerate(self._part.listed()):
            if standing.profit_of(amounts) <= standing.profit - 2 * standing.form.profit_error:
                break
            if tries == _MOST_TRIES:
                return False
            self.has_found |= standing.offer(amounts)
        return True
