"""Times the kernels on Table 2's instances at the paper's settings, beside their peers, in one run.

    python -m benchmarks.kernels --data-dir DIR [--runs 30] [--reference PROGRAM]

PROGRAM is an optional outside FWPA, with {m} standing for the number of constraints. It is called as
`PROGRAM FILE INDEX RUNS`, and prints JSON with `mean` and `ns_per_evaluation`.
"""

import argparse
import json
import statistics
import subprocess
import time
from pathlib import Path

import fwpa
from benchmarks.numpy_wolves import NumpyWolves
from fwpa.algorithms.registry import make_algorithm
from fwpa.kernels import KERNEL_PATH

INSTANCES = "5.500.00 5.500.14 10.100.00 10.100.14 10.250.00 10.250.14 10.500.00 30.100.15 30.250.00"
BASELINES = ("bwpa", "ga", "pga", "cbpsotvac")
# Runs of one program before the other has its turn, so that a change in the machine's speed reaches both.
TURN = 3


def numpy_nanoseconds(problem: fwpa.Knapsack) -> float:
    begun = time.perf_counter()
    wolves = NumpyWolves(problem, make_algorithm("fwpa", {}).parameters, seed=1)
    wolves.generation(0)
    return 1e9 * (time.perf_counter() - begun) / len(wolves.values_seen)


def run_reference(program: str, problem: fwpa.Knapsack, data_dir: Path, runs: int) -> dict:
    file = 1 + 3 * (5, 10, 30).index(problem.constraints) + (100, 250, 500).index(problem.items)
    index = problem.name.rpartition(".")[2]
    command = [program.format(m=problem.constraints), data_dir / f"mknapcb{file}.txt", index, str(runs)]
    return json.loads(subprocess.check_output(command))


def measure(problem: fwpa.Knapsack, options: argparse.Namespace) -> dict[str, float]:
    results, outside = [], []
    for seed in range(options.runs):
        results.append(fwpa.solve(problem, "fwpa", generations=1000, seed=seed))
        if options.reference and seed % TURN == 0:
            outside.append(run_reference(options.reference, problem, options.data_dir, TURN))
    nanoseconds = statistics.mean(1e9 * result.seconds / result.evaluations for result in results)
    row = {"ns an evaluation": nanoseconds, "NumPy ÷ fwpa": numpy_nanoseconds(problem) / nanoseconds}
    if outside:
        row["fwpa ÷ reference"] = nanoseconds / statistics.mean(run["ns_per_evaluation"] for run in outside)
    seconds = statistics.mean(result.seconds for result in results)
    for name in BASELINES:
        row[f"{name} ÷ fwpa"] = fwpa.solve(problem, name, generations=1000).seconds / seconds
    return row


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--data-dir", type=Path, required=True)
    parser.add_argument("--runs", type=int, default=6)
    parser.add_argument("--reference")
    options = parser.parse_args()
    rows = {name: measure(fwpa.read(name, data_dir=options.data_dir), options) for name in INSTANCES.split()}
    columns = list(next(iter(rows.values())))
    rows["geometric mean"] = {
        key: statistics.geometric_mean(row[key] for row in rows.values()) for key in columns
    }
    print(f"{KERNEL_PATH} path\n\n| instance | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
    for name, row in rows.items():
        print(f"| {name} | {' | '.join(f'{value:.{0 if value > 20 else 2}f}' for value in row.values())} |")


if __name__ == "__main__":
    main()
