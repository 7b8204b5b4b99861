"""Models beyond the 0-1 knapsack, checked against every point of the model itself."""

import itertools

import highspy
import numpy as np
import pytest

import fwpa
from fwpa.problem.instances import explain
from fwpa.problem.rules import Rule
from tests.formats.test_models import model


def every_selection(reading):
    """The model's own objective at each feasible point, in the model's own variables."""
    knapsack, (sign, constant) = reading.knapsack, reading.objective
    every = np.arange(knapsack.items)
    most = np.ones_like(every) if knapsack.quantities is None else knapsack.quantities
    origin = 0 if reading.origin is None else reading.origin
    return {
        tuple(np.add(counts, origin).tolist()): sign * reading.own_value(knapsack.value(every, counts))
        + constant
        for counts in itertools.product(*map(range, most + 1))
        if knapsack.is_feasible(every, counts)
    }


@pytest.mark.parametrize("seed", range(40))
def test_a_model_keeps_its_points_and_their_values(tmp_path, seed):
    random = np.random.default_rng(seed)
    lower = random.choice([0, 0, 0, 1, -2], 3)
    upper, costs = lower + random.integers(0, 4, 3), random.integers(-9, 10, 3)
    tenths = random.integers(-9 * (seed % 3 > 0), 30, (3, 3))
    centre = tenths @ random.integers(lower, upper + 1)
    low = centre - random.choice([0, -3, 20, np.inf, np.inf], 3)
    high = np.maximum(low, centre + random.choice([0, 25, 25, np.inf], 3))
    highs = highspy.Highs()
    highs.silent()
    for column in range(3):
        highs.addVariable(
            lower[column], upper[column], costs[column], highspy.HighsVarType.kInteger, f"x{column}"
        )
    for row in range(3):
        highs.addRow(low[row] / 10, high[row] / 10, 3, np.arange(3, dtype=np.int32), tenths[row] / 10)
    highs.changeObjectiveOffset(seed % 4)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize if seed % 5 < 2 else highspy.ObjSense.kMinimize)
    highs.writeModel(str(path := tmp_path / ("model.lp", "model.mps")[seed % 2]))

    reading = explain(path, None, None, None, None)
    order = [int(name[1]) for name in reading.knapsack.names]
    points = map(np.array, itertools.product(*map(range, lower, upper + 1)))
    assert every_selection(reading) == {
        tuple(x[order].tolist()): costs @ x + seed % 4
        for x in points
        if ((low <= tenths @ x) & (tenths @ x <= high)).all()
    }
    assert (reading.knapsack.minimize or reading.objective[0] < 0) == (seed % 5 >= 2)


@pytest.mark.parametrize(
    ("rows", "bounds", "points"),
    [
        ("c: 2 x + 3 y <= 4", "", [(0, 0), (0, 1), (1, 0), (2, 0)]),
        ("c: x - y <= 0\n d: y <= 1", "", [(0, 0), (0, 1), (1, 1)]),
        ("c: 0.1 x + 0.1 y = 0.3\n d: x - y >= 1", "x <= 1e15", [(2, 1), (3, 0)]),
        ("c: 2 x - y <= 1\n d: 2 y - x <= 1", "", [(0, 0), (1, 1)]),  # neither row bounds them alone
        ("c: x + y = 0\n d: x - y <= 2\n e: y - x <= 0", "x free\n y free", [(0, 0), (1, -1)]),
        ("c: x - y <= -1\n d: y - x <= -1", "", []),
        ("c: x + y <= -1", "", []),
        ("c: x + y <= 3", "0.2 <= x <= 0.8", []),
    ],
)
def test_bounds_follow_from_rows(reading, rows, bounds, points):
    found = reading(model(rows, rest=f"bounds\n {bounds}\ngeneral\n x y"), "model.lp")
    assert every_selection(found) == {(x, y): 5 * x + 6 * y for x, y in points}


def test_a_cheapest_cover_needs_no_upper_bounds(reading):
    found = reading(model("a: 2 x + 3 y >= 14\n b: x >= 2", "min\n 5 x + 9 y", "general\n x y"), "model.lp")
    assert min(every_selection(found).values()) == 35
    assert found.notes[0].startswith("unbounded") and found.notes[0].endswith("'x', 'y'")


@pytest.mark.parametrize("seed", range(12))
def test_the_objective_bounds_what_no_row_does(reading, seed):
    random = np.random.default_rng(seed)
    costs, supply, demand = random.integers(1, 9, 3), random.integers(1, 6, 3), random.integers(5, 30)
    terms = "{} x + {} y + {} z".format
    rows = f"a: {terms(*supply)} >= {demand}\n b: x + y - 2 z <= 0\n c: z - 3 x <= 0"
    found = reading(model(rows, f"min\n {terms(*costs)}", "general\n x y z"), "model.lp").knapsack
    x, y, z = points = np.indices((40, 40, 40)).reshape(3, -1)
    meets_rows = (supply @ points >= demand) & (x + y <= 2 * z) & (z <= 3 * x)
    assert fwpa.solve(found).value == (costs @ points)[meets_rows].min()


def test_counts_and_links_are_rules_and_resources_are_capacities(reading):
    found = reading(model("c: 2 x + 3 y <= 4\n one: x + y <= 1\n x - y <= 0"), "model.lp").knapsack
    assert found.resources == ("c",)
    assert found.rules == (
        Rule([0, 1], at_most=1, name="one"),
        Rule([0, 1], weights=[1, -1], at_most=0, name="row 2"),
    )


def test_python_is_told_of_a_shifted_variable(saved, caplog):
    fwpa.read(saved(model(rest="bounds\n -2 <= y <= 1\nbin\n x\ngeneral\n y"), "model.lp"))
    assert "(y from -2), so add -12 to a value" in caplog.text
