"""Times the same runs on each instruction set that this processor has, against the portable kernels.

python -m benchmarks.paths
"""

import os
import subprocess
import sys

from fwpa.kernels.cpu import supported_paths

CASES = [("fwpa", 10, 300_000), ("fwpa", 30, 300_000), ("fwpa-core", 10, 50_000), ("fwpa-core", 30, 50_000)]
# A path is chosen on import, so each needs a process.
TIMER = """
import time, timeit, fwpa
problem = fwpa.read("random:n=250,m={rows}")
run = lambda: fwpa.solve(problem, "{algorithm}", evaluations={evaluations})
print(min(timeit.repeat(run, timer=time.process_time, number=1, repeat=5)))
"""


def main() -> None:
    paths = supported_paths()
    print(f"| algorithm | rows | {' | '.join(paths)} |\n|---|--:|{'--:|' * len(paths)}")
    for algorithm, rows, evaluations in CASES:
        command = [
            sys.executable,
            "-c",
            TIMER.format(algorithm=algorithm, rows=rows, evaluations=evaluations),
        ]
        seconds = [
            float(subprocess.check_output(command, env=os.environ | {"FWPA_KERNEL": path})) for path in paths
        ]
        print(f"| {algorithm} | {rows} | {' | '.join(f'{each / seconds[0]:.2f}' for each in seconds)} |")


if __name__ == "__main__":
    main()
