"""Files of format version 1 are in use: every release must read and resume this one."""

import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np

import fwpa
from fwpa.cli.main import main
from fwpa.results.reference_writer import Reference, ReferenceWriter
from fwpa.results.resume import make_writable
from tests.batch.harness import batch, data, environment, read

FIXTURES = Path(__file__).parent / "fixtures"


def test_it_reads():
    with fwpa.open_results(FIXTURES / "version1.h5") as results:
        assert results.algorithms == ("fwpa(mu=0.5)", "binary")
        assert (results.problem(1).kind, results.problem(1).environments) == ("gaussian", 2)
        assert results["best"].sel(algorithm="binary", run=1, environment=0)[0] == 17815
        assert results.knapsack(1, 1).value(results.selected(1, 0, 1, 1)) == 19951.086307501984
        (failure,) = results.failures()
        assert (failure.algorithm, failure.run, failure.reason[:11]) == ("binary", 1, "MemoryError")
        assert failure.seed == read(results.path, "seed")[1, 1, 1]
    assert main(["verify", str(FIXTURES / "version1.h5")]) == 0


def test_its_campaign_resumes_and_grows_it(tmp_path):
    path = shutil.copy(FIXTURES / "version1.h5", tmp_path)
    assert "7 done already" in batch(tmp_path, FIXTURES / "version1.toml", "-o", path, "--runs", 3).stderr
    np.testing.assert_array_equal(read(path, "best")[0, :, :2], read(FIXTURES / "version1.h5", "best")[0])
    assert main(["verify", path]) == 0


def test_its_built_in_algorithms_are_of_revision_1_and_an_own_one_of_none(tmp_path):
    path = shutil.copy(FIXTURES / "version1.h5", tmp_path)
    with h5py.File(path, "r+") as file:
        file.attrs["campaign"] = file.attrs["campaign"].replace('"bwpa"', '"my:Wolves"')
    with fwpa.open_results(path) as results:
        assert (results.revisions(0), results.revisions(1), results.cautions()) == ({"1": 4}, {"": 3}, [])
        assert np.isnan(results["unevaluated"][...]).all()
        assert results.references(1)[1] == ("LP bound", "LP bound")


def test_it_takes_references_and_loses_nothing(tmp_path):
    path = Path(shutil.copy(FIXTURES / "version1.h5", tmp_path))
    before = data(path)
    with ReferenceWriter(path) as writer:
        writer.store([(1, 1)], Reference(writer.knapsack((1, 1)).value([0]), False, 1, np.array([0])))
    after = data(path)
    for name in before.keys() - {"campaign"}:
        np.testing.assert_array_equal(after[name], before[name], err_msg=name, strict=True)
    with fwpa.open_results(path) as results:
        assert results.references(1)[1] == ("LP bound", "best in file")
    assert main(["verify", str(path)]) == 0


def test_a_migration_that_is_killed_leaves_it_as_it_was(tmp_path):
    path = Path(shutil.copy(FIXTURES / "version1.h5", tmp_path))
    script = """
import os, pathlib, signal, sys
from fwpa.results import resume
resume.copy_references = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
resume.make_writable(pathlib.Path(sys.argv[1]))
"""
    assert subprocess.run([sys.executable, "-c", script, path], env=environment()).returncode == -9
    assert path.read_bytes() == (FIXTURES / "version1.h5").read_bytes()
    make_writable(path)
    assert (list(tmp_path.iterdir()), read(path, "revision")[0, 0, 0]) == ([path], b"1")


def test_it_merges_with_a_file_of_version_2(tmp_path):
    batch(tmp_path, FIXTURES / "version1.toml", "-o", "new.h5")
    files = FIXTURES / "version1.h5", tmp_path / "new.h5"
    assert main(["merge", *map(str, files), "-o", str(tmp_path / "out.h5")]) == 0
    for name in ("done", "best_of_generation", "solution", "revision"):
        np.testing.assert_array_equal(read(tmp_path / "out.h5", name), read(files[1], name))
