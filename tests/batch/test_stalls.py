"""A file system that stops answering for longer than a rank may stay silent, as Lustre does in recovery."""

import os
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

from tests.batch.harness import CLIMBERS, ENDLESS, Job, assert_same_data, has_traces, needs_mpi, set_up

pytestmark = needs_mpi

SILENCE = 3


@pytest.fixture(scope="module")
def stalling(tmp_path_factory):
    """The variables of a job whose disk stalls while the file `stalled` exists."""
    if not shutil.which("cc"):
        pytest.skip("no C compiler")
    library = tmp_path_factory.mktemp("stall") / "stall.so"
    source = Path(__file__).with_name("stall.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
    preloaded = f"{os.environ.get('LD_PRELOAD', '')} {library}"
    return {"LD_PRELOAD": preloaded, "FWPA_SILENCE_SECONDS": str(SILENCE)}


def stall(job, folder):
    (folder / "stalled").touch()
    job.wait_until((folder / "is-stalled").exists)


def megabytes(process):
    return int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{process}/status").read_text())[1]) / 1000


def test_a_stall_only_pauses_a_job(tmp_path, stalling, climbers_file):
    # The first stall catches HDF5 as it creates the file, with the GIL held, and the second the runs.
    path = set_up(tmp_path, CLIMBERS, "slow", "spare-lock", "stalled") / "results.h5"
    with Job(tmp_path, "c.toml", ranks=2, **stalling) as job:
        for _ in range(2):
            stall(job, tmp_path)
            time.sleep(SILENCE + 1)
            for switch in ("stalled", "spare-lock"):
                (tmp_path / switch).unlink(missing_ok=True)
            job.wait_until(lambda: has_traces(path))
            (tmp_path / "is-stalled").unlink()
        (tmp_path / "slow").unlink()
        assert job.finish().status == 0, job.stderr
    assert_same_data(path, climbers_file)


def test_a_stalled_job_stays_small_and_hears_a_stop(tmp_path, stalling):
    # Each rank would report 40 MB of checkpoints a second.
    path = set_up(tmp_path, ENDLESS + "ballast = 4000000", "slow") / "results.h5"
    with Job(tmp_path, "c.toml", "--checkpoint-seconds", 0.01, ranks=2, **stalling) as job:
        job.wait_until(lambda: has_traces(path))
        stall(job, tmp_path)
        log, counts = tmp_path / "generations", []

        def at_rest():
            time.sleep(0.5)
            counts.append(len(log.read_text()))
            assert max(map(megabytes, job.ranks().values())) < 300
            return len(counts) > 3 and counts[-1] == counts[-4]

        job.wait_until(at_rest)
        os.kill(job.ranks()[1], signal.SIGUSR1)
        assert job.finish().status == 75, job.stderr
    assert "Stopped by SIGUSR1" in job.stderr
