"""Files of format version 2 are in use: every release must read and resume this one."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import fwpa
from tests.batch.harness import batch, read

FIXTURE = Path(__file__).parent / "fixtures" / "version2.h5"
MENU, IMPOSSIBLE = 2, 4


def test_it_reads(command):
    with fwpa.open_results(FIXTURE) as results:
        assert results.coords["budget"][1].tolist() == [2, 3] * 3
        assert results["best"].sel(share=0.2, budget=2).shape == (3, 1, 2, 2)
        assert (results.problem(0).budget.steps, results.problem(0).parameters["draw"]) == (2, 2)
        assert results.revisions("guess(share=0.2)") == {"ad27d4aabf3a": 6, "73c83f00da5f": 6}
        assert results["unevaluated"][0, 1, 0].tolist() == [3, 2]
        assert (results["reference"][0, 0], results.references(0)[1]) == (17815, ("optimum", "optimum"))
        assert results.references(IMPOSSIBLE)[1] == ("infeasible", "infeasible")

        menu, (rule,) = results.knapsack(MENU, 1), results.knapsack(MENU, 1).rules
        assert (menu.minimize, menu.quantities.tolist()) == (True, [4, 2, 3, 1, 5])
        assert (rule.name, rule.at_least) == ("protein", 39.63848590899819)
        chosen = results.selected(MENU, 0, 0, 1), results.counts(MENU, 0, 0, 1)
        assert [part.tolist() for part in chosen] == [[0, 1, 2, 4], [1, 2, 3, 1]]
        assert menu.value(*chosen) == results["best"][MENU, 0, 0, 1] == results["reference"][MENU, 1]
        with pytest.raises(fwpa.NoSelection):
            results.selected(MENU, 1, 0)
        assert [failure.reason for failure in results.failures()] == ["MemoryError"]
    status, said = command("verify", FIXTURE)
    assert (status, "All 40 solutions of 35 finished runs and 8 references" in said) == (0, True)
    assert (
        "guess(share=0.2) found no feasible selection in some environment in 4 of 12"
        in command("status", FIXTURE)[1]
    )


@pytest.mark.parametrize(("engine", "module"), [("h5netcdf", "h5netcdf"), ("netcdf4", "netCDF4")])
@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
def test_xarray_reads_its_rules(engine, module):
    xarray = pytest.importorskip("xarray")
    pytest.importorskip(module)
    with xarray.open_datatree(FIXTURE, engine=engine) as tree:
        assert tree[f"problems/{MENU}/rules/0/weights"].values.tolist() == [6, 12, 4, 9, 3]


def test_its_campaign_resumes_grows_and_redoes_it(tmp_path, command):
    path, redone = shutil.copy(FIXTURE, tmp_path), "guess(share=0.2)"
    job = batch(tmp_path, FIXTURE.with_suffix(".toml"), "-o", path, "--runs", 3, "--redo", redone)
    assert f"--redo drops 12 finished runs of {redone}" in job.stderr
    assert "6 runs of revision ad27d4aabf3a" in job.stderr and "--redo 'guess(share=0.9)'" in job.stderr
    assert "23 done already" in job.stderr
    with fwpa.open_results(path) as results:
        assert list(results.revisions(redone).values()) == [18]
    for name in ("best", "counts", "evaluations"):
        np.testing.assert_array_equal(read(path, name)[:5, :, :2], read(FIXTURE, name)[:5])
    np.testing.assert_array_equal(read(path, "reference"), read(FIXTURE, "reference"))
    assert command("verify", path)[0] == 0


def test_a_label_to_redo_must_be_the_campaigns(tmp_path):
    path = Path(shutil.copy(FIXTURE, tmp_path))
    job = batch(tmp_path, FIXTURE.with_suffix(".toml"), "-o", path, "--redo", "fwpa-cor", expect=2)
    assert ("did you mean 'fwpa-core'" in job.stderr, path.read_bytes()) == (True, FIXTURE.read_bytes())
