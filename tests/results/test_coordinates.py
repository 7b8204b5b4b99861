"""Swept parameters as coordinates, and problems with budgets of their own."""

import dataclasses

import numpy as np
import pytest

import fwpa
from fwpa.algorithms.runs.budget import Budget
from fwpa.batch.sharding import shard_of
from fwpa.errors import InputError
from fwpa.results.checkpoints import Checkpoint
from fwpa.results.contents import AlgorithmEntry
from fwpa.results.resume import prepare_file
from fwpa.results.writer import Writer
from tests.results.builders import design, finish, records, states, write_file


def sweep():
    moving = design().problems[1]
    problems = tuple(
        dataclasses.replace(
            moving,
            label=f"{sigma} {steps}",
            parameters=dict.fromkeys(("sigma_p", "sigma_w", "sigma_c"), sigma),
            budget=Budget("generations", steps, steps),
        )
        for sigma in (0.05, 0.1)
        for steps in (3, 8)
    )
    algorithms = (
        AlgorithmEntry("low", "my:Es", {"sigma": 1, "same": 0, "rule": "a", "a/b": [1]}),
        AlgorithmEntry("high", "my:Es", {"sigma": 2, "same": 0, "rule": "b", "a/b": [2]}),
        AlgorithmEntry("other", "ga", {"population": 100}),
    )
    return dataclasses.replace(design(), problems=problems, algorithms=algorithms)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return write_file(tmp_path_factory.mktemp("sweep") / "r.h5", sweep().whole())


def test_only_what_differs_is_a_coordinate(path):
    with fwpa.open_results(path) as results:
        np.testing.assert_equal(
            {name: (axis, values.tolist()) for name, (axis, values) in results.coords.items()},
            {
                "sigma": ("problem", [0.05, 0.05, 0.1, 0.1]),
                "budget": ("problem", [3, 8, 3, 8]),
                "algorithm_name": ("algorithm", ["my:Es", "my:Es", "ga"]),
                "a/b": ("algorithm", ["[1]", "[2]", ""]),
                "algorithm_rule": ("algorithm", ["a", "b", ""]),
                "algorithm_sigma": ("algorithm", [1, 2, np.nan]),
            },
        )


def test_sel_takes_swept_parameters(path):
    with fwpa.open_results(path) as results:
        best, everything = results["best"], results["best"][...]
        np.testing.assert_array_equal(best.sel(sigma=0.1, algorithm_rule="b"), everything[2:, 1:2])
        np.testing.assert_array_equal(best.sel(sigma=[0.05, 0.1], budget=8, run=0), everything[1::2, :, 0])
        np.testing.assert_array_equal(best.sel(problem="0.1 3", budget=3), everything[2])
        with pytest.raises(InputError, match=r"no chosen problem has sigma = 0.2; they have 0.05, 0.1"):
            best.sel(sigma=0.2)


@pytest.mark.parametrize(("engine", "module"), [("h5netcdf", "h5netcdf"), ("netcdf4", "netCDF4")])
@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
def test_xarray_finds_them(path, engine, module):
    xarray = pytest.importorskip("xarray")
    pytest.importorskip(module)
    with xarray.open_dataset(path, engine=engine) as data:
        assert data.best.groupby("sigma").mean().sigma.values.tolist() == [0.05, 0.1]
        assert data.best.algorithm_rule.values.tolist() == ["a", "b", ""]


def test_a_shard_has_the_campaigns_coordinates(tmp_path, path):
    shard = write_file(tmp_path / "shard.h5", shard_of(sweep(), 0, 36))
    with fwpa.open_results(shard) as part, fwpa.open_results(path) as whole:
        assert (list(part.coords), len(part.coords["sigma"][1])) == (list(whole.coords), 1)


def test_all_budgets_of_a_problem_are_measured_against_the_same_best(path):
    with fwpa.open_results(path) as results:
        best = results["best"].sel(sigma=0.1).max(axis=(0, 1, 2)).tolist()
        assert [results.references(at, best_in_file=True)[0].tolist() for at in (2, 3)] == [best, best]


def test_shorter_traces_are_padded_and_sound(path, command):
    with fwpa.open_results(path) as results:
        assert np.isnan(results["evaluations"][0, 0, 0, 1]).tolist() == [False] * 3 + [True] * 5
    assert command("verify", path)[0] == 0
    assert "of 3 to 8 generations an environment" in command("status", path)[1]


def test_a_run_with_a_checkpoint_survives_a_longer_step_axis(tmp_path, path, command):
    short, slot = dataclasses.replace(sweep(), problems=sweep().problems[:1]), (0, 0, 0)
    small = write_file(tmp_path / "small.h5", short.whole(), skip={slot})
    with Writer(small) as writer:
        writer.write(slot, list(records(writer.contents, slot))[:3])
        writer.save_checkpoint(slot, Checkpoint(6, 1, b"state"))
    assert command("merge", path, small, "-o", tmp_path / "out.h5")[0] == 0
    prepare_file(small, sweep().whole(), states, {})
    with Writer(small) as writer:
        assert writer.load_checkpoint(slot) == Checkpoint(6, 1, b"state")
    assert command("merge", path, finish(small), "-o", tmp_path / "alike.h5")[0] == 0
