"""What is printed about a campaign: its size, and the closing table."""

import collections
import math

import numpy as np
from numpy.typing import NDArray

from fwpa.phrases import counted
from fwpa.results.contents import Contents
from fwpa.results.differences import describe_budget
from fwpa.results.references import choose_references, name_of
from fwpa.results.stored import StoredFile

_HEADER = ("problem", "algorithm", "runs", "best", "mean", "deviation", "gap", "to")
_LEFT_ALIGNED = (0, 1, 7)
_WIDEST_ROW = 100
_REASONS_SHOWN = 10


def describe_contents(contents: Contents) -> str:
    problems, algorithms, runs = contents.shape
    shard = "shard {}/{}: ".format(*contents.shard) if contents.shard else ""
    each = " an environment" if contents.sizes["environment"] > 1 else ""
    return (
        f"{shard}{counted(problems, 'problem')} x {counted(algorithms, 'algorithm')} x {counted(runs, 'run')}"
        f" = {counted(math.prod(contents.shape), 'run')}, of {describe_budget(contents.design.budget)}{each}"
    )


def summary_table(stored: StoredFile) -> str:
    """Finished runs only. The gap is the mean's distance below the reference."""
    contents = stored.contents
    rows: list[tuple[str, ...]] = [_HEADER]
    for index, problem in enumerate(contents.problems):
        references, kinds = choose_references(stored, index)
        reference = references.mean()
        for algorithm, entry in enumerate(contents.algorithms):
            values = _run_values(stored, index, algorithm)
            figures = ["-"] * 5
            if values.size:
                figures[:2] = _number(values.max(), reference), _number(values.mean(), reference)
            if values.size > 1:
                figures[2] = _number(values.std(ddof=1), reference)
            if values.size and reference > 0:
                figures[3:] = f"{round(1 - values.mean() / reference, 12) + 0.0:.3%}", name_of(kinds)
            rows.append((problem.label, entry.label, f"{values.size}/{len(contents.runs)}", *figures))
    lines = _aligned(rows)
    if any(problem.environments > 1 for problem in contents.problems):
        lines.append("On a dynamic problem, a run's value is the mean over environments of its best.")
    return "\n".join(lines)


def failure_lines(stored: StoredFile) -> list[str]:
    """Failed runs, one line a reason."""
    counts: collections.Counter[str] = collections.Counter()
    examples: dict[str, str] = {}
    for slot, reason in stored.failures():
        if reason not in examples and len(examples) < _REASONS_SHOWN:
            examples[reason] = stored.contents.describe(slot)
        counts[reason if reason in examples else ""] += 1
    lines = [f"{counted(counts[why], 'run')} failed, first {run}: {why}" for why, run in examples.items()]
    return lines + ([f"{counted(counts[''], 'run')} failed for other reasons"] if counts[""] else [])


def _aligned(rows: list[tuple[str, ...]]) -> list[str]:
    """Where the rows would be too wide, each problem gets a line of its own above them."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    headings = sum(widths) + 2 * len(widths) > _WIDEST_ROW
    lines, heading = [], _HEADER[0]
    for row in rows:
        cells = [
            (str.ljust if at in _LEFT_ALIGNED else str.rjust)(row[at], widths[at]) for at in range(len(row))
        ]
        if headings:
            lines += [row[0]] if row[0] != heading else []
            heading, cells[0] = row[0], ""
        lines.append("  ".join(cells).rstrip())
    return lines


def _run_values(stored: StoredFile, problem: int, algorithm: int) -> NDArray[np.float64]:
    environments = stored.contents.problems[problem].environments
    means = [
        stored.datasets["best"][problem, algorithm, runs, :environments].mean(axis=1)
        for runs in stored.run_spans(8 * environments)
    ]
    return np.concatenate(means)[stored.done[problem, algorithm]]


def _number(value: float, scale: float) -> str:
    return f"{value:.1f}" if 1000 <= scale < 1e15 else f"{value:.6g}"
