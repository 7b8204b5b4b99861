"""Solves single knapsacks of the hard kinds with fwpa-core, and counts optima and proofs.

    python -m benchmarks.single_row [--data DIR] [--seconds 1] [--seed 1]

DIR holds instance files, and `optima.csv` with the columns `file` and `optimum`. Without it the instances are
generated, and only proofs can be counted.
"""

import argparse
import csv
import itertools
import statistics
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import fwpa

Integers = NDArray[np.int64]
Case = tuple[str, fwpa.Knapsack, float | None]  # the family, the problem and its optimum

# Pisinger's classes ("Where are the hard knapsack problems?"): profits from weights up to `top`.
PROFITS: dict[str, Callable[[Integers, int, np.random.Generator], NDArray]] = {
    "uncorrelated": lambda w, top, random: random.integers(1, top + 1, len(w)),
    "weakly correlated": lambda w, top, random: np.maximum(w + random.integers(-top, top, len(w)) // 10, 1),
    "strongly correlated": lambda w, top, random: w + top // 10,
    "almost strongly correlated": lambda w, top, random: (
        w + top // 10 + random.integers(-top, top, len(w)) // 500
    ),
    "subset sum": lambda w, top, random: w,
    "multiple strongly correlated": lambda w, top, random: w + np.where(w % 6, 2, 3) * top // 10,
    "profit ceiling": lambda w, top, random: 3 * np.ceil(w / 3),
    "circle": lambda w, top, random: np.floor(2 / 3 * np.sqrt(4.0 * top**2 - (w - 2.0 * top) ** 2)),
}
KINDS = (*PROFITS, "inverse strongly correlated", "spanner")


def pisinger(kind: str, items: int, top: int, random: np.random.Generator) -> fwpa.Knapsack:
    weights = random.integers(1, top + 1, items)
    if kind == "inverse strongly correlated":
        profits, weights = weights, weights + top // 10
    elif kind == "spanner":
        spanning = np.ceil(np.array([weights[:2] + top // 10, weights[:2]]) / 5)
        profits, weights = spanning[:, random.integers(0, 2, items)] * random.integers(1, 11, items)
    else:
        profits = PROFITS[kind](weights, top, random)
    return fwpa.Knapsack(profits, [weights], [int(weights.sum() * random.uniform(0.2, 0.8))])


def jooken(items: int, capacity: int, groups: int, random: np.random.Generator) -> fwpa.Knapsack:
    """After Jooken, Leyman and De Causmaecker: groups near a half, a quarter, ... of the capacity, and small items."""
    each = int(items * (1 - random.choice([0.1, 0.2, 0.3]))) // (groups - 1)
    excess = random.choice([0, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1])
    sizes = np.repeat(np.floor((0.5 ** np.arange(1, groups) + excess) * capacity), each)
    noise = random.integers(1, random.choice([100, 200, 300]) + 1, (2, items))
    profits, weights = np.pad(sizes, (0, items - len(sizes))) + noise
    return fwpa.Knapsack(profits, [weights], [capacity])


def subset_sum(items: int, top: int, random: np.random.Generator) -> fwpa.Knapsack:
    weights = random.integers(1, top, items)
    return fwpa.Knapsack(weights, [weights], [weights.sum() // 2])


def generated(seed: int) -> Iterator[Case]:
    random = np.random.default_rng(seed)
    for kind, items, top in itertools.product(KINDS, (100, 1000, 10_000), (1000, 10_000)):
        yield kind, pisinger(kind, items, top, random), None
    for items, groups, _ in itertools.product((400, 800, 1200), (2, 6, 10, 14), range(3)):
        yield "Jooken, capacity 10^6", jooken(items, 10**6, groups, random), None
    for digits in range(7, 15):
        yield "subset sum, 40 weights up to 10^7 .. 10^14", subset_sum(40, 10**digits, random), None


def stored(folder: Path) -> Iterator[Case]:
    with (folder / "optima.csv").open(newline="") as stream:
        for row in csv.DictReader(stream):
            problem = fwpa.read(folder / row["file"])
            is_jooken = row["file"].startswith("n_")
            family = f"Jooken, capacity 10^{np.log10(problem.capacities[0]):.0f}" if is_jooken else "others"
            yield family, problem, float(row["optimum"])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--data", type=Path)
    parser.add_argument("--seconds", type=float, default=1.0)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    families = defaultdict(list)
    for family, problem, optimum in stored(options.data) if options.data else generated(options.seed):
        begun = time.process_time()
        result = fwpa.solve(problem, seconds=options.seconds)
        gap = 1 - result.value / optimum if optimum else None
        families[family].append((gap, result.proven_optimal, time.process_time() - begun))
    print("| family | instances | optimal | worst gap | proven | median seconds | most seconds |")
    print(f"|---|{'--:|' * 6}")
    for family, rows in sorted(families.items()):
        gaps, proofs, seconds = zip(*rows, strict=True)
        known = f"{gaps.count(0)} | {100 * max(gaps):.6f}%" if options.data else " | "
        times = f"{statistics.median(seconds):.3f} | {max(seconds):.3f}"
        print(f"| {family} | {len(rows)} | {known} | {sum(proofs)} | {times} |")


if __name__ == "__main__":
    main()
