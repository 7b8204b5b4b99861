"""`fwpa batch`, which is also `python -m fwpa.batch`."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from fwpa.batch.execution import execute, make_runner
from fwpa.batch.options import CHECKPOINT_SECONDS, Options, built_in_campaigns, parse_shard
from fwpa.cli.errors import exit_status
from fwpa.errors import check_integer, check_real
from fwpa.parallel.command import run_command
from fwpa.parallel.job import Job
from fwpa.phrases import typed_text


def main(argv: Sequence[str]) -> int:
    # Only rank 0 parses, so that help and errors are printed once.
    return run_command(Job(lambda pool: exit_status(lambda: execute(_parse(argv), pool)), make_runner))


def _parse(argv: Sequence[str]) -> Options:
    parser = argparse.ArgumentParser(
        prog="fwpa batch",
        description="Run a campaign into an HDF5 file, alone or under mpirun or srun. "
        "The same command again runs only what is not done.",
        epilog="Exit status: 0 done, 1 a run or the job failed, 2 bad input, 75 stopped early.",
    )
    add = parser.add_argument
    add(
        "campaign",
        metavar="CAMPAIGN",
        nargs="?",
        default="demo",
        help=f"a TOML file, or one of {', '.join(built_in_campaigns())} (default: demo)",
    )
    add("-o", "--output", metavar="FILE", type=Path, default="results.h5", help="default: results.h5")
    add("--data-dir", metavar="DIR", type=Path, help="where the OR-Library files are")
    add(
        "--runs", metavar="N", type=int, help="runs of each algorithm on each problem; overrides the campaign"
    )
    add("--shard", metavar="I/N", help="run part I (from 0) of N, into a file of its own")
    add("--max-seconds", metavar="S", type=float, help="stop after this long, ready to resume")
    add(
        "--checkpoint-seconds",
        metavar="S",
        type=float,
        default=CHECKPOINT_SECONDS,
        help="how often a long run saves its state (default: %(default)g)",
    )
    add(
        "--redo",
        metavar="LABEL",
        type=typed_text,
        action="append",
        default=[],
        help="drop that algorithm's runs, and do them again; may be repeated",
    )
    add("--dry-run", action="store_true", help="check the campaign, and print its runs and its file's size")
    given = parser.parse_args(argv)
    limit = given.max_seconds
    return Options(
        campaign=given.campaign,
        output=given.output,
        data_dir=given.data_dir,
        runs=None if given.runs is None else check_integer("--runs", given.runs, 1),
        shard=None if given.shard is None else parse_shard(given.shard),
        max_seconds=None if limit is None else check_real("--max-seconds", limit, above=True),
        checkpoint_seconds=check_real("--checkpoint-seconds", given.checkpoint_seconds, above=True),
        dry_run=given.dry_run,
        redo=tuple(given.redo),
    )
