"""`fwpa verify RESULTS`."""

import argparse
from collections.abc import Sequence

from fwpa.phrases import counted
from fwpa.results.differences import absent_problems
from fwpa.results.stored import StoredFile
from fwpa.results.verify import find_faults, selection_counts

_MOST_SHOWN = 20


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="fwpa verify",
        description="Recompute every stored solution's feasibility and value from the stored numbers, "
        "and check traces, references and proofs against the values that bound them.",
    )
    parser.add_argument("results", metavar="RESULTS")
    with StoredFile(parser.parse_args(argv).results) as stored:
        faults = 0
        for faults, fault in enumerate(find_faults(stored), 1):
            if faults <= _MOST_SHOWN:
                print(fault)
        solutions, references, empty = selection_counts(stored)
        checked = f"{solutions:,} solutions of {stored.done.sum():,} finished runs"
        checked += f" and {counted(references, 'reference')}" if references else ""
        if faults:
            print(f"FAILED: {faults:,} fault(s) in {checked}")
        else:
            print(f"All {checked} are feasible and worth their stored values.")
        if empty:
            print(f"In {counted(empty, 'more case')}, no feasible selection was found.")
        if not stored.done.all():
            print(
                f"{(~stored.done).sum():,} of {stored.done.size:,} runs are not done, and were not checked."
            )
        contents = stored.contents
        for line in absent_problems(len(contents.problems), len(contents.design.problems), contents.shard):
            print(line)
    return 1 if faults else 0
