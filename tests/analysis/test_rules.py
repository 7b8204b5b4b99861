"""Reports and exports of costs, and of runs that found no selection."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fwpa.analysis.render.figures import draw
from fwpa.problem.knapsack import Knapsack
from fwpa.problem.rules import Rule
from tests.analysis.files import Run, answer, composed, finals, row, write
from tests.analysis.test_export import export, load_ioh, read_csv

pytestmark = pytest.mark.filterwarnings("error")
NAN = math.nan


def knapsack(profits, **options):
    return Knapsack(profits, [[1] * 5], [5], rules=[Rule(range(5), at_least=1)], **options)


COSTS = knapsack([10, 20, 30, 40, 200], minimize=True)


@pytest.fixture
def menus(tmp_path):
    """The optimum costs 100, and everything 300. `lucky` is best when it finds anything."""
    runs = {
        "lucky": [Run([[NAN, 100]]), *[Run([[NAN, NAN]])] * 7],
        "steady": [Run([[150, 110 + run]]) for run in range(8)],
    }
    return write(tmp_path / "r.h5", {"p": runs}, {"p": [90]}, known={"p": (100, True)}, knapsack=COSTS)


def test_a_lower_cost_wins(tmp_path):
    values = {"p": {"dear": range(120, 128), "cheap": range(100, 108)}}
    path = finals(tmp_path / "r.h5", values, bound=80, knapsack=COSTS)
    tables, _ = composed(path)
    assert answer(path)[0] == "cheap wins"
    assert [(cell.value, cell.best) for cell in tables["quality"].rows[1][2:]] == [(120, False), (100, True)]
    assert_allclose(row(tables["quality"], "p", "Mean gap to LP bound (%)"), [43.5 / 0.8, 23.5 / 0.8])
    difference, *_, effect, sign = row(tables["rank-sum"], "p", "dear", "cheap")
    assert (difference, effect, sign) == (20, 0, -1)
    assert row(tables["references"], "p", "1") == ["LP bound", 80, 80, 100]


def test_a_run_without_a_selection_counts_against_its_algorithm(menus):
    tables, warnings = composed(menus)
    assert answer(menus)[0] == "steady wins"
    assert "lucky found no feasible selection in 7 of 8 runs" in warnings[0]
    expected = {
        "Runs": [8, 8],
        "Best": [100, 110],
        "Mean": [275, 113.5],
        "Mean gap to optimum (%)": [175, 13.5],
        "Runs without a selection": [7, 0],
        "Mean of the other runs": [100, 113.5],
    }
    assert {name: row(tables["quality"], "p", name) for name in expected} == expected
    assert row(tables["standings"], "lucky")[-1] == 7
    assert tables["targets"].curves[0].quartiles[1, -1] == 12.5


@pytest.mark.parametrize(
    "problem, only", [(COSTS, 300), (knapsack([0] * 5), 0)], ids=["the dearest", "no profits"]
)
def test_nothing_is_worse_than_the_worst_selection(tmp_path, problem, only):
    path = finals(tmp_path / "r.h5", {"p": {"a": [NAN] * 8, "b": [only] * 8}}, bound=only, knapsack=problem)
    assert answer(path)[0] == "b wins"


def test_figures_show_costs(menus):
    charts, _ = composed(menus, drawn=[0])
    convergence = charts["0-p-convergence"]
    assert_allclose(convergence.curves[1].quartiles[1], [150, 113.5, NAN])
    assert_allclose(charts["0-p-gap"].curves[1].quartiles[1], [50, 13.5, NAN])
    low, high = draw(convergence).axes[0].get_ylim()
    assert convergence.levels == [100] and 90 < low < 100 and 300 < high < 350


@pytest.mark.parametrize("other", [110, NAN], ids=["in one environment", "anywhere"])
def test_an_environment_that_has_no_selection_counts_against_nobody(tmp_path, other):
    runs = {"p": {name: [Run([[other], [NAN]], proven=True)] * 2 for name in "ab"}}
    path = write(tmp_path / "r.h5", runs, {"p": [100, 100]}, knapsack=COSTS)
    items, warnings = composed(path, drawn=[0])
    assert_allclose(row(items["quality"], "p", "Mean"), [other] * 2)
    assert row(items["quality"], "p", "Runs") == [2, 2]
    assert any("No selection exists in" in warning for warning in warnings)
    for name in filter(lambda name: name.startswith("0-p"), items):
        draw(items[name])


def test_csv_keeps_a_run_without_a_selection(menus, capsys):
    rows = read_csv(export(menus, "--to", "csv", "--per", "environment"))
    assert [(row["best"], row["reference"]) for row in rows[:3]] == [("100", "100"), ("", "100"), ("", "100")]
    assert len(rows) == 16 and "found no feasible selection" in capsys.readouterr().err


def test_iohinspector_minimises_and_keeps_a_run_without_a_selection(menus):
    folder = export(menus, "--to", "ioh")
    assert all('"maximization": false' in path.read_text() for path in folder.glob("*/*.json"))
    runs, overview = load_ioh(folder, monotonic=False)
    assert runs["steady", "p", 1] == [(1, 300), (10, 150), (20, 110)]
    assert np.array([overview["lucky", "p", run]["best_y"] for run in (1, 2, 8)]).tolist() == [100, 300, 300]
    assert len(runs) == 16
