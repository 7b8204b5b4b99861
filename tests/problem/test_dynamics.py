import numpy as np
import pytest

import fwpa
from fwpa.problem.dynamics import environments, make_dynamics
from fwpa.problem.generator import generate
from fwpa.problem.rules import Rule
from tests.algorithms.helpers import changes, knapsack

PROBLEM = knapsack(500, 400)


def fingerprints(sequence):
    return [environment.knapsack.fingerprint for environment in sequence]


@pytest.mark.parametrize(("drift", "growth"), [("cumulative", 2), ("anchored", 1)])
def test_gaussian_change_has_a_sigma_each(drift, growth):
    environments = changes(PROBLEM, sigma=0.02, sigma_p=0.05, sigma_c=0.01, drift=drift, environments=5)
    assert environments[0].knapsack is PROBLEM
    for numbers, sigma in (("profits", 0.05), ("weights", 0.02), ("capacities", 0.01)):
        first, fourth = (
            getattr(environments[k].knapsack, numbers) / getattr(PROBLEM, numbers) for k in (1, 4)
        )
        assert first.mean() == pytest.approx(1, abs=sigma / 5)
        assert (first.std(), fourth.std()) == pytest.approx((sigma, growth * sigma), rel=0.12)


def test_a_longer_sequence_starts_with_the_shorter():
    short, long = (fingerprints(changes(knapsack(9, 2), sigma=0.1, environments=count)) for count in (3, 5))
    assert long[:3] == short
    assert len(set(long)) == 5


def test_cyclic_returns():
    seen = fingerprints(changes(knapsack(9, 2), kind="cyclic", sigma=0.1, period=3, environments=7))
    assert [seen.index(fingerprint) for fingerprint in seen] == [0, 1, 2, 0, 1, 2, 0]


def test_xor_keeps_the_numbers_and_flips_a_share():
    first, second, third = changes(PROBLEM, kind="xor", rho=0.2, environments=3)
    assert first.flipped is None
    assert second.knapsack is third.knapsack is PROBLEM
    assert second.flipped.sum() == third.flipped.sum() == 100
    assert not np.array_equal(second.flipped, third.flipped)


def test_a_sequence_reads_its_files_in_counting_order(tmp_path):
    for state in (1, 2, 10):
        (tmp_path / f"state{state}.json").write_text(
            f'{{"profits": [{state}], "weights": [[1]], "capacities": [1]}}'
        )
    dynamics = make_dynamics({"kind": "sequence", "files": "state*.json"}, tmp_path, fwpa.read)
    for first, expected in ((1, [1, 2, 10]), (7, [7, 1, 2, 10])):
        instance = fwpa.Knapsack([first], [[1]], [1])
        assert [
            environment.knapsack.profits[0] for environment in dynamics.environments(instance, 1)
        ] == expected
        assert dynamics.count(instance) == len(expected)
    with pytest.raises(fwpa.InputError, match="has 1 items"):
        dynamics.count(PROBLEM)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"kind": "gausian"}, "did you mean 'gaussian'"),
        ({"sigmas": 1}, "did you mean 'sigma"),
        ({}, "need sigma"),
        ({"sigma": -1}, "at least 0"),
        ({"kind": "xor", "rho": 2}, "at most 1"),
        ({"kind": "sequence", "files": ["absent.dat"]}, "no file matches"),
    ],
)
def test_bad_tables(table, message):
    with pytest.raises(fwpa.InputError, match=message):
        changes(PROBLEM, **table)


def test_draws_are_independent_and_the_first_is_the_released_one():
    problem = generate(20, 3)
    plain, first, second = (
        environments(problem, sigma=0.1, seed=4, **draw) for draw in ({}, {"draw": 1}, {"draw": 2})
    )
    assert plain[-1].fingerprint == first[-1].fingerprint == "c73d58368e5da770e9e990481ca97ed8"
    assert second[0] is problem
    assert second[1].fingerprint != first[1].fingerprint


@pytest.mark.parametrize("sigma", [0.1, 3])
def test_noise_moves_amounts_and_leaves_logic_alone(sigma):
    logic = (
        Rule([0, 1, 2], at_least=1, at_most=2),
        Rule([0, 1, 2], weights=[1, 0, 1], at_least=1),
        Rule([0, 1], weights=[1, -5], at_most=0),
        Rule([0, 1], weights=[2, 3], at_least=5, at_most=5),
    )
    amounts = (
        Rule([0, 2], weights=[2, 3], at_least=4),
        Rule([0, 2], weights=[-2, -3], at_least=-9, at_most=-1),
    )
    problem = fwpa.Knapsack([1, 2, 3], rules=logic + amounts, quantities=5, minimize=True)
    for changed in environments(problem, sigma=sigma, drift="anchored")[1:]:
        assert (changed.rules[:4], changed.quantities.tolist(), changed.minimize) == (logic, [5, 5, 5], True)
        for before, after in zip(amounts, changed.rules[4:], strict=True):
            assert after.weights != before.weights
            assert after.at_least != before.at_least
        assert changed.rules[4].at_most is None
