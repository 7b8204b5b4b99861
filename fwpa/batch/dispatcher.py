"""Rank 0's loop: hands runs to the ranks that ask, and writes what they report."""

import functools
import pickle

from fwpa.batch.campaign import Campaign
from fwpa.batch.messages import Batch, News, Task, joined
from fwpa.batch.progress import Progress
from fwpa.batch.schedule import Schedule
from fwpa.parallel.messages import Report
from fwpa.parallel.pool import Pool
from fwpa.parallel.stopping import Stop
from fwpa.results.lock import WriterLock
from fwpa.results.writer import Writer


class Dispatcher:
    def __init__(self, campaign: Campaign, writer: Writer, pool: Pool, checkpoint_seconds: float) -> None:
        self._writer, self._pool = writer, pool
        self._checkpoint_seconds = checkpoint_seconds
        self._schedule = Schedule(writer.done, writer.failed, pool.size)
        self._in_hand: dict[int, list[Task]] = {}
        self._problem_of_rank: dict[int, int] = {}
        self._pickled_problem = functools.lru_cache(1)(lambda key: pickle.dumps(campaign.problems[key]))
        self._pickled_algorithm = functools.lru_cache(1)(lambda key: pickle.dumps(campaign.algorithms[key]))

    def run(self, stop: Stop, lock: WriterLock, progress: Progress) -> None:
        """Returns when every run has ended, or after a stop when the ranks have sent their last reports."""
        while self._schedule.left or self._in_hand:
            if stop.reason and (not self._pool.active or self._pool.unresponsive):
                return
            lock.check()
            self._writer.check()
            reports = self._pool.poll()
            for rank, report in reports:
                self._close_batch(rank, report)
            # Before writing, so that no rank waits on the disk.
            while self._pool.idle and self._schedule.left and not stop.reason:
                self._hand_out(max(self._pool.idle))  # rank 0 last: it has other duties
            for _, report in reports:
                for news in joined(report.news):
                    self._write(news, progress)
            progress.show()

    def _close_batch(self, rank: int, report: Report) -> None:
        tasks = self._in_hand.pop(rank, None) if report.wants_work else None
        if tasks and not any(task.checkpoint for task in tasks) and not any(n.failure for n in report.news):
            self._schedule.took([task.slot for task in tasks], report.busy_seconds)

    def _hand_out(self, rank: int) -> None:
        contents = self._writer.contents
        slots = self._schedule.take()
        problem, algorithm = contents.problems[slots[0][0]].key, contents.algorithms[slots[0][1]].key
        known = self._problem_of_rank.get(rank) == problem
        self._problem_of_rank[rank] = problem
        tasks = [Task(slot, contents.runs[slot[2]], self._writer.load_checkpoint(slot)) for slot in slots]
        self._in_hand[rank] = tasks
        batch = Batch(
            None if known else self._pickled_problem(problem),
            self._pickled_algorithm(algorithm),
            contents.design.budget,
            contents.design.seed,
            problem,
            algorithm,
            self._checkpoint_seconds,
            tasks,
        )
        self._pool.give(rank, batch)

    def _write(self, news: News, progress: Progress) -> None:
        if news.failure is not None:
            self._writer.fail(news.slot, news.failure)
            progress.failed(f"{self._writer.contents.describe(news.slot)}: {news.failure}")
            return
        self._writer.write_pieces(news.slot, news.pieces)
        if news.finished:
            self._writer.finish(news.slot, news.seed)
            progress.finished()
        elif news.checkpoint:
            self._writer.save_checkpoint(news.slot, news.checkpoint)
