"""Peak memory and time of `fwpa report`, `fwpa export` and `Results` on large results files.

    python benchmarks/report_memory.py [SHAPE ...] [--scratch DIR]

The traces are generated, since no search is measured. One file and one output exist at a time; the largest
pair needs about 11 GB.
"""

import argparse
import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

# Problems, algorithms, runs, environments, steps.
SHAPES = {
    "small": (2, 4, 30, 10, 200),
    "wide": (270, 15, 30, 1, 1000),
    "long": (1, 1, 2, 1, 4_000_000),
}
_BOUND = 60_000.0
_READ_EVERY_TRACE = """
import sys, numpy, fwpa
with fwpa.open_results(sys.argv[1]) as results:
    traces = results["best_of_generation"]
    for index in numpy.ndindex(traces.shape[:2]):
        traces[index].mean()
"""


def write_results(path: Path, shape: tuple[int, ...]) -> None:
    import numpy as np

    from fwpa.algorithms.runs.budget import Budget
    from fwpa.algorithms.runs.records import Outcome, Steps
    from fwpa.problem.generator import generate
    from fwpa.results.contents import AlgorithmEntry, Design, ProblemEntry
    from fwpa.results.create import State, create_results
    from fwpa.results.writer import Writer

    problems, algorithms, runs, environments, steps = shape
    contents = Design(
        1,
        runs,
        Budget("generations", steps, steps),
        tuple(
            ProblemEntry(f"problem {i}", "", str(i), 50, 5, environments, "", "", {}) for i in range(problems)
        ),
        tuple(AlgorithmEntry(f"algorithm {i}", str(i), {}) for i in range(algorithms)),
    ).whole()
    create_results(path, contents, lambda _: [State(generate(50, 5, seed=1), _BOUND)] * environments, {})

    random = np.random.default_rng(1)
    counts = np.arange(1.0, steps + 1)
    with Writer(path) as writer:
        for slot in np.ndindex(problems, algorithms, runs):
            for environment in range(environments):
                noise = random.random(steps)
                shortfall = (1 + slot[1] / 5) * (random.normal(200, 30) + 3000 * (1 + noise) / counts**0.7)
                values = np.maximum.accumulate(np.round(_BOUND - shortfall))
                evaluations = (environment * steps + counts) * 100 * (1 + 2 * slot[1])
                outcome = Outcome(environment, values[-1], 1.0, values.mean(), False, np.zeros(1, np.uint64))
                writer.write(slot, [Steps(environment, 0, values, evaluations, noise / 4), outcome])
            writer.finish(slot)


def measure(arguments: list[str]) -> tuple[float, float]:
    """A Python process's peak resident memory in MB, and its processor seconds."""
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{arguments} failed")
    unit = 1 if sys.platform == "darwin" else 1024
    return usage.ru_maxrss * unit / 1e6, usage.ru_utime + usage.ru_stime


def megabytes(path: Path) -> float:
    return sum(file.stat().st_size for file in path.rglob("*") if file.is_file()) / 1e6


def benchmark(shape: str, scratch: Path) -> None:
    results, outputs = scratch / "results.h5", scratch / "outputs"
    # In a process of its own, because a child's peak starts from its parent's.
    writing = multiprocessing.Process(target=write_results, args=(results, SHAPES[shape]))
    writing.start()
    writing.join()
    size = megabytes(scratch)
    commands = ["report", "export --to csv", "export --to csv --per environment", "export --to ioh"]
    jobs = {name: ["-m", "fwpa", *name.split(), "-o", str(outputs / "out")] for name in commands}
    for name, arguments in (jobs | {"Results, every trace": ["-c", _READ_EVERY_TRACE]}).items():
        outputs.mkdir()
        peak, seconds = measure([*arguments, str(results)])
        print(
            f"| {shape} | {size:,.0f} | {name} | {peak:.0f} | {seconds:.0f} | {megabytes(outputs):,.0f} |",
            flush=True,
        )
        shutil.rmtree(outputs)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "shapes", metavar="SHAPE", nargs="*", help=f"any of {', '.join(SHAPES)} (default: all)"
    )
    parser.add_argument("--scratch", metavar="DIR", help="where the files go (default: the temporary folder)")
    options = parser.parse_args()
    if unknown := set(options.shapes) - set(SHAPES):
        parser.error(f"unknown shape {unknown.pop()!r}")
    print("| shape | file (MB) | job | peak memory (MB) | CPU time (s) | output (MB) |")
    print("|---|--:|---|--:|--:|--:|")
    for shape in options.shapes or SHAPES:
        with tempfile.TemporaryDirectory(dir=options.scratch) as scratch:
            benchmark(shape, Path(scratch))


if __name__ == "__main__":
    main()
