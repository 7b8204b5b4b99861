"""`fwpa reference`: rank 0 hands out a results file's distinct environments, and every rank solves some."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fwpa.algorithms.own.failure import reason, whole_traceback
from fwpa.batch.execution import writing
from fwpa.batch.progress import Progress
from fwpa.batch.summary import reference_line
from fwpa.batch.tracebacks import Tracebacks
from fwpa.console import say
from fwpa.errors import NoSelection
from fwpa.parallel.pool import Pool
from fwpa.parallel.stopping import Stopped
from fwpa.parallel.worker import Worker
from fwpa.phrases import counted
from fwpa.problem.knapsack import Knapsack
from fwpa.results.lock import WriterLock
from fwpa.results.reference_writer import ReferenceWriter
from fwpa.results.references import Place, Reference
from fwpa.results.resume import checked_destination
from fwpa.results.stored import StoredFile
from fwpa.seeds import derive_seed
from fwpa.solving import solve


@dataclass(frozen=True)
class Request:
    """Search on from `earlier`, until the environment has had `seconds` in all."""

    knapsack: Knapsack
    earlier: Reference | None
    seconds: float


@dataclass(frozen=True)
class Failure:
    reason: str
    traceback: str


def make_runner(worker: Worker) -> Callable[[Request], None]:
    def carry_out(request: Request) -> None:
        try:
            if not worker.stopping.is_set():
                worker.tell(_search(request, worker))
        except Exception as error:
            worker.tell(Failure(reason(error), whole_traceback(error)))

    return carry_out


def _search(request: Request, worker: Worker) -> Reference:
    earlier, began = request.earlier, time.monotonic()
    spent = earlier.seconds if earlier else 0.0
    start = None
    if earlier and len(earlier.selected):
        start = (
            earlier.selected
            if earlier.counts is None
            else dict(zip(earlier.selected, earlier.counts, strict=True))
        )

    def total() -> float:
        return min(
            spent + time.monotonic() - began if worker.stopping.is_set() else math.inf, request.seconds
        )

    try:
        result = solve(
            request.knapsack,
            seconds=request.seconds - spent,
            seed=derive_seed(request.knapsack.fingerprint, spent),
            start=start,
            stop=worker.stopping,
        )
    except NoSelection as error:
        return Reference(math.nan, error.proven, total(), np.empty(0, np.int64), None)
    counts = None if request.knapsack.quantities is None else result.counts
    return Reference(result.value, result.proven_optimal, total(), result.selected, counts)


def store_references(results: Path, seconds: float, pool: Pool) -> int:
    """Returns the exit status, or raises `Stopped`."""
    StoredFile(results).close()  # refuses a bad file before a lock appears beside it
    path = checked_destination(results)
    with writing(path, results, pool) as lock:
        with pool.preparing():
            writer = ReferenceWriter(path)
        with writer:
            with pool.preparing():
                groups = writer.pending(seconds)
            if groups:
                say(
                    f"{counted(len(groups), 'distinct environment')} to solve for up to {seconds:g} s each, "
                    f"on {counted(pool.size, 'rank')}"
                )
            solved = _dispatch(groups, seconds, writer, lock, pool, Tracebacks(path))
        lock.check()
    if pool.stop.reason and solved < len(groups):
        raise Stopped(
            f"Stopped by {pool.stop.reason} with {solved:,} of {len(groups):,} environments solved. "
            "The same command resumes."
        )
    with StoredFile(path) as stored:
        print(reference_line(stored))
    return 0 if solved == len(groups) else 1


def _dispatch(
    groups: list[list[Place]],
    seconds: float,
    writer: ReferenceWriter,
    lock: WriterLock,
    pool: Pool,
    tracebacks: Tracebacks,
) -> int:
    """How many groups were solved. Each is a list of the places that hold the same numbers."""
    waiting, solved = groups[::-1], 0
    in_hand: dict[int, list[Place]] = {}
    with Progress(0, len(groups), "environments") as progress:
        while pool.at_work(len(waiting)):
            answers = pool.poll()
            lock.check()
            found = [(in_hand.pop(answer.rank), news) for answer in answers for news in answer.news]
            while waiting and (rank := pool.idle_rank()) is not None:
                group = in_hand[rank] = waiting.pop()
                pool.give(rank, Request(writer.knapsack(group[0]), writer.earlier(group[0]), seconds))
            for group, news in found:
                if isinstance(news, Failure):
                    problem, environment = group[0]
                    where = f"{writer.contents.problems[problem].label}, environment {environment}"
                    tracebacks.add(where, news.reason, news.traceback)
                    progress.failed(f"{where}: {news.reason}", tracebacks.path)
                    continue
                writer.store(group, news)
                if news.proven or news.seconds >= seconds:
                    solved += 1
                    progress.finished()
            if not answers:
                writer.commit()
            progress.show()
    return solved
