"""What counts toward an own algorithm's result, and when."""

import time

import numpy as np
import pytest

import fwpa
from tests.algorithms.helpers import changes, digest, finish, knapsack, outcomes, start, traces

PROBLEM = knapsack(40, 3)
ENVIRONMENTS = changes(PROBLEM, sigma=0.1, environments=2)


def algorithm(generation):
    class Own:
        def start(self, task):
            return generation(task, np.zeros((10, 40), bool))

        def step(self, task, population):
            return generation(task, population)

    return Own


def guesses(task, count=10):
    return task.repair(task.rng.random((count, 40)) < 0.5)


def batched(task, population):
    task.evaluate(population := guesses(task))
    return population


def singly(task, population):
    for selection in (population := guesses(task)):
        task.evaluate(selection)
    return population


@pytest.mark.parametrize(
    "budget", [{"generations": 4}, {"evaluations": 47, "steps": 13}, {"evaluations": 7}], ids=str
)
def test_a_batch_counts_as_its_rows_would_one_by_one(budget):
    runs = [digest(finish(start(algorithm(way), ENVIRONMENTS, **budget))) for way in (batched, singly)]
    assert runs[0] == runs[1]


def test_traces_are_exact_to_the_evaluation():
    drawn = []

    def generation(task, population):
        drawn.extend(population := guesses(task))
        task.evaluate(population)
        return population

    records = finish(start(algorithm(generation), PROBLEM, evaluations=25))
    best = np.maximum.accumulate(np.array(drawn[:25]) @ PROBLEM.profits)
    assert traces(records)[:2].tolist() == [best.tolist(), list(range(1, 26))]
    assert (outcomes(records)[0].best, outcomes(records)[0].offline_performance) == (best[-1], best.mean())


@pytest.mark.parametrize(
    ("budget", "left"), [({"evaluations": 25}, [25, 15, 5]), ({"generations": 2}, [2, 2, 1])]
)
def test_the_remaining_budget(budget, left):
    seen = []

    def generation(task, population):
        seen.append((task.unit, task.budget, task.remaining))
        return batched(task, population)

    finish(start(algorithm(generation), PROBLEM, **budget))
    assert seen == [(*next(iter(budget.items())), amount) for amount in left]


@pytest.mark.parametrize("evaluates", [True, False])
def test_a_late_answer_counts_nothing_and_the_overrun_shows(evaluates):
    def generation(task, population):
        time.sleep(0.1)
        assert task.remaining == 0
        return batched(task, population) if evaluates else guesses(task)

    records = finish(start(algorithm(generation), ENVIRONMENTS, seconds=0.02, steps=5))
    assert not traces(records).any()
    assert [(end.best, end.offline_performance, end.seconds >= 0.1) for end in outcomes(records)] == [
        (0, 0, True)
    ] * 2


def test_a_late_population_reaches_neither_the_result_nor_the_next_environment():
    class Late:
        def start(self, task):
            task.evaluate(nothing := np.zeros(40, bool))
            time.sleep(0.25)
            return nothing | guesses(task)

        def change(self, task, population):
            assert not population.any()
            return self.start(task)

        step = change

    assert [end.best for end in outcomes(finish(start(Late, ENVIRONMENTS, seconds=0.2)))] == [0, 0]


def test_nothing_is_dated_before_it_was_found():
    found = []

    def generation(task, population):
        time.sleep(0 if found else 0.1)
        found.append(task.budget - task.remaining)
        return batched(task, population)

    best = traces(finish(start(algorithm(generation), PROBLEM, seconds=0.4, steps=40)))[0]
    assert best[-1] > 0 and (np.flatnonzero(best)[0] + 1) * 0.01 >= found[0] >= 0.1


def test_a_caller_who_waits_gets_a_late_answer_in_the_last_step():
    def generation(task, population):
        time.sleep(0.05)
        return batched(task, population)

    result = fwpa.solve(PROBLEM, algorithm(generation), seconds=0.01)
    assert result.evaluations == 10 and result.trace[-1] == result.value > 0 == result.trace[:-1].max()


def test_what_is_returned_after_the_last_evaluation_does_not_count():
    def generation(task, population):
        task.evaluate(population)
        return guesses(task)

    assert outcomes(finish(start(algorithm(generation), PROBLEM, evaluations=10)))[0].best == 0


def scoring_by_itself(task, population):
    task.evaluate(population[0])
    return guesses(task)


def a_generation_late(task, population):
    task.evaluate(population)
    return guesses(task)


def keeping_the_first(task, population):
    task.evaluate(trials := guesses(task, 3000))
    return population if population.any() else trials[:10]


@pytest.mark.parametrize(
    ("generation", "expected"),
    [
        (batched, [0, 0]),
        (keeping_the_first, [0, 0]),
        (a_generation_late, [10, 10]),
        (scoring_by_itself, [82, 73]),
    ],
)
def test_selections_returned_without_an_evaluation_are_counted(generation, expected):
    records = finish(start(algorithm(generation), ENVIRONMENTS, generations=8))
    assert [end.unevaluated for end in outcomes(records)] == expected
