import fcntl
import gc
import shutil
import subprocess
import sys

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import basic_indices

import fwpa
from fwpa.errors import InputError
from fwpa.results import layout
from fwpa.results.writer import Writer
from tests.batch.harness import environment
from tests.results.builders import design, knapsacks, records, write_file

UNFINISHED = (1, 0, 1)
SHAPE = (2, 2, 3, 2, 5)


@pytest.fixture(scope="module")
def unfinished(tmp_path_factory):
    """The results, and the diversity that they should give: NaN for a run that has traces but is not done."""
    contents = design().whole()
    path = write_file(tmp_path_factory.mktemp("reader") / "r.h5", contents, skip={UNFINISHED})
    with Writer(path) as writer:
        writer.write(UNFINISHED, records(contents, UNFINISHED))
    with fwpa.open_results(path) as results, h5py.File(path) as also_open:
        expected = also_open["diversity"][...]
        assert not np.isnan(expected[UNFINISHED]).any()
        expected[UNFINISHED] = np.nan
        yield results, expected


@given(index=basic_indices(SHAPE, allow_newaxis=True))
def test_slices_are_numpys(unfinished, index):
    results, expected = unfinished
    np.testing.assert_array_equal(results["diversity"][index], expected[index], strict=True)


def _part(length):
    return st.sampled_from([slice(None), -1]) | st.lists(
        st.integers(-length, length - 1), min_size=3, max_size=3
    )


@given(index=st.tuples(*map(_part, SHAPE)))
def test_lists_are_numpys(unfinished, index):
    results, expected = unfinished
    np.testing.assert_array_equal(results["diversity"][index], expected[index], strict=True)


def test_masks_and_labels_select(unfinished):
    results, expected = unfinished
    array = results["diversity"]
    np.testing.assert_array_equal(array[results.done], expected[results.done])
    chosen = array.sel(problem="moving", algorithm=["b", "a"], run=[2, 0, 1], step=[4, 0])
    np.testing.assert_array_equal(chosen, expected[1, ::-1][:, [2, 0, 1]][..., [4, 0]], strict=True)
    assert array.dims == ("problem", "algorithm", "run", "environment", "step")
    with pytest.raises(InputError, match="did you mean 'moving'"):
        array.sel(problem="movign")
    with pytest.raises(IndexError, match="outside"):
        array[0, 0, 3]


def test_opening_again_shows_what_has_finished_since(tmp_path):
    contents = design().whole()
    path = write_file(tmp_path / "r.h5", contents, skip={UNFINISHED})
    with fwpa.open_results(path) as earlier:
        assert np.isnan(earlier["best"][UNFINISHED]).all()
        with Writer(path) as writer:
            writer.write(UNFINISHED, records(contents, UNFINISHED))
            writer.finish(UNFINISHED)
        with fwpa.open_results(path) as later:
            outcomes = list(records(contents, UNFINISHED))[1::2]
            assert later["best"][UNFINISHED].tolist() == [outcome.best for outcome in outcomes]
        assert np.isnan(earlier["best"][UNFINISHED]).all()


def test_a_selection_is_worth_its_best(unfinished):
    results, _ = unfinished
    knapsack = results.knapsack("moving", 1)
    assert knapsack.fingerprint == knapsacks(design().problems[1])[1].fingerprint
    assert knapsack.value(results.selected("moving", "b", 2, 1)) == results["best"][1, 1, 2, 1]
    with pytest.raises(InputError, match="not done"):
        results.selected(*UNFINISHED)
    with pytest.raises(InputError, match="environment must be at most 0"):
        results.knapsack("still", 1)


@pytest.mark.parametrize(("engine", "module"), [("h5netcdf", "h5netcdf"), ("netcdf4", "netCDF4")])
@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
def test_xarray_sees_named_dimensions(path, engine, module):
    xarray = pytest.importorskip("xarray")
    pytest.importorskip(module)
    with xarray.open_datatree(path, engine=engine) as tree:
        fields = layout.present(layout.FIELDS, design().whole().sizes)
        assert {name: tree[name].dims for name in fields} == {name: f.dims for name, f in fields.items()}
        assert tree["problems/1/weights"].dims == ("environment", "constraint", "item")
        assert np.isnan(tree["problems/0/profits"].sel(environment=1)).all()
        best = tree["best"].sel(problem="still", algorithm="b", run=2).values
    assert np.isnan(best).tolist() == [False, True]


def test_h5dump_reads_it(path):
    if not shutil.which("h5dump"):
        pytest.skip("h5dump is not installed")
    assert (
        '"still", "moving"'
        in subprocess.run(["h5dump", path], capture_output=True, check=True).stdout.decode()
    )


def test_other_files_are_refused_with_the_cause(path):
    def refusal():
        with pytest.raises(InputError) as caught:
            fwpa.open_results(path)
        return str(caught.value)

    with h5py.File(path, "r+") as file:
        del file["diversity"]
    assert "damaged" in refusal()
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = layout.FORMAT_VERSION + 1
    assert "upgrade fwpa" in refusal()
    path.write_bytes(path.read_bytes()[:-100])
    assert "cut short" in refusal()
    h5py.File(path, "w").close()
    assert "not a results file of fwpa" in refusal()
    path.write_text("text")
    assert "not an HDF5 file" in refusal()
    path.unlink()
    assert "does not exist" in refusal()


def test_an_array_outlives_results_that_were_never_closed(path):
    best = fwpa.open_results(path)["best"]
    gc.collect()
    assert best[0, 0, 0, 0] > 0


def test_a_demand_for_locks_that_cannot_be_had_is_no_damage(path):
    script = (
        "import sys, fwpa; left_open = fwpa.open_results(sys.argv[1]); print(left_open['best'][0, 0, 0, 0])"
    )
    with fwpa.open_results(path) as results:
        expected = f"{results['best'][0, 0, 0, 0]}\n"
    with open(path) as holder:
        fcntl.flock(holder, fcntl.LOCK_EX)
        reader = subprocess.run(
            [sys.executable, "-W", "error", "-c", script, path],
            env=environment(HDF5_USE_FILE_LOCKING="TRUE"),
            capture_output=True,
            text=True,
        )
    assert (reader.returncode, reader.stdout, reader.stderr) == (0, expected, "")
