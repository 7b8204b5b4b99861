"""`fwpa.run`: a campaign from a script or a notebook."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

from fwpa.algorithms.own.loading import register
from fwpa.batch import execution
from fwpa.batch.options import CHECKPOINT_SECONDS, Options
from fwpa.batch.summary import caution_lines
from fwpa.console import say
from fwpa.errors import InputError, check_integer, check_real
from fwpa.parallel.call import run_call
from fwpa.parallel.job import Job
from fwpa.parallel.pool import Pool
from fwpa.results.reader import Results, open_results
from fwpa.results.stored import StoredFile


def run(
    campaign: str | os.PathLike[str] | Mapping[str, Any],
    path: str | os.PathLike[str],
    *,
    runs: int | None = None,
    data_dir: str | os.PathLike[str] | None = None,
    redo: str | Sequence[str] = (),
    max_seconds: float | None = None,
    comm: Any = None,
) -> Results:
    """Does the runs that the results file at `path` lacks, as `fwpa batch` does, and opens that file.

    `campaign` is a TOML file, a built-in name, or a dict with a campaign file's keys, in which a class may stand
    for an algorithm's name. Runs that fail are said on stderr, and listed by `Results.failures`. A signal or a time
    limit raises `Stopped`, or KeyboardInterrupt for Ctrl-C, once the work is saved; the same call resumes.

    Under mpirun every rank calls it, or every rank of the mpi4py communicator `comm`. Rank 0's arguments count,
    and all ranks return the same results or raise the same error.
    """

    def manage(pool: Pool) -> Path:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"path must name the results file, not {path!r}")
        options = Options(
            campaign=campaign,
            output=Path(path),
            data_dir=None if data_dir is None else Path(data_dir),
            runs=None if runs is None else check_integer("runs", runs, 1),
            shard=None,
            max_seconds=None if max_seconds is None else check_real("max_seconds", max_seconds, above=True),
            checkpoint_seconds=CHECKPOINT_SECONDS,
            dry_run=False,
            redo=(redo,) if isinstance(redo, str) else tuple(redo),
        )
        plan = execution.plan_campaign(options, pool)
        execution.carry_out(plan, options, pool)
        with StoredFile(plan.path) as stored:
            for line in caution_lines(stored):
                say(line)
        execution.say_what_is_done(plan.path, options.output)
        return plan.path

    _register_classes(campaign)
    written = run_call(Job(manage, execution.make_runner), comm)
    try:
        return open_results(written)
    except InputError as error:  # rank 0 has just read it, so this is a rank on another file system
        return cast(Results, _OutOfReach(f"this rank cannot read the results that rank 0 wrote: {error}"))


class _OutOfReach:
    """Lets a rank that cannot see the file pass through a with block, in which rank 0 does the reading."""

    def __init__(self, why: str) -> None:
        self._why = why

    def __enter__(self) -> "_OutOfReach":
        return self

    def close(self, *exception: object) -> None:
        pass

    def __getattr__(self, name: object) -> Any:
        raise InputError(self._why)

    __exit__, __getitem__ = close, __getattr__


def _register_classes(part: object) -> None:
    """Algorithms travel by name, and a class from inside a function has none that a rank could import."""
    if isinstance(part, type):
        register(part)
    elif isinstance(part, Mapping | list | tuple):
        for inner in part.values() if isinstance(part, Mapping) else part:
            _register_classes(inner)
