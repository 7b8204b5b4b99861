import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fwpa.analysis.significance import (
    Friedman,
    combine,
    compare_pairs,
    deviation,
    friedman,
    holm,
    mean,
    nemenyi,
)

pytestmark = pytest.mark.filterwarnings("error")


def compare(first, second):
    return compare_pairs([np.array(first, dtype=float), np.array(second, dtype=float)])[0]


def test_t_test_against_the_closed_form_for_two_degrees_of_freedom():
    # Means 6 and 2, pooled variance 2, so t = 4 / sqrt(2); the tail is (1 - t / sqrt(2 + t^2)) / 2.
    result = compare([5, 7], [1, 3])
    assert result.difference == 4
    assert result.t_test_p == pytest.approx((1 - math.sqrt(8 / 10)) / 2)
    assert result.t_test_sign == 0


def test_signs_follow_the_direction_of_the_difference():
    high, low = [10, 11, 12, 13], [1, 2, 3, 4]
    assert (compare(high, low).t_test_sign, compare(high, low).rank_sum_sign) == (1, 1)
    assert (compare(low, high).t_test_sign, compare(low, high).rank_sum_sign) == (-1, -1)


def test_rank_sum_against_counting_every_split():
    first, second = [3, 8, 9, 12, 14], [1, 2, 5, 10]
    sums = [sum(split) for split in itertools.combinations(range(9), 5)]
    observed = sum(sorted(first + second).index(value) for value in first)
    assert compare(first, second).rank_sum_p == pytest.approx(2 * np.mean(np.array(sums) >= observed))
    assert compare(first, second).effect == 16 / 20


@pytest.mark.filterwarnings("ignore:Precision loss")
@given(st.lists(st.lists(st.integers(0, 40), min_size=2, max_size=12), min_size=2, max_size=4))
def test_every_pair_agrees_with_scipy_called_alone(samples):
    for result in compare_pairs([np.array(sample, dtype=float) for sample in samples]):
        x, y = samples[result.first], samples[result.second]
        assert result.effect == pytest.approx(np.mean([(a > b) + (a == b) / 2 for a in x for b in y]))
        if len({*x, *y}) > 1:
            side = "greater" if np.mean(x) > np.mean(y) else "less"
            assert result.t_test_p == pytest.approx(stats.ttest_ind(x, y, alternative=side).pvalue)
            assert result.rank_sum_p == pytest.approx(stats.mannwhitneyu(x, y).pvalue)


def test_holm_steps_down_never_falls_and_skips_tests_not_made():
    adjusted = holm(np.array([0.04, 0.01, np.nan, 0.03, 0.005]))
    np.testing.assert_allclose(adjusted, [0.06, 0.03, np.nan, 0.06, 0.02])
    np.testing.assert_allclose(holm(np.array([0.6, 0.7])), [1, 1])


def test_the_rank_sum_sign_uses_the_corrected_p():
    results = compare_pairs([np.arange(4.0) + 10 * shift for shift in range(3)])
    assert [r.rank_sum_p for r in results] == pytest.approx([2 / 70] * 3)
    assert [r.holm_p for r in results] == pytest.approx([6 / 70] * 3)
    assert [r.rank_sum_sign for r in results] == [0, 0, 0]


@pytest.mark.parametrize(
    "first, second", [([0.1] * 30, [0.1] * 7), ([0.1 + 0.2] * 9, [0.3] * 9), ([0, 0], [0, 0])]
)
def test_equal_constant_samples_tie(first, second):
    result = compare(first, second)
    assert (result.t_test_sign, result.rank_sum_sign, result.effect, result.holm_p) == (0, 0, 0.5, 1)


@pytest.mark.parametrize("low", [5, 10**15])
def test_different_constant_samples_differ(low):
    result = compare([low + 1] * 10, [low] * 10)
    assert (result.t_test_sign, result.rank_sum_sign, result.effect) == (1, 1, 1)


@pytest.mark.parametrize("few", [[], [4]])
def test_fewer_than_two_runs_are_not_tested(few):
    result = compare(few, [1, 2, 3])
    assert np.isnan([result.t_test_p, result.rank_sum_p, result.t_test_sign, result.rank_sum_sign]).all()


def test_mean_and_deviation():
    assert (mean(np.array([2.0, 4, 9])), deviation(np.array([2.0, 4, 9]))) == (5, math.sqrt(13))
    assert (mean(np.full(30, 0.1)), deviation(np.full(30, 0.1))) == (0.1, 0)
    assert math.isnan(deviation(np.array([3.0])))


def test_friedman_by_hand():
    # Rank sums 4, 6 and 8: 12 / (3 * 3 * 4) * 116 - 36 = 8 / 3, whose tail at 2 degrees is exp(-4 / 3).
    result = friedman(np.array([[9.0, 5, 1], [7, 2, 4], [30, 40, 10]]))
    np.testing.assert_allclose(result.mean_ranks, [4 / 3, 2, 8 / 3])
    assert (result.statistic, result.p) == pytest.approx((8 / 3, math.exp(-4 / 3)))


@pytest.mark.parametrize("seed", range(5))
def test_friedman_with_ties_agrees_with_scipy(seed):
    scores = np.random.default_rng(seed).integers(0, 4, (12, 5)).astype(float)
    result = friedman(scores)
    assert (result.statistic, result.p) == pytest.approx(tuple(stats.friedmanchisquare(*scores.T)))


def test_friedman_of_two_columns_is_the_sign_test_statistic():
    assert friedman(np.array([[2.0, 1]] * 7 + [[1, 2]] * 2)).statistic == pytest.approx((7 - 2) ** 2 / 9)


def test_friedman_of_nothing_but_ties():
    result = friedman(np.ones((4, 3)))
    assert (result.mean_ranks.tolist(), result.p) == ([2, 2, 2], 1)


@pytest.mark.parametrize("shape", [(12, 2), (6, 5), (30, 10)])
def test_nemenyi_agrees_with_scikit_posthocs(shape):
    posthocs = pytest.importorskip("scikit_posthocs")
    scores = np.random.default_rng(1).integers(0, 6, shape) + np.arange(shape[1]) // 2
    test = nemenyi(friedman(scores.astype(float)))
    np.testing.assert_allclose(test.p, posthocs.posthoc_nemenyi_friedman(scores), atol=1e-9)


def test_nemenyi_separates_nothing_unless_friedman_rejects():
    ranks = np.array([1.0, 2, 3])
    assert nemenyi(Friedman(ranks, 8, 16, 0.001)).signs[0].tolist() == [0, 0, 1]
    assert not nemenyi(Friedman(ranks, 8, 5, 0.06)).signs.any()


def test_combined_tests_agree_with_scipy():
    random = np.random.default_rng(2)
    problems = [[random.normal(shift, 1, 7), random.normal(0, 1, 7)] for shift in (1, 2, -0.5)]
    tests = [stats.mannwhitneyu(*pair) for pair in problems]
    tails = [test.pvalue / 2 if test.statistic > 24.5 else 1 - test.pvalue / 2 for test in tests]
    expected = stats.combine_pvalues(tails, method="stouffer")
    untested = compare_pairs([np.ones(1), np.ones(1)])
    z, p = combine([*map(compare_pairs, problems), untested])
    assert (z[0], p[0]) == pytest.approx((expected.statistic, 2 * expected.pvalue))


def test_one_problems_combined_tests_are_its_own():
    family = compare_pairs([np.arange(9.0) + shift for shift in (0, 2, 30)])
    assert combine([family])[1] == pytest.approx([pair.holm_p for pair in family])
