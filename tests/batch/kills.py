"""SIGKILLs jobs at seeded moments, and checks what each leaves. The full count is

python -m tests.batch.kills --count 100
"""

import argparse
import collections
import contextlib
import os
import random
import signal
import tempfile
import time
from pathlib import Path

import numpy as np

from fwpa.results.layout import RUN_FIELDS
from tests.batch.harness import Job, assert_same_data, batch, data, set_up, wait_for_deaths

CAMPAIGN = """
instances = ["random:n=100,m=5"]
runs = {runs}
generations = {generations}

[[dynamics]]
kind = "static"

[[dynamics]]
sigma = 0.1
environments = 8

[[algorithms]]
name = "fwpa"

[[algorithms]]
name = "bwpa"
"""
RUNS = 3
VICTIMS = ("writer", "worker", "everything")
MOMENTS = ("running", "creating", "running", "growing", "running", "starting", "running")
ARGUMENTS = ("c.toml", "--checkpoint-seconds", 0.05)


def kill_repeatedly(folder, count, seed, generations=60):
    """Returns a tally. A file is killed again and again until it is done or its turn is over."""
    chance, tally = random.Random(seed), collections.Counter()
    campaign = CAMPAIGN.format(runs=RUNS, generations=generations)
    reference = set_up(folder / "reference", campaign)
    started = time.monotonic()
    with Job(reference, *ARGUMENTS, ranks=2) as job:
        job.wait_until((reference / "results.h5").exists)
        spans = {"starting": time.monotonic() - started, "creating": 0.02, "growing": 0.02}
        assert job.finish().status == 0
        spans["running"] = 0.6 * (time.monotonic() - started - spans["starting"])
    batch(reference, "c.toml", "--runs", 1, "-o", "smaller.h5")
    expected = data(reference / "results.h5")

    turn = 0
    while tally["kills"] < count:
        moment, victim = MOMENTS[turn % len(MOMENTS)], VICTIMS[turn % len(VICTIMS)]
        work = set_up(folder / str(tally["files resumed"]), campaign)
        path, earlier_kills = work / "results.h5", tally["kills"]
        if moment == "growing":
            path.write_bytes((reference / "smaller.h5").read_bytes())
        for again in range(min(2, count - tally["kills"])):
            before = _finished_runs(path, expected)
            if len(before) == expected["done"].size:
                break
            when = "running" if again else moment
            if not _kill(work, chance.choice((2, 3)), victim, when, chance.uniform(0, spans[when])):
                break
            after = _finished_runs(path, expected)
            assert before <= after, f"{path} lost the runs {before - after}"
            tally.update(["kills", f"of {victim}", f"while {when}"])
            tally["left no file"] += not path.exists()
            tally["left a half-made file"] += (work / "results.h5.partial").exists()
            tally["left finished runs"] += bool(after)
            tally["left checkpoints"] += any(work.glob("*.checkpoints/*.state"))
        batch(work, *ARGUMENTS, ranks=chance.choice((None, 2, 3)))
        assert_same_data(path, reference / "results.h5")
        assert [file.name for file in work.glob("results.h5*")] == ["results.h5"]
        tally["files resumed"] += 1
        if tally["kills"] > earlier_kills:
            turn += 1
        else:  # the job was quicker than the one that was timed, so the same turn comes again, sooner
            spans[moment] /= 2
    return tally


def _kill(work, ranks, victim, moment, delay):
    """False if the job was over before its moment came."""
    lock = work / "results.h5.lock"
    with Job(work, *ARGUMENTS, ranks=ranks) as job:
        processes = {}

        def all_found():
            processes.update(job.ranks())
            return len(processes) == ranks

        job.wait_until(all_found)

        def has_lock():
            with contextlib.suppress(OSError):
                return str(processes[0]) in lock.read_text().split()

        if moment != "starting":
            job.wait_until(lambda: has_lock() or job.process.poll() is not None)
        time.sleep(delay)
        try:
            if victim == "everything":
                job.kill_everything()
            else:
                os.kill(processes[0 if victim == "writer" else ranks - 1], signal.SIGKILL)
        except ProcessLookupError:
            return False
        status = job.finish().status
        wait_for_deaths(processes.values())
    return status != 0


def _finished_runs(path, expected):
    """The runs marked done, after checking that each is right."""
    if not path.exists():
        return set()
    found = data(path)
    finished = set(map(tuple, np.argwhere(found["done"]).tolist()))
    for slot in finished:
        for name in RUN_FIELDS:
            np.testing.assert_array_equal(found[name][slot], expected[name][slot], f"{name} of {slot}")
    return finished


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description="SIGKILL jobs at seeded moments, and check what each leaves."
    )
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--generations", type=int, default=400, help="enough for a job to outlast several commits"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for what, times in sorted(kill_repeatedly(Path(scratch), **vars(options)).items()):
            print(f"{times:4} {what}")
    print("No finished run was lost or wrong, and every resumed file equals the undisturbed one.")
