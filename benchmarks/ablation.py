"""What each move of fwpa-core earns: the loss on each family of instances when it is switched off.

    python -m benchmarks.ablation --data-dir DIR [--seconds 0.2] [--seeds 3]

A cell is the mean distance to the best value of any variant, in millionths, and the share of runs proven optimal.
"""

import argparse
import time
from collections import defaultdict
from unittest import mock

import numpy as np

import fwpa
from benchmarks.families import generated
from fwpa.algorithms.builtin.core import Core
from fwpa.algorithms.builtin.moves import MOVES


class ProcessorTime:
    """A stop that other work on the machine hardly moves."""

    def __init__(self, seconds: float) -> None:
        self._end = time.process_time() + seconds

    def is_set(self) -> bool:
        return time.process_time() > self._end


def family_of(problem: fwpa.Knapsack) -> str:
    density = np.count_nonzero(problem.weights) / problem.weights.size
    if problem.constraints == 1:
        return "one row"
    if density > 0.5:
        return "dense"
    return "sparse" if density * problem.constraints > 2.5 else "very sparse"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", required=True)
    parser.add_argument("--seconds", type=float, default=0.2)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    families = defaultdict(list)
    for name in ("5.250.00", "10.250.10", "10.500.00", "30.250.10", "30.500.20"):
        families["Chu-Beasley"].append(fwpa.read(name, data_dir=options.data_dir))
    for problem in generated(seed=5):
        families[family_of(problem)].append(problem)
    variants = {"all moves": MOVES} | {
        f"without {off.__name__}": [move for move in MOVES if move is not off] for off in MOVES
    }

    print("| family |", " | ".join(variants), "|\n|---|" + "--:|" * len(variants))
    for family, problems in families.items():
        values, proofs = np.empty((2, len(variants), len(problems), options.seeds))
        for variant, problem, seed in np.ndindex(values.shape):
            with mock.patch.object(Core, "moves", list(variants.values())[variant]):
                result = fwpa.solve(
                    problems[problem], evaluations=10**15, seed=seed, stop=ProcessorTime(options.seconds)
                )
            values[variant, problem, seed], proofs[variant, problem, seed] = (
                result.value,
                result.proven_optimal,
            )
        losses = 1e6 * (1 - values / values.max(axis=(0, 2), keepdims=True)).mean(axis=(1, 2))
        cells = (
            f"{loss:.0f}, {share:.0%}" for loss, share in zip(losses, proofs.mean(axis=(1, 2)), strict=True)
        )
        print(f"| {family} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
