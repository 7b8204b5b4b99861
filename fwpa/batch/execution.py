"""Rank 0's part in a campaign, from the options to the closing table.

NumPy, HDF5 and the kernels are imported inside the functions: after the thread cap, on rank 0 alone, and without
keeping the other ranks waiting for an answer.
"""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fwpa.batch.options import Options
from fwpa.batch.progress import Progress
from fwpa.console import say
from fwpa.parallel.launcher import note_unused_tasks
from fwpa.parallel.pool import Pool
from fwpa.parallel.stopping import Stopped
from fwpa.parallel.worker import Worker
from fwpa.phrases import counted
from fwpa.results.lock import WriterLock

if TYPE_CHECKING:
    from fwpa.batch.plan import Plan


def make_runner(worker: Worker) -> Callable[[Any], None]:
    from fwpa.batch.runner import Runner

    return Runner(worker).carry_out


def execute(options: Options, pool: Pool) -> int:
    """What `fwpa batch` does. Returns its exit status."""
    plan = plan_campaign(options, pool)
    from fwpa.batch.plan import dry_run
    from fwpa.batch.summary import summary_table
    from fwpa.results.stored import StoredFile

    if options.dry_run:
        print(dry_run(plan))
        return 0
    carry_out(plan, options, pool)
    with StoredFile(plan.path) as stored:
        print(summary_table(stored), flush=True)
    return 0 if say_what_is_done(plan.path, options.output) else 1


def plan_campaign(options: Options, pool: Pool) -> "Plan":
    if options.max_seconds is not None:
        pool.stop.limit(options.max_seconds)
    with pool.preparing():
        from fwpa.batch.plan import make_plan

        return make_plan(options)


def carry_out(plan: "Plan", options: Options, pool: Pool) -> None:
    """Tries every run that is not done, or raises `Stopped`."""
    from fwpa.batch.plan import prepare

    with writing(plan.path, options.output, pool) as lock:
        with pool.preparing():
            prepare(plan, pool.library)
        done, total = _dispatch(plan, options, lock, pool)
    if pool.stop.reason and done < total:
        raise Stopped(
            f"Stopped by {pool.stop.reason} with {done:,} of {total:,} runs done. The same command resumes."
        )


@contextlib.contextmanager
def writing(path: Path, shown: Path, pool: Pool) -> Iterator[WriterLock]:
    """Holds the results file for a job, which from here on stops before its allocation ends."""
    note_unused_tasks(pool.size)
    pool.stop.watch_allocation()
    with contextlib.ExitStack() as stack:
        with pool.preparing():
            lock = stack.enter_context(WriterLock(path))
        try:
            yield lock
        except OSError as error:
            raise OSError(
                f"cannot write {shown}: {error.strerror or error}. "
                "What was finished is kept, and the same command resumes."
            ) from error


def say_what_is_done(path: Path, shown: Path) -> bool:
    """True if that is every run."""
    from fwpa.batch.summary import failure_lines
    from fwpa.batch.tracebacks import tracebacks_path
    from fwpa.results.stored import StoredFile

    with StoredFile(path) as stored:
        done, total = int(stored.done.sum()), stored.done.size
        for line in failure_lines(stored):
            say(line)
    if done < total and tracebacks_path(path).exists():
        say(f"The whole tracebacks are in {tracebacks_path(path)}")
    again = "" if done == total else "; the same command tries the failed ones again"
    say(f"{done:,} of {total:,} runs are in {shown}{again}")
    return done == total


def _dispatch(plan: "Plan", options: Options, lock: WriterLock, pool: Pool) -> tuple[int, int]:
    """How many runs are done afterwards, and how many there are."""
    from fwpa.batch.dispatcher import Dispatcher
    from fwpa.batch.summary import describe_contents
    from fwpa.batch.tracebacks import Tracebacks
    from fwpa.results.writer import Writer

    tracebacks = Tracebacks(plan.path)
    with Writer(plan.path) as writer:
        done = int(writer.done.sum())
        resumed = f"; {done:,} done already" if done else ""
        say(f"{describe_contents(writer.contents)}, on {counted(pool.size, 'rank')}{resumed}")
        with Progress(done, writer.done.size, "runs") as progress:
            dispatcher = Dispatcher(
                plan.campaign, writer, pool, options.checkpoint_seconds, progress, tracebacks
            )
            dispatcher.run(lock)
    lock.check()
    if writer.done.all():
        tracebacks.remove()
    return int(writer.done.sum()), writer.done.size
