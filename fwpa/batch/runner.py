"""A campaign's worker: it computes runs a slice at a time, and checkpoints them.

It imports NumPy and the kernels itself, so that they load after the thread cap and keep no message waiting.
"""

import contextlib
import importlib
import pickle
import time
import traceback
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from fwpa.batch.messages import Batch, News, Task
from fwpa.parallel.worker import Worker
from fwpa.results.checkpoints import Checkpoint

if TYPE_CHECKING:
    from fwpa.problem.dynamics import Environment

_SLICE_SECONDS = 0.1
_SLOW_SLICE_SECONDS = 0.5
_SMALL_STATE_BYTES = 1 << 20
_KEPT_ENVIRONMENTS_BYTES = 8 << 20


class Runner(Worker):
    def __init__(self) -> None:
        self._problem = b""
        self._environments: list[Environment] | None = None
        super().__init__()

    def _load(self) -> None:
        with contextlib.suppress(Exception):  # rank 0 meets the same error, and says it once
            importlib.import_module("fwpa.algorithms.runs.run")

    def _carry_out(self, batch: Batch) -> None:
        from fwpa.results.contents import run_seed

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


def _reason(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    # A syntax error's indented source lines come before the message, and an error's notes after it.
    lines = (line for line in traceback.format_exception_only(error) if not line.startswith(" "))
    message = " ".join(" ".join(lines).split())
    return f"{message[:200]} ({Path(frame.filename).name}, line {frame.lineno})"
