"""From a results file to the report's numbers. Expected values follow from the traces in `small_study`."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from fwpa.algorithms.runs.budget import Budget
from fwpa.analysis.table import ranked, value_spec
from fwpa.results.contents import Contents
from tests.analysis.files import Run, composed, row, small_study, write

pytestmark = pytest.mark.filterwarnings("error")
NAN = math.nan


@pytest.fixture
def tables(study_file, any_block_size):
    return composed(study_file)[0]


def test_best_mean_deviation_and_gap(tables):
    quality = tables["quality"]
    assert row(quality, "still", "Runs") == [3, 2]
    assert row(quality, "still", "Best") == [100, 90]
    assert row(quality, "still", "Mean") == [98, 88]
    assert_allclose(row(quality, "still", "Deviation"), [2, math.sqrt(8)])
    assert_allclose(row(quality, "still", "Mean gap to optimum (%)"), [2, 12])
    assert_allclose(row(quality, "moving", "Best"), [348 / 3, 250 / 3])


def test_mean_best_of_generation(tables):
    by_environment = [row(tables["environments"], "moving", key) for key in ("1", "2", "3", "All")]
    assert_allclose(by_environment, [[90, 65], [1628 / 9, 115], [402 / 9, 25], [2840 / 27, 205 / 3]])
    assert len(tables["environments"].rows) == 4


def test_errors(tables):
    slow = {cells[1]: cells[3].value for cells in tables["offline"].rows if cells[0] == "moving"}
    # Its mean offline performances are 55, 105 and 15, and its mean bests 75, 125 and 35.
    assert slow == pytest.approx(
        {
            "Offline performance": 175 / 3,
            "Offline error, against LP bound": (70 + 145 + 65) / 3,
            "Offline error, against LP bound (%)": (56 + 58 + 81.25) / 3,
            "Error before a change, against LP bound": (50 + 125 + 45) / 3,
            "Error before a change, against LP bound (%)": (40 + 50 + 56.25) / 3,
        }
    )


def test_recovery(tables):
    # The targets are 198 and 49.5, which fast reaches at steps 2, 1, never and never, 3, 1.
    assert_allclose(row(tables["recovery"], "moving", "Changes recovered from (%)"), [400 / 6, 0])
    assert_allclose(row(tables["recovery"], "moving", "Generations to recover"), [7 / 4, NAN])
    assert_allclose(row(tables["recovery"], "moving", "Evaluations to recover"), [70 / 4, NAN])


def test_effort_and_diversity(tables):
    assert row(tables["effort"], "moving", "Evaluations") == [30, 12]
    assert row(tables["effort"], "moving", "Seconds") == [0.25, 0.25]
    assert_allclose(row(tables["effort"], "moving", "Diversity"), [0.875 / 3] * 2)


def test_equal_evaluations_cut_the_costlier_algorithm_short(tables):
    equal = tables["equal-evaluations"]
    assert row(equal, "still", "Evaluations") == [12, 12]
    assert row(equal, "still", "Mean") == [85, 88]
    assert_allclose(row(equal, "moving", "Mean"), [828 / 9, 235 / 3])
    assert_allclose(row(equal, "moving", "Gap to LP bound in environment 1 (%)"), [36, 40])


def test_the_tests_get_the_right_samples(tables):
    samples = {
        ("rank-sum", "still"): ([98, 96, 100], [90, 86]),
        ("rank-sum", "moving"): (np.array([965, 975, 900]) / 9, np.array([570, 660]) / 9),
        ("rank-sum-equal-evaluations", "still"): ([90, 80, 85], [90, 86]),
    }
    for (name, problem), (x, y) in samples.items():
        rank_sum = stats.mannwhitneyu(x, y)
        expected = np.mean(x) - np.mean(y), stats.ttest_ind(x, y).pvalue / 2, *[rank_sum.pvalue] * 2
        assert_allclose(row(tables[name], problem, "fast", "slow"), [*expected, rank_sum.statistic / 6, 0])
    assert row(tables["t-tests"], "fast", "slow") == [1, 1]
    assert row(tables["t-tests-equal-evaluations"], "fast", "slow")[0] == 0
    assert row(tables["tally"], "fast", "slow") == [0, 2, 0, 0]
    assert_allclose(row(tables["friedman"], "Full budget")[:-1], [2, 2, stats.chi2.sf(2, 1), 1, 2])
    assert_allclose(row(tables["friedman"], "Equal evaluations")[:-1], [2, 0, 1, 1.5, 1.5])


def test_unfinished_and_failed_runs_are_named(study_file):
    tables, warnings = composed(study_file)
    assert warnings[0] == "Only 10 of 12 runs are finished, and 1 failed. The others are left out."
    assert row(tables["unfinished"], "still", "slow") == ["", 2, 0, 1]
    assert row(tables["unfinished"], "moving", "slow") == ["ValueError: no luck", 2, 1, 0]


def test_a_shard_says_so(tmp_path):
    path = small_study(
        tmp_path / "r.h5", shard=lambda d: Contents(d, d.problems[1:], d.algorithms, (1,), (1, 3))
    )
    tables, warnings = composed(path)
    assert "shard 1/3" in warnings[0]
    assert row(tables["environments"], "moving", "1") == [90, 70]


def test_each_environment_has_its_own_reference(tmp_path):
    values = [[5, 8], [7, 9], [1, 2]]
    runs = {
        "p": {
            "a": [Run(values, [[10, 10], [3, 0], [10, 10]], proven=[False, True, False])],
            "b": [Run(values, proven=True, state="running")],
        }
    }
    tables, _ = composed(write(tmp_path / "r.h5", runs, {"p": [10, 10, 10]}, known={"p": (7.5, False)}))
    kinds = [row(tables["references"], "p", key)[:2] for key in "123"]
    assert kinds == [["best known", 7.5], ["optimum", 9], ["LP bound", 10]]
    assert "exceeded a best-known value" in tables["quality"].notes[-1]
    # Stopping at a proven optimum takes no evaluations from the others.
    assert_allclose(row(tables["equal-evaluations"], "p", "Evaluations"), [20, NAN])


def test_an_algorithm_whose_first_step_costs_too_much_has_no_value_at_equal_evaluations(tmp_path):
    runs = {"p": {"a": [Run([[1, 2]], 5)] * 2, "b": [Run([[3, 4]], 10), Run([[3, 4]], 11)]}}
    tables, _ = composed(write(tmp_path / "r.h5", runs, {"p": [9]}))
    assert_allclose(row(tables["equal-evaluations"], "p", "Mean"), [2, NAN])
    assert_allclose(row(tables["equal-evaluations"], "p", "Mean gap to LP bound (%)"), [700 / 9, NAN])


def test_a_mip_solvers_nodes_and_a_run_that_never_began_do_not_set_the_equal_evaluations(tmp_path):
    runs = {
        "a": [Run([[1, 2]], 5)],
        "b": [Run([[3, 4]], 10)],
        "highs": [Run([[5, 6]], 1)],
        "late": [Run([[0, 0]], 0)],
    }
    items, _ = composed(
        write(tmp_path / "r.h5", {"p": runs}, {"p": [9]}, budget=Budget("seconds", 1, 2)), [0]
    )
    assert_allclose(row(items["equal-evaluations"], "p", "Mean"), [2, 3, NAN, 0])
    drawn = [items[name].curves[2] is not None for name in ("targets", "0-p-evaluations", "targets-seconds")]
    assert drawn == [False, False, True]


def test_a_budget_of_evaluations_is_not_cut_again(tmp_path):
    runs = {"p": {"a": [Run([[1, 2]], 10)], "b": [Run([[3, 4]], 11)]}}
    tables, _ = composed(write(tmp_path / "r.h5", runs, {"p": [9]}, budget=Budget("evaluations", 20, 2)))
    assert row(tables["equal-evaluations"], "p", "Mean") == [2, 4]


def test_recovery_is_in_the_budgets_unit(tmp_path):
    tables, _ = composed(small_study(tmp_path / "r.h5", budget=Budget("seconds", 0.6, 3)))
    assert_allclose(row(tables["recovery"], "moving", "Seconds to recover"), [0.35, NAN])


def test_friedman_leaves_out_an_absent_algorithm_and_an_incomplete_problem(tmp_path):
    absent = [Run([[1]], state="running")]
    runs = {name: {"a": [Run([[1]])], "b": absent, "c": [Run([[2]])]} for name in "pq"}
    runs["r"] = {"a": [Run([[1]])], "b": absent, "c": absent}
    tables, warnings = composed(write(tmp_path / "r.h5", runs, dict.fromkeys(runs, (9,))))
    assert "The answer and the ranks leave out 1 problem with no run of some algorithm." in warnings
    problems, _, _, *ranks, _ = row(tables["friedman"], "Full budget")
    assert_allclose([problems, *ranks], [2, 2, NAN, 1])


def test_the_best_of_a_row_is_marked_with_all_that_read_the_same():
    assert [n.best for n in ranked([1.0, 2.01, NAN, 2.04], ".1f", highest=True)] == [False, True, False, True]
    assert [n.best for n in ranked([1.0, 2.0], ".1f", highest=False)] == [True, False]
    assert [n.best for n in ranked([1.0, 1.0], ".1f", highest=True)] == [False, False]


@pytest.mark.parametrize(
    "value, text", [(59187, "59187.0"), (0, "0.0"), (0.00123456, "0.00123456"), (2e-9, "2e-09")]
)
def test_values_keep_their_digits_at_any_scale(value, text):
    assert format(value, value_spec(value)) == text
