import json

import pytest

import fwpa
from fwpa import InputError
from fwpa.problem import best_known
from fwpa.problem.instances import read_all
from fwpa.problem.rules import Rule
from tests.formats.writers import numbers

SIX = "1\n3 2\n1 2 3\n4 5 6\n5 11\n7 8 9\n3 2 1\n8 2\n" + "".join(f"{j} -2 3\n" for j in range(6))
ONE = "3 2 1\n5 6 7\n1 2 3 4 5 6\n5 11\n7 8 9\n8\n"
SIZED = "2 2\n9 8\n2\n5 1 2\n6 3 4\n1\n7 5 6\n"
NUMBERED = "2 2 2\n9 8\n1\n5 1 2\n6 3 4\n2\n7 5 6\n8 0 0\n Exact Solution\n 1 1 14.00\n"


def test_each_variant_of_a_multidemand_problem_has_a_name(saved):
    path = saved(SIX, "six.txt")
    variants = read_all(path)
    assert [(one.name, one.profits[0], len(one.rules)) for one in variants] == [
        (f"six.txt:0.{j}", j, demands) for j, demands in enumerate([1, 1, 2, 1, 1, 2])
    ]
    last = fwpa.read(f"{path}:0.5")
    assert numbers(last) == ([5, -2, 3], [[1, 2, 3], [4, 5, 6]], [5, 11])
    assert last.rules[1] == Rule(range(3), weights=[3, 2, 1], at_least=2, name="demand 1")
    assert [one.name for one in read_all(f"{path}:*.[25]")] == ["six.txt:0.2", "six.txt:0.5"]


def test_one_multidemand_problem(reading):
    for found in (reading(ONE), reading(ONE.replace("\n", " "), format="multidemand")):
        assert numbers(found.knapsack) == ([5, 6, 7], [[1, 2, 3], [4, 5, 6]], [5, 11])
        assert found.knapsack.rules == (Rule(range(3), weights=[7, 8, 9], at_least=8, name="demand 0"),)


@pytest.mark.parametrize(("text", "last_group"), [(SIZED, (2,)), (NUMBERED, (2, 3))])
def test_multiple_choice(reading, text, last_group):
    found = reading(text).knapsack
    assert (found.profits[:3].tolist(), found.weights[:, :3].tolist()) == ([5, 6, 7], [[1, 3, 5], [2, 4, 6]])
    assert [(rule.items, rule.at_least, rule.at_most) for rule in found.rules] == [
        ((0, 1), 1, 1),
        (last_group, 1, 1),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SIX[:-7], "as multidemand, line 13: the file ends 3 numbers short of the profits"),
        (
            SIZED.replace("7 5 6", "7 5 6 1 1 1 1 1"),
            "as multiple-choice, line 7: the items of group 2 should end",
        ),
        (NUMBERED.replace("8 0 0\n", ""), "as multiple-choice, line 9: the items of group 2"),
    ],
)
def test_damage_is_named(reading, text, message):
    with pytest.raises(InputError, match=message):
        reading(text)


def test_the_published_files(public_data):
    problem = fwpa.read(public_data / "multidemand" / "mdmkp_ct1.txt:0.1")
    assert (problem.constraints, len(problem.rules), best_known.lookup(problem).value) == (5, 2, 28384)
    choice = fwpa.read(public_data / "multiple-choice" / "I01")
    published = [5 * group + item for group, item in enumerate([3, 4, 1, 2, 3])]
    assert (choice.is_feasible(published), choice.value(published)) == (True, 173)


def test_json_has_rules_quantities_and_costs(reading):
    rule = {"items": ["b", "a"], "weights": [2, 1.5], "at_least": 3, "name": "enough"}
    given = {"costs": [4, 5], "names": ["a", "b"], "quantities": 3, "minimize": True, "rules": [rule]}
    found = reading(json.dumps(given))
    assert found.knapsack.rules == (Rule([0, 1], weights=[1.5, 2], at_least=3, name="enough"),)
    assert (found.knapsack.quantities.tolist(), found.knapsack.minimize, found.notes) == ([3, 3], True, ())
    with pytest.raises(InputError, match=r"rules\[0\]: unknown key 'atmost'; did you mean 'at_most'"):
        reading(json.dumps(given | {"rules": [rule | {"atmost": 1}]}))
