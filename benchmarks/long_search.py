"""fwpa-core's gap to the best-known values of Chu and Beasley's instances, against time and cores.

    python -m benchmarks.long_search --data-dir DIR [--families 10.500 30.250 30.500] [--numbers 0 10 20]
        [--seconds 1 10] [--cores threads=2 | ranks=2 | replay=64] [--seed 1] [--log FILE]

Each budget is a run of its own. `--log` appends every answer, with its selection, as a line of JSON.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

import fwpa
from benchmarks.replay import Replay
from fwpa.problem import best_known


def cores(text: str) -> tuple[str, int]:
    kind, count = text.split("=")
    if kind not in ("threads", "ranks", "replay"):
        raise ValueError(text)
    return kind, int(count)


def answer(name: str, data_dir: str, seconds: float, seed: int, team: tuple[str, int]) -> dict[str, Any]:
    """Checked against the problem, whoever gave it."""
    problem = fwpa.read(name, data_dir=data_dir)
    kind, count = team
    if kind == "ranks":
        mpirun = Path(sys.executable).with_name("mpirun")
        command = [mpirun, "-n", count, sys.executable, "-m", "fwpa", "solve", name]
        command += ["--data-dir", data_dir, "--seconds", seconds, "--seed", seed, "--json"]
        given = json.loads(subprocess.run(list(map(str, command)), capture_output=True, check=True).stdout)
    elif kind == "replay":
        replay = Replay(count, seconds)
        result = fwpa.solve(problem, evaluations=10**15, seed=seed, threads=replay, stop=replay)
        given = vars(result) | {"selected": result.selected.tolist(), "seconds": replay.clock}
    else:
        result = fwpa.solve(problem, seconds=seconds, seed=seed, threads=count)
        given = vars(result) | {"selected": result.selected.tolist()}
    assert problem.is_feasible(given["selected"]) and problem.value(given["selected"]) == given["value"]
    known = best_known.lookup(problem)
    assert known is not None
    facts = {
        "name": name,
        "budget": seconds,
        "seed": seed,
        "cores": f"{kind}={count}",
        "best_known": known.value,
    }
    return facts | {key: given[key] for key in ("value", "proven_optimal", "seconds", "selected")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", required=True)
    parser.add_argument("--families", nargs="+", default=["10.500", "30.250", "30.500"])
    parser.add_argument("--numbers", nargs="+", type=int, default=range(30))
    parser.add_argument("--seconds", nargs="+", type=float, default=[1, 10])
    parser.add_argument("--cores", type=cores, default=("threads", 1))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--log", type=Path)
    options = parser.parse_args()
    print(
        "| seconds | family | mean gap | at the best-known value | above it | proven |\n|--:|---|--:|--:|--:|--:|"
    )
    for seconds in options.seconds:
        everything = []
        for family in options.families:
            answers = []
            for number in options.numbers:
                name = f"{family}.{number:02}"
                answers.append(answer(name, options.data_dir, seconds, options.seed, options.cores))
                if options.log:
                    with options.log.open("a") as log:
                        print(json.dumps(answers[-1]), file=log)
            _print_row(seconds, family, answers)
            everything += answers
        _print_row(seconds, "all", everything)


def _print_row(seconds: float, family: str, answers: list[dict[str, Any]]) -> None:
    gaps = np.array([1 - given["value"] / given["best_known"] for given in answers])
    proven = sum(given["proven_optimal"] for given in answers)
    cells = f"{gaps.mean():.4%}", f"{(gaps <= 0).sum()} of {len(gaps)}", (gaps < 0).sum(), proven
    print(f"| {seconds:g} | {family} |", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
