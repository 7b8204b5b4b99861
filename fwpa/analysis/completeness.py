"""What a results file lacks, in words and as a table."""

from collections import Counter

import numpy as np

from fwpa.analysis.table import Cell, Number, Table
from fwpa.results.differences import absent_problems
from fwpa.results.reader import Results


def missing_runs(results: Results) -> list[str]:
    sentences = absent_problems(len(results.problems), len(results.campaign["problems"]), results.shard)
    if results.shard:
        sentences.append(
            "This is shard {}/{}, a part of its campaign; fwpa merge joins shards.".format(*results.shard)
        )
    if not results.done.all():
        failed = len(results.failures())
        sentences.append(
            f"Only {results.done.sum():,} of {results.done.size:,} runs are finished"
            + (f", and {failed:,} failed" if failed else "")
            + ". The others are left out."
        )
    return sentences


def thin_samples(results: Results) -> list[str]:
    counts = results.done.sum(axis=2)
    consequences = ("no finished run", "a single run, and so no deviation, band or test")
    return [
        f"Pairs of a problem and an algorithm with {text}: {found:,} of {counts.size:,}."
        for runs, text in enumerate(consequences)
        if (found := np.count_nonzero(counts == runs))
    ]


def unfinished_table(results: Results) -> Table:
    failures = results.failures()
    failed = Counter((failure.problem, failure.algorithm) for failure in failures)
    reasons = {(failure.problem, failure.algorithm): failure.reason for failure in reversed(failures)}
    rows: list[list[Cell]] = []
    for problem, algorithm in np.argwhere(~results.done.all(axis=2)):
        key = results.problems[problem], results.algorithms[algorithm]
        finished = results.done[problem, algorithm].sum()
        counts = finished, failed[key], len(results.runs) - finished - failed[key]
        rows.append([*key, reasons.get(key, ""), *map(Number, counts)])
    header = ["Problem", "Algorithm", "First failure", "Finished", "Failed", "To do"]
    return Table("unfinished", "Runs that are not finished", header, 3, rows)
