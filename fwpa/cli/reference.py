"""`fwpa reference RESULTS --seconds S`."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from fwpa.cli.errors import exit_status
from fwpa.errors import check_real
from fwpa.parallel.command import run_command
from fwpa.parallel.job import Job
from fwpa.parallel.pool import Pool
from fwpa.parallel.worker import Worker


def main(argv: Sequence[str]) -> int:
    return run_command(Job(lambda pool: exit_status(lambda: _manage(argv, pool)), _make_runner))


def _make_runner(worker: Worker) -> Callable[[Any], None]:
    from fwpa.batch.referencing import make_runner  # NumPy loads only after the thread cap

    return make_runner(worker)


def _manage(argv: Sequence[str], pool: Pool) -> int:
    parser = argparse.ArgumentParser(
        prog="fwpa reference",
        description="Solve each environment of a results file with fwpa-core, alone or under mpirun or srun, and "
        "store the selection as the reference that gaps are measured to. The same command again resumes, and more "
        "seconds search on where nothing is proven.",
        epilog="Exit status: 0 done, 1 the job failed, 2 bad input, 75 stopped early.",
    )
    add = parser.add_argument
    add("results", metavar="RESULTS", type=Path)
    add(
        "--seconds",
        metavar="S",
        type=float,
        default=1.0,
        help="the search's time for each environment, earlier searches included; a proof ends it sooner (default: 1)",
    )
    add("--max-seconds", metavar="S", type=float, help="stop after this long, ready to resume")
    given = parser.parse_args(argv)
    seconds = check_real("--seconds", given.seconds, above=True)
    if given.max_seconds is not None:
        pool.stop.limit(check_real("--max-seconds", given.max_seconds, above=True))
    with pool.preparing():
        from fwpa.batch.referencing import store_references
    return store_references(given.results, seconds, pool)
