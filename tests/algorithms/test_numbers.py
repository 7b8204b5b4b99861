"""Every algorithm against exact arithmetic, on awkward numbers and sizes."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fwpa
from fwpa.problem.bits import unpack
from tests.algorithms.helpers import (
    ALGORITHMS,
    brute_force,
    changes,
    finish,
    fits,
    knapsack,
    outcomes,
    start,
    traces,
)

NUMBERS = {
    "small": st.integers(0, 12),
    "near 2^53": st.integers(0, 5) | st.integers(2**53 - 5, 2**53) | st.integers(2**52 - 2, 2**52 + 2),
    "near 2^28": st.integers(0, 5) | st.integers(2**28 - 3, 2**28 + 3) | st.integers(2**27 - 2, 2**27 + 2),
    "real": st.integers(1, 10**6).map(lambda k: k * math.pi)
    | st.integers(1, 99).map(lambda k: k * math.e * 1e-6),
}


@st.composite
def problems(draw, number):
    items, rows = draw(st.integers(1, 9)), draw(st.integers(1, 3))
    row = st.lists(number, min_size=items, max_size=items)
    profits = draw(st.lists(st.integers(-3, 40), min_size=items, max_size=items) | row)
    return fwpa.Knapsack(
        profits, [draw(row) for _ in range(rows)], [float(draw(number) + draw(number)) for _ in range(rows)]
    )


@pytest.mark.parametrize("kind", NUMBERS)
@given(data=st.data())
@settings(max_examples=40)
def test_small_problems_against_brute_force(kind, data):
    problem = data.draw(problems(NUMBERS[kind]))
    optimum = brute_force(problem)
    for name in ALGORITHMS:
        result = fwpa.solve(problem, name, evaluations=4000)
        assert fits(problem, result.selected)
        assert result.value == math.fsum(problem.profits[result.selected])
        assert result.value == pytest.approx(optimum, rel=1e-9 if kind == "real" else 0, abs=0)
        assert result.bound >= optimum


@pytest.mark.parametrize("name", ALGORITHMS)
@pytest.mark.parametrize(
    ("profits", "weights", "capacity", "selected", "value"),
    [
        ([0.1, 0.2, 0.25], [0.1, 0.2, 0.25], 0.3, [0, 1], 0.3),
        ([5, 1, 1], [2**53 - 1, 1, 2], 2**53, [0, 1], 6),
        ([1, 1, 1], [1 / 3] * 3, 1, [0, 1, 2], 3),
        ([3, 4], [1, 1], 1e30, [0, 1], 7),
        ([3, 4], [5, 6], 4, [], 0),
        ([3, 4], [0, 1], 0, [0], 3),
        ([-1, 0, 2], [0, 0, 0], 0, [2], 2),
        ([1e-200, 3e-200], [1e-300, 1e-300], 1.5e-300, [1], 3e-200),
    ],
)
def test_edges(name, profits, weights, capacity, selected, value):
    result = fwpa.solve(fwpa.Knapsack(profits, [weights], [capacity]), name, generations=3)
    assert (result.selected.tolist(), result.value, result.trace[-1]) == (selected, value, value)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_weights_whose_sum_overflows_64_bits(name):
    weights = np.where(np.arange(3000) % 100, 2.0**53 - 100, 3)
    problem = fwpa.Knapsack(np.where(weights > 3, 50, 1), [weights], [2**53])
    result = fwpa.solve(problem, name, evaluations=300)
    assert result.value == 80
    assert fits(problem, result.selected)


@pytest.mark.parametrize("name", ALGORITHMS)
@pytest.mark.parametrize(("items", "rows"), [(100_000, 2), (60, 1000)])
def test_large_problems(name, items, rows):
    problem = knapsack(items, rows)
    result = fwpa.solve(problem, name, evaluations=400)
    assert (problem.weights[:, result.selected].sum(axis=1) <= problem.capacities).all()
    assert result.bound / 2 < result.value == problem.profits[result.selected].sum()


@pytest.mark.parametrize("name", ALGORITHMS)
def test_violent_change(name):
    environments = changes(knapsack(40, 3), sigma=0.8, drift="anchored", environments=12)
    assert any((environment.knapsack.capacities == 0).any() for environment in environments)
    records = finish(start(name, environments, generations=2))
    last = traces(records)[0, 1::2]
    for environment, outcome, traced in zip(environments, outcomes(records), last, strict=True):
        chosen = unpack(outcome.solution, 40)
        assert fits(environment.knapsack, chosen)
        assert outcome.best == traced == math.fsum(environment.knapsack.profits[chosen])
