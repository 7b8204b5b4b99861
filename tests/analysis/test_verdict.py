"""The report's answer, and the comparisons across problems behind it."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from fwpa.algorithms.runs.budget import Budget
from fwpa.analysis.table import Number
from fwpa.analysis.targets import TARGET_GAPS
from tests.analysis.files import Run, answer, composed, finals, row, small_study, write

pytestmark = pytest.mark.filterwarnings("error")
HIGH, LOW = np.arange(90, 98), np.arange(80, 88)


def test_the_answer_says_who_wins_by_how_much_and_how_surely(tmp_path):
    path = finals(tmp_path / "r.h5", {"p": {"low": LOW, "high": HIGH}}, known={"p": (100, True)})
    headline, text = answer(path)
    assert headline == "high wins"
    assert "By best value on p, high has a mean gap of 6.500% to the optimum" in text
    assert "low, with 16.500%" in text
    assert f"p = {2 / math.comb(16, 8):.2g}" in text
    standings = composed(path)[0]["standings"]
    assert [cells[0] for cells in standings.rows] == ["high", "low"]
    assert_allclose(row(standings, "low"), [2, 16.5, 1, 0, 0, 2 / math.comb(16, 8)])


@pytest.mark.parametrize(
    "values, headline",
    [
        ({"p": {"a": HIGH, "b": HIGH - 1, "c": LOW}}, "a leads, but is not shown to beat b"),
        ({"p": {"a": HIGH, "b": HIGH, "c": LOW}}, "a and b tie"),
        ({"p": {"a": HIGH, "b": LOW}, "q": {"a": LOW - 1, "b": HIGH}}, "b leads, but is not shown to beat a"),
        ({"p": {"a": [9], "b": [8]}}, "a leads, but is not shown to beat b"),
        ({str(p): {"a": [8], "b": [9]} for p in range(6)}, "b wins"),
        ({"p": {"a": HIGH}}, "a is the only algorithm with results"),
    ],
    ids=["close", "equal", "one problem each", "single runs", "single runs on many problems", "alone"],
)
def test_a_win_is_claimed_only_on_evidence(tmp_path, values, headline):
    assert answer(finals(tmp_path / "r.h5", values))[0] == headline


def test_an_overrun_keeps_the_leader_from_winning(tmp_path):
    values = {"p": {"low": LOW, "high": HIGH}}
    assert answer(finals(tmp_path / "in.h5", values, budget=Budget("seconds", 0.25, 1)))[0] == "high wins"
    late = finals(tmp_path / "late.h5", values, budget=Budget("seconds", 0.1, 1))
    assert answer(late)[0] == "high leads, but its runs are flagged"
    (warning,) = (text for text in composed(late, algorithms=[1])[1] if "overran" in text)
    assert warning.startswith("high ")


def test_failed_runs_keep_the_leader_from_winning(tmp_path):
    runs = {"a": [Run([[v]]) for v in HIGH] + [Run([[0]], state="ValueError")], "b": [Run([[80]])] * 9}
    assert (
        answer(write(tmp_path / "r.h5", {"p": runs}, {"p": [100]}))[0] == "a leads, but its runs are flagged"
    )


def test_a_lead_by_generations_is_set_beside_equal_evaluations(tmp_path):
    runs = {"costly": [Run([[50, v]], 10) for v in HIGH], "cheap": [Run([[60, v]], 5) for v in LOW]}
    headline, text = answer(write(tmp_path / "r.h5", {"p": runs}, {"p": [100]}))
    assert headline == "costly wins" and "at equal evaluations, first in rank is cheap." in text


@pytest.fixture
def sprinter(tmp_path):
    """One algorithm is better on the way, and the other at the end."""
    runs = {"early": [Run([[v, v]] * 2) for v in LOW], "late": [Run([[0, v]] * 2) for v in HIGH]}
    budget = Budget("evaluations", 20, 2)
    return write(tmp_path / "r.h5", {"p": runs, "q": runs}, dict.fromkeys("pq", (100, 100)), budget=budget)


@pytest.mark.parametrize(
    "measure, name, winner",
    [
        (None, "mean best-of-generation", "early"),
        ("best", "best value", "late"),
        ("offline", "offline performance", "early"),
    ],
)
def test_one_named_measure_decides_every_comparison(sprinter, measure, name, winner):
    assert answer(sprinter, measure=measure)[0] == f"{winner} wins"
    items, _ = composed(sprinter, measure=measure)
    for stem in ("t-tests", "rank-sum", "tally"):
        assert name in items[stem].title
        assert items[f"{stem}-equal-evaluations"].rows == items[stem].rows
    assert all(name in items[stem].title for stem in ("standings", "ranks", "nemenyi"))
    assert name in items["overview"].x_label
    (ranks,) = items["friedman"].rows
    assert ranks[-1] == name and items["ranks"].algorithms[0] == winner


def test_under_seconds_a_step_of_set_up_does_not_decide_by_default(tmp_path):
    runs = {"quick": [Run([[v, v]] * 2) for v in LOW], "good": [Run([[0, v]] * 2) for v in HIGH]}
    path = write(tmp_path / "r.h5", {"p": runs}, {"p": [100, 100]}, budget=Budget("seconds", 1, 2))
    assert answer(path)[0] == "good wins"
    headline, text = answer(path, measure="best-of-generation")
    assert headline == "quick wins" and "includes the time before a first selection" in text


def test_chosen_algorithms_are_compared_alone_against_the_whole_files_best(tmp_path):
    path = finals(tmp_path / "r.h5", {"p": {"a": LOW, "b": HIGH + 3, "c": HIGH}}, bound=200)
    items, warnings = composed(path, algorithms=[2, 0], best_in_file=True)
    assert items["quality"].header[2:] == ["c", "a"] and not warnings
    assert_allclose(row(items["quality"], "p", "Mean gap to best in file (%)"), [6.5, 16.5])
    assert row(items["rank-sum"], "p", "c", "a")[3] == pytest.approx(2 / math.comb(16, 8))
    assert "--best-in-file" in composed(path)[1][0]


def test_a_gap_to_a_bound_is_rounded_up(tmp_path):
    values = {"p": {"a": [999_999]}}
    bounded = finals(tmp_path / "bound.h5", values, bound=10**6)
    assert "0.001% to the LP bound" in answer(bounded)[1]
    assert str(composed(bounded)[0]["quality"].rows[-1][-1]) == "0.001"
    assert "0.000% to the optimum" in answer(finals(tmp_path / "o.h5", values, known={"p": (10**6, True)}))[1]
    assert [str(Number(v, ".1f", up=True)) for v in (0.1 + 0.2, 0.31, 0, -0.01)] == [
        "0.3",
        "0.4",
        "0.0",
        "0.0",
    ]


def test_the_diagram_joins_what_the_post_hoc_test_does_not_separate(tmp_path):
    # Mean ranks 1 to 4 on ten problems: neighbours are within 2.569 * sqrt(20 / 60) = 1.48.
    values = {str(p): {"c": [2], "a": [4], "d": [1], "b": [3]} for p in range(10)}
    items, _ = composed(finals(tmp_path / "r.h5", values))
    chart = items["ranks"]
    assert (chart.algorithms, chart.groups) == (list("abcd"), [(0, 1), (1, 2), (2, 3)])
    assert chart.critical_difference == pytest.approx(2.569 / math.sqrt(3), abs=1e-3)
    assert [row(items["nemenyi"], *pair)[::2] for pair in ("ca", "ad", "ab")] == [[2, -1], [-3, 1], [-1, 0]]


def test_boxes_agree_with_matplotlib(tmp_path):
    from matplotlib.cbook import boxplot_stats

    sample = 100 - stats.lognorm.rvs(1, size=40, random_state=1)
    (box,) = composed(finals(tmp_path / "r.h5", {"p": {"a": sample}}))[0]["overview"].boxes
    (expected,) = boxplot_stats(100 - sample)
    assert_allclose(box.edges, [expected[key] for key in ("whislo", "q1", "med", "q3", "whishi")])
    assert_allclose([box.mean, *box.outliers], [expected["mean"], *sorted(expected["fliers"])])
    assert len(box.outliers)


def test_the_share_of_targets_against_counting_each(tmp_path, any_block_size):
    random = np.random.default_rng(1)
    traces = random.integers(880, 1001, (2, 3, 2, 6))  # problem, run, environment, step
    runs = {name: {"a": [Run(values, 7) for values in traces[at]]} for at, name in enumerate("pq")}
    (curve,) = composed(write(tmp_path / "r.h5", runs, dict.fromkeys("pq", (2000, 2000))))[0][
        "targets"
    ].curves
    targets = traces.max(axis=(1, 3), keepdims=True)[..., None] * (1 - np.array(TARGET_GAPS) / 100)
    hit = traces[..., None] >= targets - 1e-9
    expected = [100 * hit[..., : int(x // 7), :].any(axis=-2).mean() for x in curve.x]
    assert_allclose(curve.quartiles[1], expected)
    assert curve.x[-1] == 42 and expected[0] == 0 < expected[-1] < 100


def test_targets_against_seconds_date_a_best_to_the_last_step(tmp_path):
    runs = {"p": {"a": [Run([[0, 95, 0, 0]], best=100)]}}
    path = write(tmp_path / "r.h5", runs, {"p": [100]}, budget=Budget("seconds", 2, 4))
    (curve,) = composed(path)[0]["targets-seconds"].curves
    assert_allclose(curve.quartiles[1], 100 * np.select([curve.x < 1, curve.x < 2], [0, 2 / 11], 1))


def test_titles_differ_and_name_their_measure(tmp_path):
    items, _ = composed(small_study(tmp_path / "r.h5"))
    assert "by best value (static) or mean best-of-generation (changing)" in items["t-tests"].title
    assert items["t-tests-equal-evaluations"].title.endswith("by best value at equal evaluations")
    titles = [item.title for item in items.values()]
    assert len(set(titles)) == len(titles)
