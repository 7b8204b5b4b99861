"""The best selection of a search, and the bound on it."""

import math

import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.lp.general import Prices
from fwpa.algorithms.lp.linear import Integers, Linear
from fwpa.algorithms.rules.form import make_form
from fwpa.algorithms.rules.parts import Box, affordable
from fwpa.algorithms.runs.ledger import Ledger
from fwpa.algorithms.runs.method import Setting
from fwpa.kernels.rules.board import Board


class Standing:
    """`profit` is that of `best` in the form's numbers, and -inf while there is none."""

    def __init__(self, setting: Setting, lp: Prices) -> None:
        self.knapsack = setting.knapsack
        self.form = form = make_form(setting.knapsack, setting.lp.linear)
        prices = form.outer.usable(lp.prices * form.profit_scale / form.row_scale)
        self.bound, self.gains = form.outer.bound(prices), form.outer.gains(prices)
        start = next(iter(setting.carried.get("population", ())), None)
        is_logical = logical_rows(form.inner)
        self.rules_an_item = float(form.inner.sizes[is_logical].sum() / setting.knapsack.items)
        self.board = Board(form.inner, is_logical, prices, lp.shares, start, setting.seed)
        self.ledger = Ledger(setting.budget, evaluations=1, proven=lp.bound == -math.inf)
        self.best: Integers | None = None
        self.profit = -math.inf

    def profit_of(self, amounts: Integers) -> float:
        return float((self.form.outer.profits * amounts).sum())

    def offer(self, amounts: Integers, is_feasible: bool = False) -> bool:
        """Takes the count of every item as the best selection, if it is better, in time and keeps every rule."""
        knapsack, ledger = self.knapsack, self.ledger
        selection = np.flatnonzero(amounts), amounts[amounts > 0]
        value = knapsack.value(*selection)
        if not ledger.would_count(value, knapsack.minimize):
            return False
        if not (is_feasible or knapsack.is_feasible(*selection)):
            return False
        self.best, self.profit = amounts, self.profit_of(amounts)
        self.board.replace_best(amounts.astype(np.float64), self.profit)
        ledger.book(value)
        ledger.proven |= self.bound < self.form.cutoff(self.profit)
        return True

    def collect(self) -> bool:
        """Takes what the kernels have found, or else makes them forget it."""
        if self.board.profit == self.profit:
            return False
        if self.offer(self.board.amounts(), self.form.is_safe):
            return True
        kept = np.zeros(self.knapsack.items) if self.best is None else self.best.astype(np.float64)
        self.board.replace_best(kept, self.profit)
        return False

    def open_box(self) -> Box:
        """Holds the best selection and every better one."""
        linear = self.form.outer
        if self.best is None:
            return Box(np.zeros_like(linear.most), linear.most)
        return affordable(linear, self.gains, self.bound - self.form.cutoff(self.profit), self.best)


def logical_rows(linear: Linear) -> NDArray[np.bool_]:
    """Rows of two items, and groups of which at most one may be taken."""
    uneven = linear.by_row((linear.weights != linear.largest[linear.rows]).astype(np.float64))
    return (linear.sizes <= 2) | ((uneven == 0) & (linear.high < 2 * linear.largest))
