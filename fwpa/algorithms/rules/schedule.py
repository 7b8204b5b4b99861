"""Whose turn it is. Work is in seconds: measured under a budget of seconds, and else counted."""

import math
from dataclasses import dataclass, field

SWAPS, ANNEALING, NEIGHBOURHOOD, PROOF = range(4)

# Every move keeps a share, and the rest goes to those that have lately found better selections.
_USUAL_SHARES = (0.3, 0.08, 0.05)  # of the first three, in that order
_ANNEALING_A_RULE, _MOST_RULES = 0.04, 12  # more for each logical rule of an item: swaps weigh only budgets
_MEMORY = 0.7  # of the credit for earlier finds, at each new one
# The seconds that HiGHS gets for a proof, and the other moves' work before it. Most small models need the first,
# which should come at once; from the last on, both grow.
_PROOFS = ((0.02, 0.002), (0.2, 0.15), (0.5, 1.2))
_PROOF_GROWTH = 3
_FEW_ITEMS = 100  # with fewer, the other moves are done sooner, and the wait is shorter in proportion
_URGENT = 0.3  # of that wait, while there is no selection or the last proof has found a better one
_CROSSOVER_CREDIT = 0.4  # of annealing's, whose selections a neighbourhood combines
_LEAST_NEIGHBOURHOOD, _GROWTH = 20, 1.25
_FIRST_NEIGHBOURHOOD = 0.1  # after so much work


@dataclass
class Schedule:
    proves: bool  # in a team, only one worker does
    items: int
    rules_an_item: float  # logical ones
    work: float = 0.0
    proofs: int = 0
    neighbourhood: float = 100.0  # items
    calls: int = 0  # of HiGHS
    _proof_has_found: bool = False
    _served: list[float] = field(default_factory=lambda: [0.0] * len(_USUAL_SHARES))
    _credit: list[float] = field(default_factory=lambda: [0.0] * len(_USUAL_SHARES))

    @property
    def proof_seconds(self) -> float:
        return self._proof()[0]

    def next_move(self, has_selection: bool) -> int:
        is_urgent = not has_selection or (self._proof_has_found and self.proofs > 1)
        if self.proves and self.work >= self._proof()[1] * (_URGENT if is_urgent else 1):
            return PROOF
        if not has_selection or self.work < _FIRST_NEIGHBOURHOOD:
            self._served[NEIGHBOURHOOD] = math.nextafter(max(self._served), math.inf)
        return self._served.index(min(self._served))

    def book(self, move: int, work: float, has_found: bool) -> None:
        if move == PROOF:
            self.proofs, self._proof_has_found = self.proofs + 1, has_found
            return
        if has_found and self._served[move]:  # a first turn's find is no merit
            self._credit = [_MEMORY * credit for credit in self._credit]
            self._credit[move] += 1 - _MEMORY
        self.work += work
        self._served[move] += work / self._share(move)

    def resize(self, was_solved: bool, time_used: float) -> None:
        """The neighbourhood grows if it was solved in time, and faster if that took only a part of the time."""
        factor = _GROWTH ** (2 if time_used < 1 / 3 else 0.5) if was_solved else 1 / _GROWTH
        self.neighbourhood = max(min(self.neighbourhood * factor, self.items), _LEAST_NEIGHBOURHOOD)

    def _share(self, move: int) -> float:
        share = _USUAL_SHARES[move] + self._credit[move]
        if move == ANNEALING:
            return share + _ANNEALING_A_RULE * min(self.rules_an_item, _MOST_RULES)
        return share + (_CROSSOVER_CREDIT * self._credit[ANNEALING] if move == NEIGHBOURHOOD else 0)

    def _proof(self) -> tuple[float, float]:
        seconds, wait = _PROOFS[min(self.proofs, len(_PROOFS) - 1)]
        growth = _PROOF_GROWTH ** max(self.proofs + 1 - len(_PROOFS), 0)
        return seconds * growth, wait * growth * min(self.items / _FEW_ITEMS, 1)
