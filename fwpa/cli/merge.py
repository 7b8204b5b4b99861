"""`fwpa merge RESULTS... -o OUT`."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from fwpa.batch.summary import caution_lines
from fwpa.results.merge import merge
from fwpa.results.stored import StoredFile

_MOST_SHOWN = 20


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="fwpa merge",
        description="Join the results files of a campaign's shards. "
        "The exit status is 1 if runs are missing, or if two files disagree about a run.",
    )
    parser.add_argument("results", metavar="RESULTS", nargs="+", type=Path)
    parser.add_argument("-o", "--output", metavar="OUT", required=True, type=Path, help="a new file")
    arguments = parser.parse_args(argv)
    merged = merge(arguments.results, arguments.output)

    print(f"{arguments.output}: {merged.done:,} of {merged.total:,} runs done")
    for path, count in merged.overlaps:
        print(f"overlap: {count:,} run(s) of {path} are in an earlier file too, whose data is kept")
    for run in merged.disagreements[:_MOST_SHOWN]:
        print(f"differs from the earlier file: {run}")
    if len(merged.disagreements) > _MOST_SHOWN:
        print(f"and {len(merged.disagreements) - _MOST_SHOWN:,} more differ")
    if merged.done < merged.total:
        if merged.missing_shards:
            print(f"missing shards: {', '.join(merged.missing_shards)}")
        print(
            f"{merged.total - merged.done:,} run(s) are missing. "
            "To finish them, run the campaign on the merged file, without --shard."
        )
    with StoredFile(arguments.output) as stored:
        for line in caution_lines(stored):
            print(line)
    return 1 if merged.done < merged.total or merged.disagreements else 0
