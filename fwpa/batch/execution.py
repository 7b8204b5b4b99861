"""Rank 0's part in a campaign, from the options to the closing table."""

import contextlib
import importlib
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TYPE_CHECKING, TypeVar

from fwpa.batch.options import Options
from fwpa.batch.progress import Progress
from fwpa.console import say
from fwpa.parallel.launcher import stderr_reaches_terminal
from fwpa.parallel.pool import Pool
from fwpa.parallel.stopping import GRACE_SECONDS, STOPPED, Stop
from fwpa.phrases import counted

if TYPE_CHECKING:
    from fwpa.batch.plan import Plan
    from fwpa.results.lock import WriterLock

_Value = TypeVar("_Value")


class _GivenUp(Exception):
    """A stop came during preparations that would take too long to finish."""


def execute(options: Options, pool: Pool, stop: Stop) -> int:
    """The job's exit status."""
    if options.max_seconds is not None:
        stop.limit(options.max_seconds)

    try:
        # NumPy, HDF5 and the kernels are imported from here on: after the thread cap, on rank 0 alone, and
        # without keeping the other ranks waiting for an answer.
        planning = _attending(lambda: importlib.import_module("fwpa.batch.plan"), pool, stop)
        plan: Plan = _attending(lambda: planning.make_plan(options), pool, stop)
        if options.dry_run:
            print(planning.dry_run(plan))
            return 0
        stop.watch_allocation()
        return _carry_out(plan, options, pool, stop)
    except _GivenUp:
        say(f"Stopped by {stop.reason} before any run started.")
        return STOPPED


def _carry_out(plan: "Plan", options: Options, pool: Pool, stop: Stop) -> int:
    from fwpa.batch.plan import prepare
    from fwpa.batch.summary import failure_lines, summary_table
    from fwpa.results.create import partial_path
    from fwpa.results.lock import WriterLock
    from fwpa.results.stored import StoredFile

    with _attending(lambda: WriterLock(plan.path), pool, stop) as lock:
        try:
            _attending(lambda: prepare(plan, pool.library), pool, stop)
            _run(plan, options, lock, pool, stop)
        except _GivenUp:
            partial_path(plan.path).unlink(missing_ok=True)
            raise
        except OSError as error:
            say(
                f"fwpa: cannot write {options.output}: {error.strerror or error}. "
                "Finished runs are kept, and the same command resumes."
            )
            return 1

    with StoredFile(plan.path) as stored:
        done, total = int(stored.done.sum()), stored.done.size
        if stop.reason and done < total:
            say(f"Stopped by {stop.reason} with {done:,} of {total:,} runs done. The same command resumes.")
            return STOPPED
        print(_attending(lambda: summary_table(stored), pool, Stop()), flush=True)
        for line in failure_lines(stored):
            say(line)
    again = "" if done == total else "; the same command tries the failed ones again"
    say(f"{done:,} of {total:,} runs are in {options.output}{again}")
    return 0 if done == total else 1


def _run(plan: "Plan", options: Options, lock: "WriterLock", pool: Pool, stop: Stop) -> None:
    from fwpa.batch.dispatcher import Dispatcher
    from fwpa.batch.summary import describe_contents
    from fwpa.results.writer import Writer

    with Writer(plan.path) as writer, contextlib.ExitStack() as cleanup:
        done = int(writer.done.sum())
        resumed = f"; {done:,} done already" if done else ""
        say(f"{describe_contents(writer.contents)}, on {counted(pool.size, 'rank')}{resumed}")
        progress = Progress(done, writer.done.size, terminal=stderr_reaches_terminal())
        cleanup.callback(progress.clear)
        if pool.size > 1:
            # Every write and MPI call gives up the GIL. Behind an algorithm written in Python, each would
            # otherwise wait 5 ms to get it back, and the other ranks with it.
            cleanup.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(0.0001)
        Dispatcher(plan.campaign, writer, pool, options.checkpoint_seconds).run(stop, lock, progress)


def _attending(work: Callable[[], _Value], pool: Pool, stop: Stop) -> _Value:
    """Does slow work in a thread, while this one answers the ranks and watches for a stop."""
    outcome: Future[_Value] = Future()

    def do_work() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=do_work, name="preparation", daemon=True).start()
    while not wait([outcome], timeout=0.02).done:
        pool.poll(sleep=False)
        if stop.pending_for(GRACE_SECONDS):
            raise _GivenUp
    return outcome.result()
