"""`fwpa reference`, as whole jobs."""

import os
import shutil
import signal

import numpy as np
import pytest

import fwpa
from fwpa.cli.main import main
from tests.algorithms.helpers import brute_force
from tests.batch.harness import ROOT, Job, batch, needs_mpi, read, set_up

REFERENCE = ["-m", "fwpa", "reference"]
CAMPAIGN = """
instances = ["random:{}"]
runs = 1
generations = 1
dynamics = [{{kind = "static"}}, {{sigma = 0.1, environments = 4}}]
algorithms = [{{name = "bwpa"}}]
"""


def results_of(folder, instance):
    fwpa.run(set_up(folder, CAMPAIGN.format(instance)) / "c.toml", folder / "r.h5").close()
    return folder / "r.h5"


@pytest.mark.parametrize("ranks", [None, pytest.param(3, marks=needs_mpi)])
def test_the_references_are_the_optima(tmp_path, ranks):
    path = results_of(tmp_path, "n=14,m=3")
    job = batch(tmp_path, "r.h5", "--seconds", 20, program=REFERENCE, ranks=ranks)
    assert job.stderr.count("4 distinct environments") == 1  # the static one opens the changing problem too
    with fwpa.open_results(path) as results:
        for problem, count in enumerate((1, 4)):
            values, kinds = results.references(problem)
            assert values.tolist() == [brute_force(results.knapsack(problem, at)) for at in range(count)]
            assert set(kinds) == {"optimum"}
    assert main(["verify", str(path)]) == 0
    before = path.read_bytes()
    assert batch(tmp_path, "r.h5", "--seconds", 99, program=REFERENCE).stdout == job.stdout
    assert path.read_bytes() == before


@needs_mpi
def test_a_stop_or_a_kill_keeps_what_was_found_and_resuming_only_improves_it(tmp_path):
    path = results_of(tmp_path, "n=250,m=30")
    batch(tmp_path, "r.h5", "--seconds", 0.02, program=REFERENCE)
    values = [read(path, "reference")]
    for number in (signal.SIGTERM, signal.SIGKILL):
        with Job(tmp_path, "r.h5", "--seconds", 1000, program=REFERENCE, ranks=2) as job:
            job.wait_until(lambda: "to solve" in job.said())
            if number == signal.SIGTERM:
                assert "is being written by" in batch(tmp_path, "r.h5", program=REFERENCE, expect=2).stderr
            os.kill(job.ranks()[0], number)
            assert (job.finish().status == 75) == (number == signal.SIGTERM)
        values.append(read(path, "reference"))
    assert 0.02 < np.nanmax(read(path, "reference_seconds")) < 1000
    batch(tmp_path, "r.h5", "--seconds", 0.05, program=REFERENCE)
    values.append(read(path, "reference"))
    assert np.nanmin(read(path, "reference_seconds")) == 0.05
    assert np.isfinite(values).sum() == 4 * 5
    assert np.nanmin(np.diff(values, axis=0)) >= 0
    assert main(["verify", str(path)]) == 0


def test_a_released_file_takes_references(tmp_path):
    path = shutil.copy(ROOT / "tests/results/fixtures/version1.h5", tmp_path / "r.h5")
    best = read(path, "best")
    batch(tmp_path, "r.h5", "--seconds", 0.05, program=REFERENCE)
    np.testing.assert_array_equal(read(path, "best"), best)
    assert read(path, "reference_done")[:, 0].all()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["no.h5"], "does not exist"), (["c.toml"], "not an HDF5 file"), (["c.toml", "--seconds=0"], "above 0")],
)
def test_bad_input_is_refused(tmp_path, arguments, words):
    assert words in batch(set_up(tmp_path, ""), *arguments, program=REFERENCE, expect=2).stderr
    assert len(list(tmp_path.iterdir())) == 2
