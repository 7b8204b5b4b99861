"""Own algorithms and `highs` through whole runs on problems with rules, quantities and costs."""

import math

import numpy as np
import pytest

import fwpa
from fwpa.cli.main import main
from tests.algorithms.helpers import finish, outcomes, start, traces
from tests.algorithms.test_mip import optimum, small_problem
from tests.algorithms.test_plugin import CLIMBERS, EXAMPLES

MENU = fwpa.Knapsack(
    [3, 2, 4],
    rules=[fwpa.Rule([0, 1, 2], weights=[4, 2, 7], at_least=15), fwpa.Rule([1], at_least=1)],
    quantities=3,
    minimize=True,
)
IMPOSSIBLE = fwpa.Knapsack([1, 1], rules=[fwpa.Rule([0, 1], weights=2, at_least=3, at_most=3)])


class Scripted:
    """Evaluates the rows of `script`, one a generation."""

    def __init__(self, script):
        self.script, self.done = script, 0

    def start(self, task):
        return self.step(task, None)

    def step(self, task, population):
        row, self.done = self.script[self.done % len(self.script)], self.done + 1
        task.evaluate(row)
        return [row]


def test_costs_fall_from_the_first_feasible_selection():
    script = [[0, 0, 0], [3, 3, 3], [0, 1, 2], [0, 1, 4], [1, 1, 2]]
    records = finish(start(Scripted, MENU, {"script": script}, evaluations=5))
    np.testing.assert_array_equal(traces(records)[0], [math.nan, 27, 10, 10, 10])
    (end,) = outcomes(records)
    assert (end.best, end.counts.tolist(), end.offline_performance) == (10, [0, 1, 2], 57 / 4)


def test_a_run_may_find_nothing():
    records = finish(start(Scripted, MENU, {"script": [[0, 0, 0]]}, generations=3))
    (end,) = outcomes(records)
    assert np.isnan([*traces(records)[0], end.best, end.offline_performance]).all() and not end.proven_optimal
    with pytest.raises(fwpa.NoSelection) as caught:
        fwpa.solve(MENU, Scripted, generations=3, script=[[0, 0, 0]])
    assert not caught.value.proven


def test_highs_proves_the_optimum_or_that_there_is_none():
    for problem in [IMPOSSIBLE, MENU, *map(small_problem, range(0, 60, 6))]:
        (end,) = outcomes(finish(start("highs", problem, seconds=60)))
        assert end.proven_optimal and (None if math.isnan(end.best) else end.best) == optimum(problem)


@pytest.mark.parametrize("name", [CLIMBERS, "highs"])
def test_a_tracker_follows_a_change_of_quantities(name, monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    tracker, budget = fwpa.Tracker(name), {"seconds": 60} if name == "highs" else {"generations": 5}
    for problem in (MENU, MENU.replace(quantities=[2, 3, 1])):
        result = tracker.solve(problem, **budget)
        assert problem.is_feasible(result.selected, result.counts) and result.value == optimum(problem)


def test_the_pymoo_example_keeps_rules_at_the_least_cost():
    pytest.importorskip("pymoo")
    rules = [fwpa.Rule(range(6), weights=[4, 2, 7, 5, 3, 6], at_least=13, at_most=13)]
    problem = fwpa.Knapsack([3, 2, 6, 4, 1, 5], rules=rules, minimize=True)
    (end,) = outcomes(
        finish(start("pymoo_ga:PymooGA", problem, {"size": 20}, base_dir=EXAMPLES, generations=8))
    )
    assert end.best == optimum(problem)


def test_a_campaign_stores_and_verifies_them(tmp_path):
    (model := tmp_path / "menu.lp").write_text(
        "min\n 3 a + 2 b + 4 c\nst\n 4 a + 2 b + 7 c >= 15\nbounds\n a <= 3\n b <= 3\n c <= 3\ngeneral\n a b c\nend\n"
    )
    campaign = {
        "instances": [str(model)],
        "runs": 1,
        "seconds": 0.3,
        "algorithms": [{"name": "highs"}, {"name": Scripted, "script": [[[0, 0, 0]], [[3, 3, 3]]]}],
    }
    with fwpa.run(campaign, tmp_path / "menu.h5") as results:
        np.testing.assert_array_equal(np.ravel(results["best"]), [10, math.nan, 27])
    assert main(["verify", str(tmp_path / "menu.h5")]) == 0
