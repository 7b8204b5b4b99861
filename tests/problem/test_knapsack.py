import numpy as np
import pytest

import fwpa
from fwpa.problem.bits import pack, unpack
from fwpa.problem.generator import generate


@pytest.mark.parametrize(
    ("profits", "weights", "capacities", "message"),
    [
        ([1, np.nan], [[1, 1]], [1], r"profits\[1\] is nan"),
        ([1, 1], [[1, -2]], [1], r"weights\[0, 1\] is -2"),
        ([1, 1], [[1, 1]], [-1], r"capacities\[0\]"),
        ([1, 1], [[1, 1]], [np.inf], "finite"),
        ([1, 1], [[1], [1]], [1], "transpose"),
        ([1, 1], [[1, 1], [1]], [1, 1], "regular array"),
        (["a", 1], [[1, 1]], [1], "regular array"),
        ([], [[]], [1], "at least one item"),
        ([1], [[2**53 + 1]], [1], "cannot be held exactly"),
    ],
)
def test_bad_numbers(profits, weights, capacities, message):
    with pytest.raises(fwpa.InputError, match=message):
        fwpa.Knapsack(profits, weights, capacities)


def test_feasibility_and_value_are_exact():
    problem = fwpa.Knapsack([0.1, 0.2, 1e-9], [[0.1, 0.2, 1e-12], [2**53 - 1, 1, 0]], [0.3, 2**53])
    assert problem.is_feasible([0, 1])
    assert not problem.is_feasible([0, 1, 2])
    assert not fwpa.Knapsack([1, 1], [[2**53, 1]], [2**53]).is_feasible([0, 1])
    assert (problem.value([0, 1]), problem.usage([0, 1]).tolist()) == (0.3, [0.3, 2**53])


def test_the_numbers_are_a_copy():
    profits = np.array([1.0, 2.0])
    problem = fwpa.Knapsack(profits, [1, 1], 1)
    profits[0] = 9
    assert problem.fingerprint == fwpa.Knapsack([1, 2], [[1, 1]], [1], name="other").fingerprint


@pytest.mark.parametrize("items", [1, 63, 64, 65, 128, 129])
def test_packing(items):
    mask = np.random.default_rng(items).random(items) < 0.5
    words = pack(mask)
    assert [int(words[item // 64]) >> item % 64 & 1 for item in range(items)] == mask.tolist()
    np.testing.assert_array_equal(unpack(words, items), mask)


def test_the_generator_follows_chu_and_beasley():
    problem = generate(2000, 5, 0.5, seed=3)
    bonus = problem.profits - problem.weights.mean(axis=0)
    assert (problem.weights.min(), problem.weights.max()) == (1, 1000)
    assert -0.5 <= bonus.min() < 2 < 498 < bonus.max() <= 500.5
    np.testing.assert_allclose(problem.capacities, problem.weights.sum(axis=1) / 2, atol=0.5)
