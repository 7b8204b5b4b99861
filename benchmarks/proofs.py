"""How much sooner several cores prove an optimum than one.

    python -m benchmarks.proofs --data-dir DIR [--cores threads=2 ranks=2 replay=64] [NAME ...]

`replay=N` is an estimate, from N workers that take turns on one core; see benchmarks/replay.py.
"""

import argparse
import math

import numpy as np

from benchmarks.long_search import answer, cores

# They take one core from 1 to 30 s.
NAMES = (
    "5.250.03 5.250.14 5.500.01 5.500.04 5.500.10 5.500.12 10.100.03 10.250.26 30.100.00 30.100.01 30.100.21"
)
_LIMIT_SECONDS = 120


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=NAMES.split())
    parser.add_argument("--data-dir", required=True)
    parser.add_argument("--cores", nargs="+", type=cores, default=[("threads", 2), ("ranks", 2)])
    options = parser.parse_args()
    headings = [f"{kind} = {count}" for kind, count in options.cores]
    print("| instance | one core |", " | ".join(headings), "|\n|---|--:|" + "--:|" * len(headings))
    gains = []
    for name in options.names:
        answers = [
            answer(name, options.data_dir, _LIMIT_SECONDS, 1, team)
            for team in [("threads", 1), *options.cores]
        ]
        assert len({given["value"] for given in answers if given["proven_optimal"]}) <= 1
        alone, *together = (given["seconds"] if given["proven_optimal"] else math.inf for given in answers)
        gains.append([alone / seconds for seconds in together])
        print(f"| {name} | {alone:.1f} s |", " | ".join(f"{gain:.2f}" for gain in gains[-1]), "|", flush=True)
    print(
        "| geometric mean | |", " | ".join(f"{gain:.2f}" for gain in np.exp(np.log(gains).mean(axis=0))), "|"
    )


if __name__ == "__main__":
    main()
