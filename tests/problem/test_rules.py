import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from fwpa.errors import InputError
from fwpa.problem.generator import generate
from fwpa.problem.knapsack import Knapsack
from fwpa.problem.rule_rows import RuleRows
from fwpa.problem.rules import Rule

NAMES = ["roof", "walls", "door", "door"]


def house(*rules, **options):
    return Knapsack([5, 1, 2, 2], [1, 1, 1, 1], 9, rules=rules, names=NAMES, **options)


@pytest.mark.parametrize("seed", range(30))
def test_sums_and_feasibility_agree_with_fractions(seed):
    random = np.random.default_rng(seed)
    # Decimals, binary fractions too long for decimals, and whole numbers whose sums pass 2^53.
    unit = [Fraction(1), Fraction(1, 10), Fraction(1, 1000), Fraction(1, 2**60), Fraction(2**50)][seed % 5]
    quantities = random.integers(0, 4, 6)
    rows = random.integers(-4, 5, (3, 6))
    centre = rows @ random.integers(0, quantities + 1)
    low, high = centre - random.integers(0, 2, 3) * 9, centre + random.integers(0, 2, 3) * 9

    def scaled(values):
        return [float(int(value) * unit) for value in values]

    rules = [
        Rule(range(6), weights=scaled(row), at_least=least, at_most=most)
        for row, least, most in zip(rows, scaled(low), scaled(high), strict=True)
    ]
    problem = Knapsack(scaled(rows[0]), scaled(range(6)), scaled([20]), rules=rules, quantities=quantities)
    for _ in range(40):
        amounts = random.integers(0, quantities + 1 + (random.random(6) < 0.05))
        selected = random.permutation(np.flatnonzero(amounts))
        counts, sums, load = amounts[selected], rows @ amounts, amounts @ np.arange(6)
        broken = (sums < low) | (sums > high)
        assert problem.rule_sums(selected, counts).tolist() == scaled(sums)
        assert [problem.value(selected, counts), *problem.usage(selected, counts)] == scaled([sums[0], load])
        assert problem.rule_rows.broken(amounts).tolist() == np.flatnonzero(broken).tolist()
        fits = not broken.any() and load <= 20 and (amounts <= quantities).all()
        assert problem.is_feasible(selected, counts) == fits


def test_there_is_no_tolerance():
    problem = Knapsack(
        [1, 1, 1], rules=[Rule([0, 1, 2], weights=[0.1, 0.2, 1e-17], at_least=0.3, at_most=0.3)]
    )
    assert problem.is_feasible([0, 1])
    assert not problem.is_feasible([0, 1, 2])
    problem = Knapsack([1, 1, 1], rules=[Rule([0, 1, 2], weights=[2**53, 1, -(2**53)], at_least=1)])
    assert problem.is_feasible([0, 1, 2])
    assert not problem.is_feasible([0, 2])


def test_every_way_to_state_a_rule_is_the_same_problem():
    ways = [
        Rule(["roof", "walls"], weights=[1, -1], at_most=0, name="needs"),
        Rule(np.array([1, 0]), weights=np.array([-1, 1]), at_least=-np.inf, at_most=0),
        Rule(np.array([True, True, False, False]), weights=[1, -1, 7, 7], at_most=0),
    ]
    problems = [house(rule) for rule in ways]
    problems += [house(*problems[0].rules), pickle.loads(pickle.dumps(problems[0])), problems[0].replace()]
    problems.append(house().replace(rules=RuleRows([0, 2], [0, 1], [1, -1], [-np.inf], [0])))
    assert len({problem.fingerprint for problem in problems}) == 1
    assert problems[0].rules == (Rule([0, 1], weights=[1, -1], at_most=0, name="needs"),)
    assert [problems[0].is_feasible(selected) for selected in ([0], [1], [0, 1])] == [False, True, True]


def test_fingerprints():
    assert generate(20, 3).fingerprint == "61c04025d4412f3f184007bdc4322124"
    assert house(quantities=1).is_plain
    others = [house(), house(quantities=2), house(minimize=True), house(Rule(0, at_most=0))]
    others.append(house(Rule(0, at_least=0)))
    assert len({problem.fingerprint for problem in others}) == 5
    assert [problem.is_plain for problem in others] == [True, False, False, False, False]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Rule([0]), "at_least or at_most is needed"),
        (lambda: Rule([0], at_least=2, at_most=1, name="x"), "rule 'x': at_least, 2, is above"),
        (lambda: Rule([0], at_most=np.nan), "at_most must be a finite number"),
        (lambda: Rule([0, 1], weights=[1], at_most=1), "1 weights were given for 2 items"),
        (lambda: Rule({0, 1}, weights=[1, 2], at_most=1), "no order"),
        (lambda: Rule([0.5], at_most=1), "an item is an index"),
        (lambda: house(Rule("rof", at_most=1)), "rule 0: there is no item 'rof'; did you mean 'roof'"),
        (lambda: house(Rule("door", at_most=1)), "2 items are called 'door'"),
        (lambda: house(Rule([-1], at_most=1)), "no item -1"),
        (lambda: house(Rule([0, "roof"], at_most=1)), "item 0 is named twice"),
        (lambda: house(Rule([True, False], at_most=1)), "mask has 2 entries, but there are 4 items"),
        (lambda: house([0, 1]), "must be fwpa.Rule"),
        (lambda: house(quantities=[1, 2]), "2 quantities were given for 4"),
        (lambda: house(quantities=1.5), "whole numbers"),
        (lambda: house(minimize="no"), "True or False"),
        (lambda: house().value([0, 1], [1]), "1 counts were given for 2"),
        (lambda: Knapsack([1, 2]), "one capacity or rule"),
    ],
)
def test_bad_rules(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_many_rules_stay_sparse():
    count = 100_000
    problem = Knapsack(np.ones(count + 1), rules=(Rule((j, j + 1), at_most=1) for j in range(count)))
    assert problem.weights.shape == (0, count + 1)
    assert problem.is_feasible(np.arange(0, count, 2))
    assert problem.rule_rows.broken(problem.amounts([5, 6])).tolist() == [5]

    pairs = sparse.eye_array(count, count + 1) + sparse.eye_array(count, count + 1, k=1)
    assert Knapsack(np.ones(count + 1), pairs, np.ones(count)).fingerprint == problem.fingerprint


def test_small_sparse_weights_are_a_plain_knapsack():
    plain = generate(20, 3)
    assert plain.replace(weights=sparse.csc_matrix(plain.weights)).fingerprint == plain.fingerprint
