import numpy as np
import pytest
from numpy.testing import assert_allclose

from fwpa.analysis.render.figures import draw
from tests.analysis.files import Run, composed, write

pytestmark = pytest.mark.filterwarnings("error")
NAN = np.nan


def test_curves_are_quartiles_of_finished_runs_broken_at_each_change(study_file):
    charts, _ = composed(study_file, drawn=[1])
    fast, slow = charts["1-moving-convergence"].curves
    assert_allclose(fast.x, [1, 2, 3, 3, 4, 5, 6, 6, 7, 8, 9, 9])
    assert_allclose(fast.quartiles[1], [80, 90, 100, NAN, 150, 190, 197, NAN, 40, 44, 50, NAN])
    assert_allclose(slow.quartiles[:, 0], [52.5, 55, 57.5])
    assert_allclose(charts["1-moving-gap"].curves[0].quartiles[:, 0], [32, 36, 40])
    assert_allclose(charts["1-moving-diversity"].curves[0].quartiles[1, :3], [0.5, 0.25, 0.125])
    marks = [
        line.get_xdata()[0] for line in draw(charts["1-moving-gap"]).axes[0].lines if line.get_ls() == ":"
    ]
    assert marks == [3, 6]


def test_a_curve_against_evaluations_spans_what_its_runs_spent(study_file):
    fast, slow = composed(study_file, drawn=[1])[0]["1-moving-evaluations"].curves
    assert fast.x[np.isfinite(fast.quartiles[1])][[0, -1]].tolist() == [10, 30]
    assert slow.x[np.isfinite(slow.quartiles[1])][[0, -1]].tolist() == [4, 12]
    assert slow.quartiles[1, -1] == pytest.approx((40 + 50 + 56.25) / 3)


def test_a_figure_measures_every_environment_against_one_kind_of_reference(tmp_path):
    path = write(
        tmp_path / "r.h5", {"p": {"a": [Run([[50], [60]])]}}, {"p": [100, 80]}, known={"p": (50, True)}
    )
    chart = composed(path, drawn=[0])[0]["0-p-gap"]
    assert chart.y_label == "Gap of best of generation to LP bound (%)"
    assert_allclose(chart.curves[0].quartiles[1], [50, NAN, 25, NAN])


def test_long_diversity_traces_are_averaged_between_their_ends(tmp_path):
    path = write(tmp_path / "r.h5", {"p": {"a": [Run(np.ones((1, 302)))]}}, {"p": [9]})
    (curve,) = composed(path, drawn=[0])[0]["0-p-diversity"].curves
    assert_allclose(curve.quartiles[1], [0.5, *[0.875 / 3] * 100, 0.25, NAN])
    assert curve.x[[0, 1, -2]].tolist() == [1, 3, 302]


def test_the_first_generations_do_not_squash_the_rest(tmp_path):
    runs = {"p": {"a": [Run([[0, 500, *np.linspace(990, 999, 48)]])]}}
    charts, _ = composed(write(tmp_path / "r.h5", runs, {"p": [1000]}), drawn=[0])
    low, high = draw(charts["0-p-convergence"]).axes[0].get_ylim()
    assert 985 < low < 992 and 1000 < high < 1002


def test_a_gap_of_zero_is_in_view(tmp_path):
    charts, _ = composed(
        write(tmp_path / "r.h5", {"p": {"a": [Run([[50, 99, 100]])]}}, {"p": [100]}), drawn=[0]
    )
    low, high = draw(charts["0-p-gap"]).axes[0].get_ylim()
    assert low < 0 and high > 50


def test_no_two_of_many_algorithms_look_alike_in_a_panel(tmp_path):
    runs = {"p": {f"a{i}": [Run([[i, i + 1]])] for i in range(15)}}
    charts, _ = composed(write(tmp_path / "r.h5", runs, {"p": [100]}), drawn=[0])
    legends = [axes.get_legend() for axes in draw(charts["0-p-gap"]).axes]
    assert [text.get_text() for legend in legends for text in legend.get_texts()] == list(runs["p"])
    for lines in (legend.get_lines() for legend in legends):
        assert len({line.get_color() for line in lines}) == len({line.get_marker() for line in lines}) == 5
