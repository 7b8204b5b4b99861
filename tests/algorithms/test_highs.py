"""The `highs` baseline."""

import subprocess
import sys
import threading

import numpy as np
import pytest

import fwpa
from fwpa.algorithms.lp.mip import Find, Mip
from fwpa.algorithms.registry import make_algorithm
from fwpa.algorithms.runs.budget import make_budget
from tests.algorithms.helpers import brute_force, changes, finish, knapsack, outcomes, start, traces

HARD = knapsack(200, 10)


def test_it_proves_each_environment_and_ends_early():
    environments = changes(knapsack(12, 3), sigma=0.1, environments=3)
    records = finish(start("highs", environments, seconds=100, steps=4))
    optima = [brute_force(environment.knapsack) for environment in environments]
    assert [end.best for end in outcomes(records)] == optima
    assert all(end.proven_optimal and end.seconds < 25 for end in outcomes(records))
    assert traces(records)[0].tolist() == np.repeat(optima, 4).tolist()


def test_it_starts_from_a_repaired_earlier_answer():
    good = fwpa.solve(HARD, evaluations=200_000)
    assert fwpa.solve(HARD, "highs", seconds=0.02, start=good.selected).value >= good.value
    tighter = HARD.replace(capacities=HARD.capacities * 0.97)
    assert not tighter.is_feasible(good.selected)
    assert fwpa.solve(tighter, "highs", seconds=1e-6, start=good.selected).value > 0.9 * good.value


def test_finds_are_dated_as_they_came_and_a_late_one_is_dropped(monkeypatch):
    def advance(mip, seconds):
        mip.finished = mip.proven = True

        picks = [(np.arange(HARD.items) <= item, when) for item, when in enumerate([25, 55, 101])]
        return [Find(mask.astype(int), HARD.value(mask), when, 0) for mask, when in picks]

    monkeypatch.setattr(Mip, "advance", advance)
    monkeypatch.setattr(Mip, "seconds", 130)
    records = finish(start("highs", HARD, seconds=100, steps=10))
    one, two = HARD.value([0]), HARD.value([0, 1])
    assert traces(records)[0].tolist() == [0, 0, one, one, one, two, two, two, two, two]
    (end,) = outcomes(records)
    assert (end.best, end.proven_optimal, end.seconds >= 130) == (two, False, True)


def test_a_checkpoint_keeps_the_best_and_the_time_spent():
    run, records = start("highs", HARD, seconds=0.6, steps=6), []
    while len(records) < 3:
        records += run.advance(0.01)
    checkpoint, spent = run.checkpoint(), run.search.seconds
    records += finish(start("highs", HARD, checkpoint=checkpoint, seconds=0.6, steps=6))
    assert traces(records).shape == (3, 6) and (np.diff(traces(records)) >= 0).all()
    assert outcomes(records)[0].seconds >= max(spent, 0.55)


def test_a_stop_is_heard():
    threading.Timer(0.2, (stop := threading.Event()).set).start()
    result = fwpa.solve(HARD, "highs", seconds=600, stop=stop)
    assert result.interrupted and HARD.is_feasible(result.selected)


def test_python_exits_cleanly_while_highs_works():
    script = """
import fwpa, threading
threading.Timer(0.3, (stop := threading.Event()).set).start()
tracker = fwpa.Tracker("highs")
tracker.solve(fwpa.read("random:n=250,m=10,tightness=0.25,seed=1"), seconds=600, stop=stop)
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
    assert (ended.returncode, ended.stderr) == (0, b"")


@pytest.mark.parametrize("budget", [{"generations": 5}, {"evaluations": 5}], ids=str)
def test_other_budgets_are_refused(budget):
    with pytest.raises(fwpa.InputError, match="needs a budget of seconds"):
        make_algorithm("highs", {}).check(HARD, make_budget(**budget))
    with pytest.raises(fwpa.InputError, match="needs a budget of seconds"):
        fwpa.solve(HARD, "highs", **budget)
