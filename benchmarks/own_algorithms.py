"""Evaluations a second of an algorithm written in Python, beside plain NumPy's, singly and in batches.

python -m benchmarks.own_algorithms [INSTANCE] [--data-dir DIR]

fwpa's side is a whole run, with its budget, traces and a generation's checks. NumPy's is a bare loop over the same
selections: one matrix product gives the profit and the loads. Each takes its best of several turns.
"""

import argparse
import time

import numpy as np

import fwpa

DISTINCT_ROWS = 20_000
TURNS = 5


def run_seconds(problem: fwpa.Knapsack, populations: list, work) -> float:
    class Replay:
        def start(self, task):
            self.left = iter(populations)
            return self.step(task, None)

        def step(self, task, population):
            return work(task, next(self.left))

    tracker = fwpa.Tracker(Replay)
    return tracker.solve(problem, evaluations=sum(map(len, populations))).seconds


def singly(task, population):
    for selection in population:
        task.evaluate(selection)
    return population


def batched(task, population):
    task.evaluate(population)
    return population


def with_repair(task, population):
    return batched(task, task.repair(population))


def numpy_seconds(problem: fwpa.Knapsack, populations: list, is_batched: bool) -> float:
    table, capacities = np.vstack([problem.profits, problem.weights]), problem.capacities
    columns = np.ascontiguousarray(table.T)
    begun = time.perf_counter()
    for population in populations:
        if is_batched:
            sums = population.astype(np.float64) @ columns
            np.where((sums[:, 1:] <= capacities).all(axis=1), sums[:, 0], -np.inf)
        else:
            for selection in population:
                sums = table @ selection
                _ = sums[0] if (sums[1:] <= capacities).all() else -np.inf
    return time.perf_counter() - begun


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instance", nargs="?", default="10.250.00")
    parser.add_argument("--data-dir")
    arguments = parser.parse_args()
    problem = fwpa.read(arguments.instance, data_dir=arguments.data_dir)
    tightness = (problem.capacities / problem.weights.sum(axis=1)).mean()
    rows = np.random.default_rng(1).random((DISTINCT_ROWS, problem.items)) < tightness
    print("| calls | fwpa, evaluations a second | NumPy | fwpa ÷ NumPy |\n|---|--:|--:|--:|")
    for name, size, work in (
        ("one selection", 100, singly),
        ("100 rows", 100, batched),
        ("1000 rows", 1000, batched),
        ("100 rows, repaired first", 100, with_repair),
    ):
        populations = list(rows.reshape(-1, size, problem.items)) * (2 if work is singly else 25)
        turns = [
            (run_seconds(problem, populations, work), numpy_seconds(problem, populations, work is not singly))
            for _ in range(TURNS)
        ]
        ours, theirs = len(populations) * size / np.min(turns, axis=0)
        peer = "|" if work is with_repair else f"{theirs:,.0f} | {ours / theirs:.2f}"
        print(f"| {name} | {ours:,.0f} | {peer} |")


if __name__ == "__main__":
    main()
