"""Whether reading takes time and memory in proportion to the file.

    python benchmarks/reading.py [--data-dir DIR]

Reads mknapcb9.txt and files ten times its size, beside NumPy's bare parsing of the same numbers. Without
that file, one of the same shape is generated. Each figure comes from a process of its own.
"""

import argparse
import multiprocessing
import re
import tempfile
import time
from pathlib import Path

import numpy as np

from fwpa.problem.generator import generate
from fwpa.problem.instances import data_folder, read_all
from fwpa.problem.knapsack import Knapsack

REPEATS = 5


def orlib_text(problems: list[Knapsack]) -> str:
    """Seven numbers a line, as OR-Library has them."""
    lines = [str(len(problems))]
    for problem in problems:
        lines.append(f"{problem.items} {problem.constraints} 0")
        for row in (problem.profits, *problem.weights, problem.capacities):
            words = [f"{value:.0f}" for value in row.tolist()]
            lines += [" ".join(words[at : at + 7]) for at in range(0, len(words), 7)]
    return "".join(f" {line} \n" for line in lines)


def parse_with_numpy(path: Path) -> object:
    return np.array(path.read_text().split(), dtype=np.float64)


def peak_megabytes() -> float:
    found = re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    assert found
    return int(found[1]) * 1024 / 1e6


def measure(peer: bool, path: Path) -> tuple[float, float]:
    """The least processor time, and the memory that one reading adds to the process's peak."""
    before, times, peaks = peak_megabytes(), [], []
    for _ in range(REPEATS):
        begun = time.process_time()
        (parse_with_numpy if peer else read_all)(path)
        times.append(time.process_time() - begun)
        peaks.append(peak_megabytes() - before)
    return min(times), peaks[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data-dir", help="where mknapcb9.txt is (default: FWPA_DATA, else the cache)")
    original = data_folder(parser.parse_args().data_dir) / "mknapcb9.txt"
    if original.exists():
        name, text = original.name, original.read_text()
    else:
        name, text = "generated", orlib_text([generate(500, 30, seed=seed) for seed in range(30)])
    files = {
        name: text,
        "its instances ten times over": "300\n" + (text.split("\n", 1)[1] + "\n") * 10,
        "one instance, n = 150,000, m = 30": orlib_text([generate(150_000, 30)]),
    }
    print("| file | MB | seconds | seconds a MB | time ÷ NumPy's | peak memory ÷ file | NumPy's ÷ file |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    with (
        tempfile.TemporaryDirectory() as folder,
        multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool,
    ):
        path = Path(folder, "instances.txt")
        for label, content in files.items():
            size = path.write_text(content) / 1e6
            seconds, memory = pool.apply(measure, (False, path))
            peer_seconds, peer_memory = pool.apply(measure, (True, path))
            print(
                f"| {label} | {size:.1f} | {seconds:.2f} | {seconds / size:.3f} "
                f"| {seconds / peer_seconds:.1f} | {memory / size:.1f} | {peer_memory / size:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
