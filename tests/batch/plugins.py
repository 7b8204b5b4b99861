"""Algorithms for tests. Files in the working folder change how they behave, but never what they find."""

import ctypes
import os
import random
import time
from pathlib import Path


class Climber:
    """Logs each generation to the file `generations`, as its rank's last digit.

    `slow` makes a generation take 0.1 s, `stuck` makes it take minutes, and `frozen` does so while holding
    the GIL on any rank but 0. `broken` makes a climber with `fragile` raise in its fourth generation.
    """

    def __init__(self, fragile=False, ballast=0):
        self.ballast = random.Random(1).randbytes(ballast)  # makes its checkpoints large
        self.fragile = fragile
        self.generation = 0

    def start(self, task):
        member = task.repair(task.rng.random(task.problem.items) < 0.5)
        task.evaluate(member)
        return [member]

    def step(self, task, population):
        self.generation += 1
        with open("generations", "a") as log:
            log.write(str(own_rank() % 10))
        self._misbehave()
        trial = task.repair(population[0] ^ (task.rng.random(task.problem.items) < 0.1))
        return [max(population[0], trial, key=task.evaluate)]

    def _misbehave(self):
        if self.fragile and self.generation == 3 and Path("broken").exists():
            time.sleep(0.15)  # long enough for the first steps to be reported
            return
        if self.fragile and self.generation == 4 and Path("broken").exists():
            error = ValueError("the rope snapped")
            error.add_note("near the top")
            raise error
        if Path("frozen").exists() and own_rank() > 0:
            Path("is-frozen").touch()
            ctypes.PyDLL(None).sleep(600)  # a signal ends it early, so tests signal rank 0 alone
        if Path("stuck").exists():
            Path("is-stuck").touch()
            time.sleep(600)
        if Path("slow").exists():
            time.sleep(0.1)


def own_rank():
    return int(
        os.environ.get("PMI_RANK")
        or os.environ.get("OMPI_COMM_WORLD_RANK")
        or os.environ.get("PMIX_RANK")
        or 0
    )
