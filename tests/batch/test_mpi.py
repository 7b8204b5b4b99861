"""Jobs under a real launcher: the one beside Python, or the one in FWPA_TEST_MPIRUN."""

import os
import re
import signal
from pathlib import Path

import h5py
import numpy as np
import pytest

from tests.batch.harness import (
    CLIMBERS,
    ENDLESS,
    KERNELS,
    Job,
    assert_same_data,
    batch,
    has_traces,
    mpirun,
    needs_mpi,
    read,
    set_up,
    wait_for_deaths,
)
from tests.batch.kills import kill_repeatedly

pytestmark = needs_mpi


def under_way(path):
    """How many runs have reported a step."""
    return np.isfinite(read(path, "evaluations")[0, 0, :, 0, 0]).sum() if path.exists() else 0


@pytest.mark.parametrize("ranks", [2, 3, 64])
def test_the_data_does_not_depend_on_the_ranks(tmp_path, kernels_file, ranks):
    if ranks == 64 and not os.environ.get("FWPA_TEST_SLOW"):
        pytest.skip("64 ranks take long to start; set FWPA_TEST_SLOW=1")
    job = batch(set_up(tmp_path, KERNELS), "c.toml", ranks=ranks)
    assert_same_data(tmp_path / "results.h5", kernels_file)
    assert job.stdout.count("deviation") == 1
    assert f"on {ranks} ranks" in job.stderr
    with h5py.File(tmp_path / "results.h5") as file:
        assert "MPI" in file.attrs["mpi_library"]


def test_every_rank_computes_and_a_signal_to_any_one_stops_them_all(tmp_path, climbers_file):
    path = set_up(tmp_path, CLIMBERS.replace("runs = 4", "runs = 3"), "slow") / "results.h5"
    with Job(tmp_path, "c.toml", ranks=3) as job:
        job.wait_until(lambda: under_way(path) == 3)
        os.kill(job.ranks()[2], signal.SIGUSR1)
        assert job.finish().status == 75
    assert job.stderr.count("Stopped by SIGUSR1") == 1
    assert set((tmp_path / "generations").read_text()) == set("012")
    assert any(tmp_path.glob("results.h5.checkpoints/*"))

    (tmp_path / "slow").unlink()
    batch(tmp_path, "c.toml", "--runs", 4, ranks=2)
    assert_same_data(path, climbers_file)
    assert len((tmp_path / "generations").read_text()) == 4 * 2 * 50, "a generation was computed twice"


def test_term_to_the_launcher_stops_cleanly(tmp_path):
    path = set_up(tmp_path, ENDLESS, "slow") / "results.h5"
    # Open MPI would kill the ranks a second later, which a slow disk's sync can outlast.
    with Job(tmp_path, "c.toml", ranks=2, OMPI_MCA_odls_base_sigkill_timeout="3") as job:
        job.wait_until(lambda: under_way(path) == 2)
        job.process.terminate()
        job.finish()
    assert any(tmp_path.glob("results.h5.checkpoints/*"))
    assert not (tmp_path / "results.h5.lock").exists()


@pytest.mark.parametrize("switch", ["stuck", "frozen"])
def test_a_stop_does_not_wait_for_an_algorithm(tmp_path, switch):
    with Job(set_up(tmp_path, ENDLESS, switch, "slow"), "c.toml", ranks=2) as job:
        job.wait_until((tmp_path / f"is-{switch}").exists)
        os.kill(job.ranks()[0], signal.SIGTERM)
        assert job.finish().status == 75
    assert not (tmp_path / "results.h5.lock").exists()


@pytest.mark.parametrize("rank", [0, 1])
def test_a_silent_rank_ends_the_job(tmp_path, rank):
    # A slow machine can keep a healthy rank silent for seconds while it loads its libraries.
    for silence in ("2", "8", "32"):
        path = set_up(tmp_path / silence, ENDLESS, "slow") / "results.h5"
        with Job(path.parent, "c.toml", ranks=2, FWPA_SILENCE_SECONDS=silence) as job:
            job.wait_until(lambda path=path: under_way(path) == 2 or job.process.poll() is not None)
            if job.process.poll() is None:
                # Like a lost node, it is gone without the launcher knowing.
                os.kill(job.ranks()[rank], signal.SIGSTOP)
                assert job.finish().status not in (0, 75)
                break
    else:
        pytest.fail("healthy ranks were taken for dead")
    assert ("no answer from rank 0", "rank 1 has been silent")[rank] in job.stderr
    assert has_traces(path)


def test_failed_runs_leave_the_others_to_finish(tmp_path):
    job = batch(set_up(tmp_path, CLIMBERS + "fragile = [true, false]", "broken"), "c.toml", ranks=2, expect=1)
    assert read(tmp_path / "results.h5", "done")[0].tolist() == [[0] * 4, [1] * 4]
    assert "4 runs failed" in job.stderr


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [(["--help"], 0, "usage:"), (["--rnus"], 2, "unrecognized"), (["dmeo"], 2, "did you mean 'demo'")],
)
def test_help_and_bad_input_are_said_once(tmp_path, arguments, status, words):
    job = batch(tmp_path, *arguments, ranks=3, expect=status)
    assert (job.stdout + job.stderr).count(words) == 1
    assert "Traceback" not in job.stderr
    assert not list(tmp_path.iterdir())


def test_the_launcher_of_another_mpi_is_refused(tmp_path):
    other = os.environ.get("FWPA_TEST_OTHER_MPIRUN")
    if not other:
        pytest.skip("FWPA_TEST_OTHER_MPIRUN does not name the launcher of another MPI")
    job = batch(tmp_path, prefix=[*other.split(), "-n", "3"], expect=2)
    assert job.stderr.count("srun --mpi=pmi2") == 1
    assert not list(tmp_path.iterdir())


def test_a_killed_job_leaves_no_shared_memory_of_mpich(tmp_path):
    with Job(set_up(tmp_path, CLIMBERS, "stuck"), "c.toml", ranks=2) as job:
        job.wait_until((tmp_path / "is-stuck").exists)
        mapped = re.findall(r"/dev/shm/mpich\w+", Path(f"/proc/{job.ranks()[0]}/maps").read_text())
    if not mapped:
        pytest.skip("this MPI library has no such memory")
    assert not any(map(os.path.exists, mapped))


def test_a_wait_for_processes_that_never_come_is_said_and_ends_with_ctrl_c(tmp_path):
    # As in a shell from `srun --pty`, whose other tasks run no fwpa.
    only_rank_0 = 'test "${PMI_RANK:-$OMPI_COMM_WORLD_RANK}" = 0 && exec "$@"; exec sleep 600'
    with Job(tmp_path, prefix=[*mpirun(), "-n", "2", "sh", "-c", only_rank_0, "sh"]) as job:
        job.wait_until(lambda: "waiting for all 2 processes to start MPI" in job.said())
        waiting = job.ranks()[0]
        os.kill(waiting, signal.SIGINT)
        wait_for_deaths([waiting])
    assert not list(tmp_path.iterdir())


def test_a_message_goes_in_parts_that_any_mpi_can_count(tmp_path):
    script = """
from fwpa.parallel import launcher, world
world._PART_BYTES = 1000
ranks = launcher.join_world(owns_process=True)
messages, arrived = [bytes([size % 256]) * size for size in (*range(950, 1010), 5000, 0)], []
for message in messages:
    ranks.send(1 - ranks.rank, message)
while len(arrived) < len(messages):
    arrived += [message for _, message in ranks.receive()]
assert arrived == messages and ranks.part(60)
ranks.finalize()
"""
    batch(tmp_path, program=["-c", script], ranks=2)


def test_kills_lose_nothing(tmp_path):
    tally = kill_repeatedly(tmp_path, count=3, seed=1)
    assert tally["of writer"] and tally["of worker"]
    assert tally["while creating"]
