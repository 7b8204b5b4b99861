"""Files of format version 1 are in use: every release must read and resume this one."""

import shutil
from pathlib import Path

import numpy as np

import fwpa
from fwpa.cli.main import main
from tests.batch.harness import batch, read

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
