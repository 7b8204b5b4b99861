"""Whole jobs, start-up included: speed-up, cost and memory against the number of runs, and stopping.

    python -m benchmarks.scaling [speedup] [runs] [stop] [demo]

It needs Linux, and an otherwise idle machine with at least two cores.
"""

import contextlib
import os
import re
import signal
import sys
import tempfile
import time
from pathlib import Path

from tests.batch.harness import CLIMBERS, Job, assert_same_data, has_traces, set_up

CAMPAIGN = 'instances = ["random:n={},m={}"]\ngenerations = {}\n[[algorithms]]\nname = "fwpa"\n'
HALF_A_MINUTE = 30.0


def measure(folder: Path, *arguments: object, ranks: int | None) -> tuple[float, float]:
    """The job's seconds, and the peak resident megabytes of its largest process."""
    started, peak = time.perf_counter(), 0.0
    with Job(folder, *arguments, ranks=ranks) as job:
        while job.process.poll() is None:
            for process in job.processes():
                with contextlib.suppress(OSError, TypeError):
                    status = Path(f"/proc/{process}/status").read_text()
                    peak = max(peak, int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e6)
            time.sleep(0.05)
        seconds = time.perf_counter() - started
        if job.finish().status:
            sys.exit(job.stderr)
    return seconds, peak


def speedup(folder: Path) -> None:
    set_up(folder, CAMPAIGN.format(250, 10, 1000))
    few, more = (measure(folder, "c.toml", "--runs", n, "-o", f"trial{n}.h5", ranks=1)[0] for n in (1, 9))
    runs = max(2, round(HALF_A_MINUTE / ((more - few) / 8)))
    one, two = (measure(folder, "c.toml", "--runs", runs, "-o", f"{n}.h5", ranks=n) for n in (1, 2))
    assert_same_data(folder / "2.h5", folder / "1.h5")
    print(f"{runs} runs: 1 rank {one[0]:.1f} s, 2 ranks {two[0]:.1f} s: {one[0] / two[0]:.2f} times as fast")
    print(f"largest rank: {max(one[1], two[1]):.0f} MB")


def runs(folder: Path) -> None:
    set_up(folder, CAMPAIGN.format(30, 2, 5) + "population = 10")
    for count in (10_000, 100_000):
        seconds, peak = measure(folder, "c.toml", "--runs", count, "-o", f"{count}.h5", ranks=2)
        print(f"{count:7,} short runs on 2 ranks: {1000 * seconds / count:.3f} ms a run, {peak:.0f} MB")


def stop(folder: Path) -> None:
    cases = {
        "compiled runs": (
            CAMPAIGN.format(500, 30, 100_000),
            (),
            lambda work: has_traces(work / "results.h5"),
        ),
        "a Python algorithm that never returns": (CLIMBERS, ("stuck",), lambda work: any(work.glob("is-*"))),
        "one that holds the GIL": (CLIMBERS, ("frozen", "slow"), lambda work: any(work.glob("is-*"))),
    }
    for number, (name, (campaign, switches, under_way)) in enumerate(cases.items()):
        work = set_up(folder / str(number), campaign, *switches)
        with Job(work, "c.toml", "--runs", 4, ranks=3) as job:
            job.wait_until(lambda: under_way(work))  # noqa: B023
            started = time.perf_counter()
            os.kill(job.ranks()[0], signal.SIGTERM)
            status = job.finish().status
            print(f"TERM to exit status {status} on 3 ranks, {name}: {time.perf_counter() - started:.2f} s")


def demo(folder: Path) -> None:
    for ranks in (2, 64):
        seconds, peak = measure(folder, "-o", f"{ranks}.h5", ranks=ranks)
        print(f"the demo on {ranks} ranks: {seconds:.1f} s, largest rank {peak:.0f} MB")
    assert_same_data(folder / "64.h5", folder / "2.h5")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speedup, runs, stop, demo)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
