"""Several workers on one problem."""

import itertools
import math
import threading

import numpy as np
import pytest

import fwpa
from fwpa.algorithms.builtin.core import Core
from fwpa.algorithms.registry import make_algorithm
from fwpa.algorithms.runs.budget import make_budget
from fwpa.algorithms.runs.method import Seat
from fwpa.algorithms.runs.run import Run
from fwpa.answering.team.messages import Idle, Order, Part
from fwpa.answering.team.parts import Parts
from fwpa.kernels.core.moves.proof import Proof
from fwpa.problem.dynamics import Environment
from tests.algorithms.helpers import knapsack, optimum

ENDLESS = 10**12


@pytest.mark.parametrize("seed", range(6))
def test_the_parts_of_a_proof_hold_the_optimum_between_them(seed, monkeypatch):
    """Only trees find selections here, and each part is searched by a worker that has heard of none."""
    monkeypatch.setattr(Core, "moves", [Proof])
    problem, budget = knapsack(40, 8, seed), make_budget(generations=10**6)
    parts, values = [None], []
    while parts:
        part = parts.pop()
        run = Run(
            make_algorithm("fwpa-core", {}), [Environment(problem)], budget, 1, seat=Seat(bool(part), 2)
        )
        while not (run.search and run.search.divided_proof.signature):
            run.advance(0)
        proof = run.search.divided_proof
        if part:
            proof.take(part)
        while not proof.is_idle:
            if len(values) + len(parts) < 12 and (given := proof.give()):
                parts.append(given)
            run.advance(0)
        assert proof.is_sound
        assert not run.search.proven_optimal
        values.append(problem.value(run.search.solution()))
    assert len(values) > 2
    assert max(values) == optimum(problem)


def test_a_proof_ends_only_when_no_part_is_left_anywhere():
    sent = []
    parts = Parts(lambda worker, message: sent.append((worker, message)))
    part = Part("same", [3])
    parts.hear(1, Idle("other", True))
    parts.hear(0, part)
    parts.hear(0, Idle("same", True))
    assert sent == [(0, Order.SPLIT), (0, part)]
    parts.hear(0, Idle("same", True))
    assert sent[2:] == [(0, Order.CONCLUDE)]


def test_one_doubtful_part_spoils_the_proof():
    sent = []
    parts = Parts(lambda worker, message: sent.append(message))
    for worker, message in [
        (1, Idle("", True)),
        (0, Part("", [3])),
        (1, Idle("", False)),
        (0, Idle("", True)),
    ]:
        parts.hear(worker, message)
    assert Order.CONCLUDE not in sent


@pytest.mark.parametrize(("threads", "seed"), list(itertools.product((2, 5), range(3))))
def test_threads_prove_what_one_does(threads, seed):
    problem = knapsack(70, 8, seed)
    alone, together = (fwpa.solve(problem, evaluations=ENDLESS, threads=count) for count in (1, threads))
    assert together.proven_optimal
    assert together.value == alone.value == together.trace[-1]
    assert problem.is_feasible(together.selected)


@pytest.mark.parametrize("algorithm", ["fwpa-core", "fwpa"])
def test_each_thread_has_the_whole_budget(algorithm):
    problem, tracker = knapsack(300, 30), fwpa.Tracker(algorithm)
    first, second = (tracker.solve(problem, evaluations=2000, threads=3) for _ in range(2))
    assert first.evaluations == 6000
    assert first.value == problem.value(first.selected) >= first.trace[-1] > 0
    assert second.value >= first.value or algorithm == "fwpa"


def test_threads_keep_rules_and_limits_on_changes():
    problem = fwpa.Knapsack([3, 2, 4], rules=[fwpa.Rule([0, 1, 2], at_least=2)], minimize=True)
    assert fwpa.solve(problem, threads=2).value == 5
    assert fwpa.solve(problem, threads=2, start=[0, 1, 2], max_changes=0).value == 9
    with pytest.raises(fwpa.NoSelection) as raised:
        fwpa.solve(problem.replace(rules=[fwpa.Rule([0], at_least=2)]), threads=2)
    assert raised.value.proven


@pytest.mark.parametrize("threads", [1, 2])
def test_progress_shows_true_values_until_a_stop(threads):
    problem, stop, shown = knapsack(500, 30), threading.Event(), []

    def show(value, bound, seconds):
        shown.append((value, bound))
        if not math.isnan(value):
            stop.set()

    result = fwpa.solve(problem, seconds=1e6, threads=threads, stop=stop, progress=show)
    assert result.interrupted
    assert 0 < shown[-1][0] <= result.value < shown[-1][1] == result.bound


def test_a_workers_error_reaches_the_caller():
    class Broken:
        def start(self, task):
            raise KeyError("mine")

        def step(self, task, population):
            return population

    with pytest.raises(KeyError, match="mine"):
        fwpa.solve(knapsack(10, 2), Broken, evaluations=5, threads=2)


def test_an_own_algorithm_keeps_a_parameter_called_threads():
    class Own:
        def __init__(self, threads=0):
            self.threads = threads

        def start(self, task):
            selection = np.arange(3) < self.threads
            task.evaluate(selection)
            return selection[None]

        def step(self, task, population):
            return self.start(task)

    result = fwpa.solve(fwpa.Knapsack([1, 1, 1], [1, 1, 1], [9]), Own, evaluations=4, threads=2)
    assert (result.value, result.evaluations) == (2, 4)


@pytest.mark.parametrize("threads", [0, -1, 1.5, "two", True])
def test_a_bad_number_of_threads_is_refused(threads):
    with pytest.raises(fwpa.InputError, match="threads"):
        fwpa.solve(knapsack(10, 2), threads=threads)
