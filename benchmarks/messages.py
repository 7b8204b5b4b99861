"""What a message between a worker and rank 0 costs, while every rank computes.

    mpirun -n 2 python -m benchmarks.messages

Each worker sends a kilobyte between slices of work, and rank 0 sends it back.
"""

import statistics
import sys
import time
import zlib

from fwpa.cli.solve_on_ranks import POLL_SECONDS
from fwpa.parallel.command import run_command
from fwpa.parallel.job import Job

MESSAGE = bytes(1000)
WORK = bytes(200_000)  # its checksum takes a fraction of a millisecond, without the GIL
SECONDS = 3.0


def make_runner(worker):
    def carry_out(gap):
        """Tells the round trips' times, and the processor time of the threads that did not compute."""
        trips, sent, due = [], None, 0.0
        end, others = time.perf_counter() + SECONDS, time.process_time() - time.thread_time()
        while (now := time.perf_counter()) < end or sent:
            if sent and worker.mail():
                trips.append(now - sent)
                sent, due = None, now + gap
            elif not sent and now > due:
                worker.tell(MESSAGE, urgent=True)
                sent = now
            zlib.crc32(WORK)
        worker.tell((trips, time.process_time() - time.thread_time() - others))

    return carry_out


def manage(pool):
    for name, gap in (("back to back", 0.0), ("ten a second", 0.1)):
        figures = {}
        for rank in pool.gather(60):
            pool.give(rank, gap)
        while pool.at_work():
            for answer in pool.poll():
                for news in answer.news:
                    if news == MESSAGE:
                        pool.mail(answer.rank, news)
                    else:
                        figures[answer.rank] = news
        trips, overhead = figures[pool.size - 1]
        every_trip = sum(len(trips) for trips, _ in figures.values())
        print(
            f"{name}: a round trip takes {1000 * statistics.median(trips):.2f} ms, at worst {1000 * max(trips):.1f}. "
            f"Messages and polling take {overhead / SECONDS:.1%} of that rank's core, and "
            f"{figures[0][1] / SECONDS:.1%} of rank 0's ({1000 * figures[0][1] / every_trip:.2f} ms a trip)"
        )
    return 0


if __name__ == "__main__":
    sys.exit(run_command(Job(manage, make_runner, POLL_SECONDS)))
