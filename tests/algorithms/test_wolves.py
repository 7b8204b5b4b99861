"""The kernel against the paper's definitions, as benchmarks/numpy_wolves.py writes them out."""

import numpy as np
import pytest
from scipy import stats

import fwpa
from benchmarks.numpy_wolves import NumpyWolves, Wyrand
from fwpa.algorithms.registry import make_algorithm
from fwpa.seeds import derive_seed
from tests.algorithms.helpers import changes, finish, knapsack, outcomes, start, traces

NO_SCOUTING, NO_CALLING, NO_RENEWAL = {"scout_rounds": 0}, {"d_near": 1000}, {"beta": 100}
RULES = {
    "besieging": ("fwpa", NO_SCOUTING | NO_CALLING | NO_RENEWAL),
    "scouting": ("fwpa", NO_CALLING | NO_RENEWAL),
    "long scouting steps": ("fwpa", NO_CALLING | NO_RENEWAL | {"step": 5, "h_min": 1, "h_max": 2}),
    "calling": ("fwpa", NO_SCOUTING | NO_RENEWAL),
    "flexible renewal": ("fwpa", NO_SCOUTING | NO_CALLING | {"stall_limit": 1000}),
    "flexible renewal, mu 2": ("fwpa", NO_SCOUTING | NO_CALLING | {"mu": 2, "beta": 1}),
    "flexible catastrophe": ("fwpa", NO_SCOUTING | NO_CALLING | {"stall_limit": 1}),
    "binary renewal": ("bwpa", NO_SCOUTING | NO_CALLING | {"stall_limit": 1000}),
    "binary catastrophe": ("bwpa", NO_SCOUTING | NO_CALLING | {"stall_limit": 0}),
    "all of fwpa": ("fwpa", {"stall_limit": 2}),
    "all of bwpa, dropping": ("bwpa", {"stall_limit": 2, "repair": "drop"}),
}


def compare(name, parameters, environments, generations):
    parameters = {"population": 8} | parameters
    run = start(name, environments, parameters, generations=generations)
    records, pack, expected, before = finish(run), None, [], 0
    for index, (environment, outcome) in enumerate(zip(environments, outcomes(records), strict=True)):
        if environment.flipped is not None:
            pack = pack ^ environment.flipped
        wolves = NumpyWolves(
            environment.knapsack, make_algorithm(name, parameters).parameters, derive_seed(1, index), pack
        )
        for generation in range(generations):
            wolves.generation(generation / generations)
            diversity = np.mean(np.array(wolves.pack) != wolves.pack[wolves.lead])
            expected.append([wolves.value(wolves.lead), before + len(wolves.values_seen), diversity])
        pack, before = wolves.loader.in_input_order(wolves.pack), before + len(wolves.values_seen)
        assert outcome.best == max(wolves.values_seen)
        assert outcome.offline_performance == pytest.approx(
            np.maximum.accumulate(wolves.values_seen).mean(), 1e-12
        )
    np.testing.assert_allclose(traces(records), np.transpose(expected), rtol=1e-12)
    np.testing.assert_array_equal(run.search.population(), pack)
    return wolves


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_follows_the_paper_move_for_move(rule):
    name, parameters = RULES[rule]
    wolves = compare(name, parameters, changes(knapsack(70, 4), kind="static"), generations=15)
    assert wolves.catastrophes or parameters.get("stall_limit", 10) >= 10


@pytest.mark.parametrize("items", [1, 2, 63, 64, 65, 127, 128, 129, 255, 256, 257, 513])
def test_word_boundaries(items):
    compare("fwpa", {"scout_rounds": 2, "population": 4}, changes(knapsack(items, 3), kind="static"), 2)


@pytest.mark.parametrize("rows", [1, 4, 5, 8, 9, 12, 13, 16, 17, 25, 32, 33, 70])
@pytest.mark.parametrize("unit", [1, 2**16, 2**38], ids=["narrow", "nearly full", "wide"])
def test_every_shape_of_lanes(rows, unit):
    small = knapsack(24, rows)
    problem = fwpa.Knapsack(
        small.profits, small.weights * unit + (unit > 1), small.capacities * unit // 2 + 999 * unit // 2
    )
    compare("fwpa", {"scout_rounds": 2, "step": 12}, changes(problem, kind="static"), 2)


@pytest.mark.parametrize(
    ("items", "parameters"),
    [(300, {}), (40, {"step": 1, "repair": "drop"}), (40, {"h_min": 8, "h_max": 8}), (40, {"h_max": 9})],
)
def test_scouting_side_by_side_follows_the_paper(items, parameters):
    """The pack is more than two parties, and young enough for its lead to change within one."""
    parameters = parameters | NO_CALLING | {"population": 70, "scout_rounds": 3}
    compare("fwpa", parameters, changes(knapsack(items, 3), kind="static"), 3)


def test_a_change_keeps_and_repairs_the_pack():
    environments = changes(knapsack(60, 4), kind="static") + changes(knapsack(60, 4, seed=1), kind="static")
    compare("fwpa", {"scout_rounds": 1}, environments, 3)


def test_xor_toggles_the_pack():
    compare("fwpa", {"scout_rounds": 1}, changes(knapsack(60, 4), kind="xor", rho=0.3, environments=3), 3)


def test_the_shared_random_stream_is_cauchy_and_uniform():
    random = Wyrand(1)
    assert stats.kstest([random.cauchy_size() for _ in range(5000)], stats.halfcauchy.cdf).pvalue > 0.01
    assert stats.chisquare(np.bincount([random.below(7) for _ in range(5000)])).pvalue > 0.01


def test_a_generation_makes_about_3650_evaluations():
    assert 3.4e5 < fwpa.solve(fwpa.read("random:n=250,m=10"), "fwpa", generations=100).evaluations < 3.9e5
