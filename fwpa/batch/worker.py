"""The thread that computes on every rank, while the main thread stays free for messages and signals.

It imports NumPy and the kernels itself, so that they load after the thread cap and keep no message waiting.
"""

import collections
import contextlib
import dataclasses
import importlib
import pickle
import queue
import threading
import time
import traceback
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from fwpa.batch.messages import Batch, News, Report, Task
from fwpa.results.checkpoints import Checkpoint

if TYPE_CHECKING:
    from fwpa.problem.dynamics import Environment

_SLICE_SECONDS = 0.1
_SLOW_SLICE_SECONDS = 0.5
_SMALL_STATE_BYTES = 1 << 20
_KEPT_ENVIRONMENTS_BYTES = 8 << 20


class Worker:
    """`attention` is set whenever the worker wants work or has ended."""

    def __init__(self) -> None:
        self.attention = threading.Event()
        self._batches: queue.SimpleQueue[Batch | None] = queue.SimpleQueue()
        self._outbox: collections.deque[News | float] = collections.deque()
        self._stopping = self._ended = False
        self._problem = b""
        self._environments: list[Environment] | None = None
        threading.Thread(target=self._work, name="worker", daemon=True).start()

    @property
    def ended(self) -> bool:
        return self._ended

    def give(self, batch: Batch) -> None:
        self._batches.put(batch)

    def stop(self) -> None:
        """Asks for a checkpoint of the run in hand, and for the thread's end."""
        if not self._stopping:
            self._stopping = True
            self._batches.put(None)

    def report(self) -> Report:
        self.attention.clear()
        report = Report()
        for _ in range(len(self._outbox)):
            item = self._outbox.popleft()
            if not isinstance(item, News):
                report.wants_work, report.batch_seconds = True, item
            elif report.news and report.news[-1].slot == item.slot and not report.news[-1].checkpoint:
                report.news[-1] = _joined(report.news[-1], item)
            else:
                report.news.append(item)
        return report

    def _work(self) -> None:
        from fwpa.results.contents import run_seed

        with contextlib.suppress(Exception):  # rank 0 meets the same error, and says it once
            importlib.import_module("fwpa.algorithms.runs.run")
        self._ask_for_work(0.0)
        while (batch := self._batches.get()) is not None:
            started = time.monotonic()
            if batch.problem is not None:
                self._problem, self._environments = batch.problem, None
            for task in batch.tasks:
                if self._stopping:
                    break
                seed = run_seed(batch.campaign_seed, batch.problem_key, batch.algorithm_key, task.run)
                try:
                    self._run(batch, task, seed)
                except BaseException as error:  # a user's algorithm may even call sys.exit
                    self._outbox.append(News(task.slot, seed, [], failure=_reason(error)))
            self._ask_for_work(time.monotonic() - started)
        self._ended = True
        self.attention.set()

    def _ask_for_work(self, seconds_spent: float) -> None:
        self._outbox.append(seconds_spent)
        self.attention.set()

    def _run(self, batch: Batch, task: Task, seed: int) -> None:
        from fwpa.algorithms.runs.records import Steps
        from fwpa.algorithms.runs.run import Run, StaleCheckpoint
        from fwpa.results.pieces import encode

        algorithm = pickle.loads(batch.algorithm)

        def start(state: bytes | None) -> Run:
            return Run(algorithm, self._environments_of(batch), batch.budget, seed, state)

        run, steps, outcomes = None, 0, 0
        if task.checkpoint:
            with contextlib.suppress(StaleCheckpoint, zlib.error):
                run = start(zlib.decompress(task.checkpoint.state))
                steps, outcomes = task.checkpoint.steps, task.checkpoint.outcomes
        if run is None:
            run = start(None)

        saved, eager = time.monotonic(), ":" in algorithm.name
        while True:
            began = time.monotonic()
            records = run.advance(_SLICE_SECONDS)
            if run.finished:
                self._outbox.append(News(task.slot, seed, encode(records), finished=True))
                return
            traces = [record for record in records if isinstance(record, Steps)]
            steps += sum(len(trace.evaluations) for trace in traces)
            outcomes += len(records) - len(traces)
            now, stopping, checkpoint = time.monotonic(), self._stopping, None
            due = stopping or now - saved > batch.checkpoint_seconds
            # A stop cannot wait for a user's algorithm that is slow to hand control back, so that one saves
            # each time, as long as its state is small.
            if due or (eager and now - began > _SLOW_SLICE_SECONDS):
                state = run.checkpoint()
                eager &= state is not None and len(state) < _SMALL_STATE_BYTES
                if state is not None and (due or eager):
                    checkpoint = Checkpoint(steps, outcomes, zlib.compress(state, 1))
                saved = now if due or eager else saved
                del state
            if records or checkpoint:
                self._outbox.append(News(task.slot, seed, encode(records), checkpoint))
            if stopping:
                return

    def _environments_of(self, batch: Batch) -> "Iterable[Environment]":
        """The same objects for run after run, where they are small: the kernels' preparation is kept with
        them."""
        if self._environments is None:
            instance, dynamics = pickle.loads(self._problem)
            environments = dynamics.environments(instance, batch.campaign_seed)
            count = dynamics.count(instance)
            if count > 1 and count * (instance.weights.nbytes + 50_000) > _KEPT_ENVIRONMENTS_BYTES:
                return environments
            self._environments = list(environments)
        return self._environments


def _joined(earlier: News, later: News) -> News:
    """A run's consecutive slices as one, which the writer takes with fewer writes."""
    rows: dict[tuple[str, int], tuple[int, bytes]] = {}
    for name, environment, start, data in earlier.pieces + later.pieces:
        first, before = rows.get((name, environment), (start, b""))
        rows[name, environment] = first, before + data
    return dataclasses.replace(later, pieces=[(*row, *content) for row, content in rows.items()])


def _reason(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    # A syntax error's indented source lines come before the message, and an error's notes after it.
    lines = (line for line in traceback.format_exception_only(error) if not line.startswith(" "))
    message = " ".join(" ".join(lines).split())
    return f"{message[:200]} ({Path(frame.filename).name}, line {frame.lineno})"
