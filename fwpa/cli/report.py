"""`fwpa report`: tables, tests and figures from a results file."""

import argparse
import fnmatch
import sys
from collections.abc import Sequence
from pathlib import Path

from fwpa.analysis.choices import MEASURES, Choices
from fwpa.analysis.replacing import PAGE
from fwpa.analysis.report import DRAWN_BY_DEFAULT, write_report
from fwpa.errors import InputError, nearest
from fwpa.phrases import printable, typed_text
from fwpa.results.reader import open_results


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="fwpa report",
        description="Write an HTML page, with tables as CSV, Markdown and LaTeX, and figures as PNG and PDF.",
        allow_abbrev=False,
    )
    parser.add_argument("results", metavar="RESULTS", help="a results file, finished or not")
    parser.add_argument(
        "-o", "--output", metavar="DIR", type=Path, required=True, help="a new or empty folder"
    )
    parser.add_argument(
        "--figures",
        type=typed_text,
        metavar="PATTERN",
        action="append",
        help="draw the problems with this label, in which * stands for any text; may be repeated "
        f"(default: up to the first {DRAWN_BY_DEFAULT})",
    )
    parser.add_argument(
        "--algorithms",
        type=typed_text,
        metavar="PATTERN",
        action="append",
        help="compare only the algorithms with this label, in which * stands for any text; may be repeated",
    )
    parser.add_argument(
        "--measure",
        choices=MEASURES,
        help="what the tests and ranks compare (default: best, or best-of-generation where a problem changes "
        "and the budget is not in seconds)",
    )
    parser.add_argument(
        "--best-in-file",
        action="store_true",
        help="measure gaps to the best of any run where the reference would be the LP bound",
    )
    parser.add_argument(
        "--replace", action="store_true", help="replace an earlier report in DIR; other files there are kept"
    )
    options = parser.parse_args(argv)
    with open_results(options.results) as results:
        choices = Choices(
            _chosen("--algorithms", options.algorithms, "algorithm", results.algorithms),
            _chosen("--figures", options.figures, "problem", results.problems),
            options.measure,
            options.best_in_file,
        )
        for sentence in write_report(results, options.output, choices, replace_earlier=options.replace):
            print(f"fwpa: {printable(sentence)}", file=sys.stderr)
    print(options.output / PAGE)
    return 0


def _chosen(
    option: str, patterns: Sequence[str] | None, noun: str, labels: Sequence[str]
) -> list[int] | None:
    """The positions of the matching labels, in the order of the patterns."""
    if patterns is None:
        return None
    positions: list[int] = []
    for pattern in patterns:
        found = [pattern] if pattern in labels else [x for x in labels if fnmatch.fnmatchcase(x, pattern)]
        if not found:
            raise InputError(f"{option} {pattern!r} matches no {noun}; {nearest(pattern, labels)}")
        positions += map(labels.index, found)
    return list(dict.fromkeys(positions))
