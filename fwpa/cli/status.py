"""`fwpa status RESULTS`."""

import argparse
from collections.abc import Sequence

from fwpa.batch.summary import describe_contents, failure_lines, reference_line, summary_table
from fwpa.results.differences import absent_problems
from fwpa.results.lock import live_writer
from fwpa.results.stored import StoredFile


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="fwpa status", description="Show a results file's progress, also while it is being written."
    )
    parser.add_argument("results", metavar="RESULTS")
    parser.add_argument(
        "--best-in-file", action="store_true", help="measure gaps to the best run, not to the LP bound"
    )
    arguments = parser.parse_args(argv)
    with StoredFile(arguments.results) as stored:
        done, total = int(stored.done.sum()), stored.done.size
        failed = sum(1 for _ in stored.failures())
        print(f"{stored.path}: {done:,} of {total:,} runs done ({100 * done // total}%), {failed:,} failed")
        contents = stored.contents
        absent = absent_problems(len(contents.problems), len(contents.design.problems), contents.shard)
        print(describe_contents(contents), *absent, sep="\n")
        if stored.datasets["reference_done"][...].any():
            print(reference_line(stored))
        if writer := live_writer(stored.path):
            print(f"It is being written by {writer}.")
        elif done < total:
            print("Nothing is writing to it; the campaign's command resumes it.")
        print("", summary_table(stored, arguments.best_in_file), *failure_lines(stored), sep="\n")
    return 0
