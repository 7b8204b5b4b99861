"""`fwpa report`: tables, tests and figures from a results file."""

import argparse
import fnmatch
import sys
from collections.abc import Sequence
from pathlib import Path

from fwpa.analysis.report import DRAWN_BY_DEFAULT, PAGE, write_report
from fwpa.errors import InputError, nearest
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
        metavar="PATTERN",
        action="append",
        help="draw the problems with this label, in which * stands for any text; may be repeated "
        f"(default: up to the first {DRAWN_BY_DEFAULT})",
    )
    options = parser.parse_args(argv)
    with open_results(options.results) as results:
        drawn = options.figures and [
            at for text in options.figures for at in _matches(text, results.problems)
        ]
        for warning in write_report(results, options.output, drawn):
            print(f"fwpa: {warning}", file=sys.stderr)
    print(options.output / PAGE)
    return 0


def _matches(pattern: str, labels: Sequence[str]) -> list[int]:
    if pattern in labels:
        return [labels.index(pattern)]
    found = [index for index, label in enumerate(labels) if fnmatch.fnmatchcase(label, pattern)]
    if not found:
        raise InputError(f"--figures {pattern!r} matches no problem; {nearest(pattern, labels)}")
    return found
