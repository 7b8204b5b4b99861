import textwrap

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fwpa
from fwpa import InputError, Knapsack
from fwpa.problem.instances import read_all
from tests.formats.writers import (
    LAYOUTS,
    SAMPLE,
    SINGLE,
    SINGLE_LAYOUTS,
    any_knapsacks,
    collection_text,
    layout_text,
    numbers,
    usual_knapsacks,
)

EVERY_SAMPLE = [(layout, SAMPLE) for layout in LAYOUTS] + [(layout, SINGLE) for layout in SINGLE_LAYOUTS]


@pytest.mark.parametrize(("layout", "problem"), EVERY_SAMPLE)
def test_each_layout_is_detected(reading, layout, problem):
    found = reading(layout_text(layout, problem))
    assert (found.format, numbers(found.knapsack)) == (layout.split()[0], numbers(problem))


@given(any_knapsacks(), st.sampled_from(["orlib", "orlib counted", "item-lines"]))
def test_degenerate_problems_need_no_format(reading, problem, layout):
    assert numbers(reading(layout_text(layout, problem)).knapsack) == numbers(problem)


@given(any_knapsacks(), st.sampled_from(LAYOUTS))
def test_a_named_format_round_trips(reading, problem, layout):
    found = reading(layout_text(layout, problem), format=layout.split()[0])
    assert numbers(found.knapsack) == numbers(problem)


@given(any_knapsacks(most_constraints=1))
def test_pisinger_round_trips(reading, problem):
    assert numbers(reading(collection_text(problem), "problem.csv").knapsack) == numbers(problem)
    assert numbers(reading(layout_text("pisinger", problem)).knapsack) == numbers(problem)


@settings(max_examples=150)
@given(usual_knapsacks(), st.sampled_from(LAYOUTS), st.sampled_from([1, 5, 7, 10, 10**9]))
def test_wrapped_layouts_are_read_rightly_or_called_doubtful(reading, problem, layout, wrap):
    try:
        assert numbers(reading(layout_text(layout, problem, wrap)).knapsack) == numbers(problem)
    except InputError as error:
        assert "--format" in str(error)
        if layout in ("orlib", "sac94", "sac94 no optimum", "item-lines"):
            assert wrap in (1, problem.constraints + 1)


@pytest.mark.parametrize(("layout", "problem"), EVERY_SAMPLE)
def test_a_file_cut_after_any_number_is_never_another_problem(reading, layout, problem):
    text = layout_text(layout, problem)
    for cut in (at for at, letter in enumerate(text) if letter.isspace()):
        try:
            assert numbers(reading(text[:cut]).knapsack) == numbers(problem)
        except InputError as error:
            assert "problem.txt" in str(error)


@pytest.mark.parametrize("separator", [" ", "\n", ",", ";"])
def test_orlib_needs_no_line_structure(reading, separator):
    assert numbers(reading(separator.join(layout_text("orlib", SAMPLE).split())).knapsack) == numbers(SAMPLE)


def test_doubt_names_the_candidates_and_a_format_settles_it(reading):
    flat = " ".join(layout_text("item-lines", SAMPLE).split())
    with pytest.raises(InputError, match=r"ambiguous.*orlib.*item-lines.*--format"):
        reading(flat)
    found = reading(flat, format="item-lines")
    assert numbers(found.knapsack) == numbers(SAMPLE)
    assert "line breaks" in found.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "4 10\n5 6 7 8\n1 2 3 4\n",  # profits and weights as two lines come in either order
        "3 10\nweight value\n5 6\n7 8\n1 2\n",
        "3 1 0\nweights\n1 2 3\nprofits\n7 8 9\ncapacity\n4\n",
        "weight value\n2 10\n5 6\n7 8\n",
        "4 2 0\n5 6 7 8\n20 30\n1 2 3 4\n4 3 2 1\n",
        "2 4\n20 30\n5 6 7 8\n1 2 3 4\n4 3 2 1\n",
        "4 2\n5 6 7 8\n6 7\n1 2 3 4\n4 3 2 1\n",  # the SAC-94 order under n m
        "2 4\n9 9\n50 60 70 80\n1 2 3 4\n4 3 2 1\n",
        "4 2 0\n5 6 7 8\n1 2 1 2 6\n2 1 2 7 7\n",  # each row ends in its capacity
        "# weight value\n3 10\n5 6\n7 8\n1 2\n",
        "# n and W, then w_i v_i\n3 10\n5 6\n7 8\n1 2\n",
        "3 10\nItem weight (kg), item price ($)\n5 6\n7 8\n1 2\n",
        "3 10\n5 6 // weight, profit\n7 8\n1 2\n",
    ],
)
def test_lookalikes_of_a_layout_are_not_read_as_it(reading, text):
    with pytest.raises(InputError, match="--format"):
        reading(text)


@pytest.mark.parametrize(
    "title",
    ["# value weight", "Weights and values from May", "# weight-value ratio 2", "# max weight: value below"],
)
def test_other_mentions_of_weights_are_no_legend(reading, title):
    assert numbers(reading(f"{title}\n3 10\n5 6\n7 8\n1 2\n").knapsack) == ([5, 7, 1], [[6, 8, 2]], [10])


@pytest.mark.parametrize("header", ["3 10", "\n3\n10\n", "10 3"])
def test_count_and_capacity_come_in_either_order(reading, header):
    assert numbers(reading(f"{header}\n5 6\n7 8\n1 2\n").knapsack) == ([5, 7, 1], [[6, 8, 2]], [10])


@pytest.mark.parametrize("text", ["3 10\n5 7 1\n6 8 2\n", "3\n10\n5 7 1\n6 8 2\n", "3\n5 7 1\n6 8 2\n10\n"])
def test_two_lists_are_read_once_the_format_says_profits_first(reading, text):
    with pytest.raises(InputError, match=r"two lists.*--format pisinger"):
        reading(text)
    assert numbers(reading(text, format="pisinger").knapsack) == ([5, 7, 1], [[6, 8, 2]], [10])


@pytest.mark.parametrize("width", [30, 50, 80])
def test_lines_filled_to_a_width_do_not_count_against_a_layout(reading, width):
    problem = Knapsack(range(100_000, 100_040), [[1, 2] * 20, [3, 1] * 20], [30, 40])
    header, _, body = layout_text("orlib", problem).partition("\n")
    text = f"{header}\n{textwrap.fill(' '.join(body.split()), width)}"
    assert numbers(reading(text).knapsack) == numbers(problem)


def test_comments_and_titles_make_no_difference(reading):
    text = (
        "Instance 7 of 2024\n/* written\n 1 2 3 */\n2 2 0 // n, m\nprofits of the 2 items\n5 6 % money\n"
        "# 1 1\n1 2\n-----\n3 4 ! second\n2 capacities\n5 7\nEOF\n\x1a"
    )
    assert numbers(reading(text).knapsack) == ([5, 6], [[1, 2], [3, 4]], [5, 7])


def test_decimal_commas(reading):
    assert numbers(reading("2 1 0\n5,5 6\n1,25 2\n3\n").knapsack) == ([5.5, 6], [[1.25, 2]], [3])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 1 0\n5 6 7\n1 2\n", r"line 3: the file ends 2 numbers short of the 3 items and 1 constraint"),
        ("3 1 0\n5 6 7\n1 2 3\n4\n9\n", r"line 5: the data should end here"),
        ("1 2\n5 6\n3\n1 2\n6\n1 3\n5 6 7\n", "sac94, line 7: the file ends 5 numbers short"),
        ("2\n3 1 0\n5 6 7\n1 2 3\n4\n", "after 1 of the 2 instances"),
        ("3 1 0\n5 6 7\n1 2O 3\n4\n", "line 3: expected a number, found '2O'"),
        ("3 1 0\n5 nan 7\n1 2 3\n4\n", "line 2: expected a number, found 'nan'"),
        ("3 1 0\n5 -6 7\n1 -2 3\n4\n", "line 3: expected a weight or capacity of at least 0"),
        ("2 1 0\n5 6\n1,200 2\n3\n", "line 3: the comma in '1,200' may mark decimals or thousands"),
        ("2 1 0\n5 9007199254740993\n1 2\n3\n", r"line 2: .* above 2\^53"),
        ("2 1 0\n5 1e999\n1 2\n3\n", "must be finite"),
        ("1000000000 5 0\n1 2 3\n", "line 1: 1,000,000,000 items are above the limit"),
        ("1\n1000000000 5 0\n1 2 3\n", "line 2: 1,000,000,000 items are above the limit"),
        ("5 1000000000\n1 2 3\n", "1,000,000,000 items"),
        ("10,5\n40,4\n30,6\n", "if it is a table of items, give it a header"),
        ("only words\n", "no line of numbers"),
        ("\n \n", "is empty"),
    ],
)
def test_errors_name_the_line_and_what_was_expected(reading, text, message):
    with pytest.raises(InputError, match=message):
        reading(text)


def test_named_problems_after_prose_with_a_worked_example(saved):
    other = Knapsack([4, 5, 6], [[1, 2, 3], [3, 2, 1]], [4, 4])
    text = "Two problems (1994)\nEXAMPLE\n1 2 // sizes\n3 4\n5\n1 1\n7\n++++\nproblem ONE.DAT\n++++\n"
    text += f"{layout_text('sac94', SAMPLE)}++++\nproblem TWO.DAT\n++++\n{layout_text('sac94', other)}"
    path = saved(text, "both.txt")
    assert [one.name for one in read_all(path)] == ["both.txt:ONE", "both.txt:TWO"]
    for selector in ("two", "TWO.DAT", "1"):
        assert numbers(fwpa.read(f"{path}:{selector}")) == numbers(other)


def test_pisinger_collection(saved):
    other = Knapsack([4, 5], [1, 2], [2])
    path = saved(collection_text(SINGLE, other), "knapPI.csv")
    assert list(map(numbers, read_all(path))) == [numbers(SINGLE), numbers(other)]
    assert fwpa.read(f"{path}:knapPI_1_2_1000_2").items == 2
    with pytest.raises(InputError, match="line 2 promises 7 items, but 6 follow"):
        fwpa.read(saved(collection_text(SINGLE).replace("7,19,4,0\n", "")))
    with pytest.raises(InputError, match="line 7: expected item 2"):
        fwpa.read(saved(collection_text(SINGLE).replace("2,101,20,0\n", "")))
