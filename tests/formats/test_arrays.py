import pytest

from fwpa import InputError
from fwpa.problem.instances import read_all
from tests.formats.writers import SAMPLE, SINGLE, json_text, numbers

EXPECTED = ([5, 6, 7], [[1, 2, 3], [4, 0, 2]], [4, 5])
GOOD = '{"profits": [5, 6, 7], "weights": [[1, 2, 3], [4, 0, 2]], "capacities": [4, 5]}'
SUITE = "N=3;\nM=2;\nz=11;\nc=[5,6,7];\nb=[4,5];\na=[|1,2,3\n|4,0,2|];\n"


@pytest.mark.parametrize(
    "text",
    [
        GOOD,
        '{"Profits": ["5", 6.0, 7e0], "Weights": [[1, 4], [2, 0], [3, 2]], "capacity": [4, 5], "by": "me"}',
        GOOD.replace("[5, 6, 7]", "[[5, 6, 7]]").replace("[4, 5]", "[[4], [5]]"),
        SUITE,
        SUITE.replace("\n", " "),
        SUITE.replace("[5,6,7]", "[|5,6,7|]"),
        "% a; b\nn=3; m=2; /* c=[1];\n */ c=[5,6,7,]; b=array1d(1..m,[4,5]);\n"
        "a=array2d(1..m,1..n,[1,2,3,4,0,2])",
        "nb_items=3;\nnb_dimension=2;\nvalues=[5,6,7];\nmax_capacity=[4,5];\nweights=[|1,4|2,0|3,2|];",
        "m=3;\nn=2;\np=[5,6,7];\nc=[4,5];\nw=array2d(1..3,1..2,[1,4,2,0,3,2]);",
    ],
)
def test_spellings(reading, text):
    assert numbers(reading(text).knapsack) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        '{"names": ["tent", "map"], "profits": [5, 6], "weights": [1, 2], "capacities": 2}',
        "ITEM = {tent, map};\ncapacity = 2;\nprofits = [5, 6];\nweights = [1, 2];",
        'names = ["tent", "map"];\nn = 2;\nW = 2;\nv = [5, 6];\nw = [1, 2];',
    ],
)
def test_one_constraint_with_names(reading, text):
    found = reading(text).knapsack
    assert (numbers(found), found.names) == (([5, 6], [[1, 2]], [2]), ("tent", "map"))


def test_a_json_list_holds_several(saved):
    path = saved(f"[{json_text(SAMPLE)}, {json_text(SINGLE)}]")
    assert list(map(numbers, read_all(path))) == [numbers(SAMPLE), numbers(SINGLE)]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.json", GOOD[:-1], "line 1, column .*not valid JSON"),
        ("a.json", GOOD.replace("6", "null"), r"profits\[1\] is null"),
        ("a.json", GOOD.replace("6", "true"), r"profits\[1\] is 'True'"),
        ("a.json", GOOD.replace("6", "NaN"), r"profits\[1\] is nan"),
        ("a.json", GOOD.replace("0, 2", "0"), r"weights\[1\] has 2 numbers; expected 3"),
        ("a.json", GOOD.replace("capacities", "limits"), "expected the key 'capacities'"),
        ("a.json", GOOD.replace("}", ', "profits": [1, 1, 1]}'), "'profits' appears twice"),
        ("a.json", GOOD.replace("[5, 6, 7]", "[[5, 6], [7, 8]]"), r"profits\[0\] is '\[5, 6\]'"),
        ("a.json", '[{"value": 5, "weight": 1}, {"value": 6, "weight": 2}]', "if they are items"),
        ("a.json", "[" * 100_000, "nested too deeply"),
        ("a.dzn", SUITE.replace("N=3", "N=4"), "line 1: N is 4, but there are 3 items"),
        ("a.dzn", SUITE.replace("N=3", "N=1000000000"), "above the limit"),
        ("a.dzn", SUITE.replace("5,6", "5,x"), "line 4: expected a number in c, found 'x'"),
        ("a.dzn", SUITE[:-4], "line 6: the array a is not closed"),
        ("a.dzn", SUITE + "copies=[1,2,1];", "line 8: the array copies is no part"),
        ("a.dzn", "profit=[1,2];capacity=[3,3];weight=[1,2];", "expected 2 rows of 2"),
        ("a.dzn", "profit=[1,2];capacity=[3,3];weight=[|1,2|3,4|];", "square"),
    ],
    ids=lambda value: value[:30],
)
def test_errors(reading, name, text, message):
    with pytest.raises(InputError, match=message):
        reading(text, name)
