"""jDE and SaDE against plain NumPy, which draws the same random numbers in the same order."""

import numpy as np
import pytest

from benchmarks.numpy_wolves import Loader, Wyrand
from fwpa.algorithms.registry import make_algorithm
from fwpa.algorithms.runs.budget import make_budget
from fwpa.algorithms.runs.run import Run
from fwpa.problem.dynamics import Environment
from fwpa.seeds import derive_seed
from tests.algorithms.helpers import changes, digest, finish, knapsack, start, traces

ITEMS, SIZE, PERIOD = 71, 9, 4
PROBLEM = knapsack(ITEMS, 4)
single = np.float32


class Jde:
    def __init__(self, random):
        self.random = random
        self.controls = [(self.scale(), random.uniform()) for _ in range(SIZE)]

    def scale(self):
        return 0.1 + 0.9 * self.random.uniform()

    def choose(self, index):
        scale, crossover = self.controls[index]
        scale = self.scale() if self.random.uniform() < 0.1 else scale
        return "rand/1", scale, self.random.uniform() if self.random.uniform() < 0.1 else crossover

    def learn(self, tried, succeeded):
        for index in np.flatnonzero(succeeded):
            self.controls[index] = tried[index][1:]


class Sade:
    def __init__(self, random):
        self.random, self.history = random, []
        self.chances = dict.fromkeys(["rand/1", "current-to-best/2", "rand/2", "current-to-rand/1"], 1.0)
        self.medians = dict.fromkeys(self.chances, 0.5)

    def normal(self, mean, deviation):
        return mean + deviation * (sum(self.random.uniform() for _ in range(12)) - 6)

    def choose(self, index):
        ends = np.cumsum(list(self.chances.values()))
        strategy = list(self.chances)[np.searchsorted(ends, self.random.uniform() * ends[-1])]
        while not 0 <= (crossover := self.normal(self.medians[strategy], 0.1)) <= 1:
            pass
        return strategy, self.normal(0.5, 0.3), round(256 * crossover) / 256

    def learn(self, tried, succeeded):
        self.history += zip(tried, succeeded, strict=True)
        for strategy in self.chances if len(self.history) >= PERIOD * SIZE else ():
            recent = [(used[2], won) for used, won in self.history[-PERIOD * SIZE :] if used[0] == strategy]
            rates = [rate for rate, won in recent if won]
            self.chances[strategy] = len(rates) / max(len(recent), 1) + 0.01
            if rates:
                self.medians[strategy] = np.quantile(rates, 0.5, method="lower")


def trial_of(random, genes, index, best, strategy, scale, crossover):
    drawn = [index]
    while len(drawn) < 6:
        drawn += {random.below(SIZE)} - set(drawn)
    own, a, b, c, d, e = genes[drawn]
    scale = single(scale)
    if strategy == "current-to-rand/1":
        mutant, crossover = own + single(random.uniform()) * (e - own) + scale * (a - b), 1
    else:
        mutant = {
            "rand/1": e + scale * (a - b),
            "rand/2": e + scale * ((a - b) + (c - d)),
            "current-to-best/2": own + scale * (best - own) + scale * ((a - b) + (c - d)),
        }[strategy]
    forced = random.below(ITEMS)
    draws = np.array([random.word() for _ in range((ITEMS + 1) // 2)], np.uint64).view(np.uint16)
    mutant = np.where(np.abs(mutant) > 1, single((draws[ITEMS : 2 * ITEMS] + 0.5) / 32768 - 1), mutant)
    crossed = draws[:ITEMS].astype(int) < int(65536 * single(crossover))
    return np.where(crossed | (np.arange(ITEMS) == forced), mutant, own)


@pytest.mark.parametrize(("name", "oracle"), [("jde", Jde), ("sade", Sade)])
def test_trial_for_trial(name, oracle):
    loader, random = Loader(PROBLEM), Wyrand(derive_seed(1, 0))
    members = np.array([loader.repair(random.bits(ITEMS)) for _ in range(SIZE)])
    genes = single([[random.uniform() for _ in range(ITEMS)] for _ in range(SIZE)]) * single(2 * members - 1)
    adaptation, best = oracle(random), []
    for _ in range(30):
        tried, trials, fittest = [], [], genes[np.argmax(members @ loader.profits)]
        for index in range(SIZE):
            tried.append(adaptation.choose(index))
            trials.append(trial_of(random, genes, index, fittest, *tried[-1]))
        repaired = np.array([loader.repair(trial > 0) for trial in trials])
        succeeded = repaired @ loader.profits >= members @ loader.profits
        adaptation.learn(tried, succeeded)
        members[succeeded] = repaired[succeeded]
        genes[succeeded] = (np.abs(trials) * (2 * repaired - 1))[succeeded]
        best.append((members @ loader.profits).max())
    parameters = {"population": SIZE} | ({"learning_period": PERIOD} if name == "sade" else {})
    run = start(name, PROBLEM, parameters, generations=30)
    assert traces(finish(run))[0].tolist() == best
    np.testing.assert_array_equal(run.carry()["population"], loader.in_input_order(members))
    np.testing.assert_array_equal(run.carry()["magnitudes"], loader.in_input_order(np.abs(genes)))


@pytest.mark.parametrize("name", ["jde", "sade"])
def test_a_change_keeps_the_genes_and_what_was_learnt(name):
    first = start(name, PROBLEM, {"population": SIZE}, generations=10)
    finish(first)
    # The second environment's budget ends with its first members.
    algorithm, budget = make_algorithm(name, {"population": SIZE}), make_budget(evaluations=SIZE)
    second = Run(algorithm, [Environment(PROBLEM)], budget, 2, carried=first.carry())
    finish(second)
    np.testing.assert_equal(second.carry(), first.carry())


@pytest.mark.parametrize("name", ["jde", "sade"])
def test_checkpoints_change_nothing(name):
    arguments = name, changes(PROBLEM, sigma=0.1, environments=2), {"population": SIZE}
    records, checkpoint = [], None
    while not (run := start(*arguments, checkpoint=checkpoint, evaluations=100, steps=14)).finished:
        for _ in range(6):
            records += run.advance(0)
        if run.finished:
            break
        checkpoint = run.checkpoint()
    assert digest(records) == digest(finish(start(*arguments, evaluations=100, steps=14)))
