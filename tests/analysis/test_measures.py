import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fwpa.analysis.measures import TraceMeasures, Traces, TraceSamples, gap, recovery_target, sampled_steps

pytestmark = pytest.mark.filterwarnings("error")

NAN = np.nan
VALUES = np.array([[90, 99, 95, 100], [80, 85, 70, 85], [NAN, 100, 100, 100]])
SPENT = np.array([[10.0, 20, 30, 40], [35, 70, 105, 140], [0, 5, 5, 5]])
DIVERSITY = np.array([[0.4, 0.3, 0.2, 0.1], [0.5] * 4, [NAN] * 4])


def fed(taker, width):
    for first in range(0, 4, width):
        taker.add(Traces(first, *(a[:, first : first + width] for a in (VALUES, SPENT, DIVERSITY))))
    return taker


@pytest.mark.parametrize("width", [1, 3, 4])
def test_measures_by_hand_in_pieces_of_any_size(width):
    measures = fed(TraceMeasures(3, target=recovery_target(100), allowance=30), width)
    assert_allclose(measures.value.means, [96, 80, 100])
    assert_allclose(measures.diversity.means, [0.25, 0.5, NAN])
    assert_array_equal(measures.recovery_steps, [2, NAN, 2])
    assert_array_equal(measures.recovery_evaluations, [20, NAN, 5])
    assert_array_equal(measures.best_within_allowance, [99, NAN, 100])


@pytest.mark.parametrize("width", [1, 3, 4])
def test_samples_never_use_a_step_that_has_not_ended(width):
    samples = fed(TraceSamples(3, np.array([0, 2]), np.array([9.0, 10, 39, 110])), width)
    assert_array_equal(samples.values, VALUES[:, [0, 2]])
    assert_array_equal(samples.diversity, DIVERSITY[:, [0, 2]])
    assert_array_equal(samples.best_so_far, [[NAN, 90, 99, 100], [NAN, NAN, 80, 85], [100] * 4])


def test_gap():
    assert_allclose(gap([150, 202, 0, -1, -3], [200, 200, 0, 0, -2]), [25, -1, 0, NAN, 50])


@pytest.mark.parametrize("steps, points", [(1, 10), (10, 10), (10**8, 400), (200, 1)])
def test_sampled_steps_keep_both_ends(steps, points):
    sampled = sampled_steps(steps, points)
    assert (sampled[0], sampled[-1]) == (0, steps - 1)
    assert len(sampled) <= max(points, 2)
