"""Under a budget in seconds, nothing counts or shows before it was found. Time is charged here, not waited for."""

import numpy as np
import pytest

import fwpa
from fwpa.algorithms.registry import make_algorithm
from fwpa.algorithms.runs.budget import make_budget
from fwpa.algorithms.runs.run import Run
from fwpa.problem.dynamics import Environment
from tests.algorithms.helpers import ALGORITHMS, finish, knapsack, outcomes, traces


def run_after(name, spent, seconds):
    environments = [Environment(knapsack(100, 5))]
    return Run(make_algorithm(name, {}), environments, make_budget(seconds=seconds), 1, spent=spent)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_nothing_found_after_the_budget_counts(name):
    records = finish(run_after(name, spent=1, seconds=0.1))
    (outcome,) = outcomes(records)
    assert (outcome.best, outcome.offline_performance, outcome.proven_optimal) == (0, 0, False)
    assert outcome.seconds >= 1
    assert not traces(records)[0].any()


@pytest.mark.parametrize("name", ALGORITHMS)
def test_steps_that_ended_before_the_first_evaluation_show_nothing(name):
    run = run_after(name, spent=305, seconds=1000)
    records = []
    while not records:
        records = run.advance(0)
    run.search.charge(1000)
    best = traces(records + finish(run))[0]
    assert not best[:30].any()
    assert np.all(best[30:] > 0)


def test_a_caller_who_waits_gets_an_answer_however_short_the_budget():
    result = fwpa.solve(knapsack(100, 5), seconds=1e-9)
    assert result.value == result.trace[-1] > 0
