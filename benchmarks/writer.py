"""The most runs a second that rank 0 can take in, with traces of 1000 steps.

    python -m benchmarks.writer [--folder DIR] [--runs N] [--ranks N]

Give --folder on the file system that campaigns will write to. Every figure includes the last sync.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

from fwpa.algorithms.runs.records import Outcome, Steps
from fwpa.batch import execution, runner, schedule
from fwpa.batch.messages import Batch, News, Task
from fwpa.batch.options import Options
from fwpa.batch.plan import make_plan, prepare
from fwpa.cli import batch
from fwpa.results import layout
from fwpa.results.pieces import encode
from fwpa.results.writer import Writer
from tests.batch.harness import environment, mpirun

STEPS = 1000
CAMPAIGN = 'instances = ["random:n=250,m=10"]\nruns = {}\ngenerations = {}\n[[algorithms]]\nname = "fwpa"\n'
TRACE = Steps(0, 0, *np.random.default_rng(1).random((3, STEPS)))
OUTCOME = Outcome(0, 1.0, 1.0, 1.0, False, np.ones(4, np.uint64))


def through_h5py(path: Path, runs: int) -> None:
    """The usual way, for comparison. It is not safe against a kill."""
    with h5py.File(path, "r+") as file:
        datasets = {name: file[name] for name in layout.RUN_FIELDS}
        for run in range(runs):
            for names, record in ((layout.TRACES, TRACE), (layout.OUTCOMES, OUTCOME)):
                for name in names:
                    datasets[name][0, 0, run, 0] = getattr(record, name)
            datasets["done"][0, 0, run] = 1
        file.flush()
        os.fsync(file.id.get_vfd_handle())


def through_writer(path: Path, runs: int) -> None:
    with Writer(path) as writer:
        for run in range(runs):
            writer.write((0, 0, run), [TRACE, OUTCOME])
            writer.finish((0, 0, run))


def replay(arguments: list[str]) -> int:
    """One rank of a real job whose runs take no time, and go out one at a time as long runs do."""

    def canned(self: runner.Runner, _: Batch, task: Task, seed: int) -> None:
        self._worker.tell(News(task.slot, seed, encode([TRACE, OUTCOME]), finished=True))

    def timed(*given: object) -> tuple[int, int]:
        started, used = time.perf_counter(), time.process_time()
        counts = untimed(*given)
        print(time.perf_counter() - started, time.process_time() - used)
        return counts

    untimed, execution._dispatch = execution._dispatch, timed
    runner.Runner._run, schedule._LARGEST_BATCH = canned, 1
    return batch.main(arguments)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--runs", type=int, default=20_000)
    parser.add_argument("--ranks", type=int, default=8)
    options = parser.parse_args()
    rates = {}
    with tempfile.TemporaryDirectory(dir=options.folder) as scratch:
        campaign, path = Path(scratch, "c.toml"), Path(scratch, "results.h5")
        campaign.write_text(CAMPAIGN.format(options.runs, STEPS))
        plan = make_plan(Options(str(campaign), path, None, None, None, None, 30.0, False))
        for name, write, runs in (
            ("h5py alone", through_h5py, options.runs // 10 + 1),
            ("the writer alone", through_writer, options.runs),
        ):
            prepare(plan, "none")
            started = time.perf_counter()
            write(path, runs)
            rates[name] = runs / (time.perf_counter() - started)
            path.unlink()
        ranks = [*mpirun(), "-n", str(options.ranks), sys.executable, "-m", "benchmarks.writer", "replay"]
        job = subprocess.run(
            [*ranks, campaign, "-o", path], env=environment(), capture_output=True, text=True
        )
        if job.returncode:
            sys.exit(job.stderr)
        seconds, processor_seconds = map(float, job.stdout.split()[:2])
        rates[f"rank 0 of {options.ranks}, over MPI"] = options.runs / seconds
    for name, rate in rates.items():
        print(f"{name:24}{rate:10,.0f} runs/s {rate / rates['h5py alone']:6.1f} x h5py")
    print(f"rank 0 spent {1000 * processor_seconds / options.runs:.2f} ms of processor time a run")


if __name__ == "__main__":
    sys.exit(replay(sys.argv[2:]) if sys.argv[1:2] == ["replay"] else main())
