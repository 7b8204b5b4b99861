"""Times the same runs on each instruction set that this processor has, against the portable kernels.

python -m benchmarks.paths
"""

import multiprocessing
import os
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack

import fwpa

CASES = [("fwpa", 10, 300_000), ("fwpa", 30, 300_000), ("fwpa-core", 10, 30_000), ("fwpa-core", 30, 30_000)]
# The paths take turns, so that a change in the machine's speed reaches all of them.
TURNS = 11


def choose_path(path: str) -> None:
    os.environ["FWPA_KERNEL"] = path


def seconds(path: str, algorithm: str, rows: int, evaluations: int) -> float:
    from fwpa.kernels import KERNEL_PATH

    if path != KERNEL_PATH:
        raise RuntimeError("the kernels were imported before their path was chosen")
    problem = fwpa.read(f"random:n=250,m={rows}")
    begun = time.process_time()
    fwpa.solve(problem, algorithm, evaluations=evaluations)
    return time.process_time() - begun


def main() -> None:
    from fwpa.kernels.cpu import supported_paths

    paths, fresh = supported_paths(), multiprocessing.get_context("spawn")
    print(f"| algorithm | rows | {' | '.join(paths)} |\n|---|--:|{'--:|' * len(paths)}")
    with ExitStack() as stack:
        pools = {
            path: stack.enter_context(ProcessPoolExecutor(1, fresh, choose_path, (path,))) for path in paths
        }
        for case in CASES:
            turns = [
                [pools[path].submit(seconds, path, *case).result() for path in paths] for _ in range(TURNS)
            ]
            ratios = [
                statistics.median(turn[index] / turn[0] for turn in turns) for index in range(len(paths))
            ]
            print(f"| {case[0]} | {case[1]} | {' | '.join(f'{ratio:.2f}' for ratio in ratios)} |")


if __name__ == "__main__":
    main()
