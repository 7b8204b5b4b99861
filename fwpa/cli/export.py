"""`fwpa export`: a results file as tidy CSV or for IOHprofiler."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from fwpa.analysis.completeness import missing_runs
from fwpa.analysis.export_csv import export_environments, export_steps
from fwpa.analysis.export_ioh import export_ioh
from fwpa.errors import InputError
from fwpa.results.reader import open_results


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="fwpa export",
        description="Write a results file's finished runs for other tools.",
        allow_abbrev=False,
    )
    parser.add_argument("results", metavar="RESULTS", help="a results file, finished or not")
    parser.add_argument(
        "--to", choices=("csv", "ioh"), required=True, help="tidy CSV, or IOHprofiler's format"
    )
    parser.add_argument(
        "-o", "--output", metavar="PATH", type=Path, required=True, help="a new file (csv) or folder (ioh)"
    )
    parser.add_argument(
        "--per", choices=("step", "environment"), help="what a row of the CSV stands for (default: step)"
    )
    parser.add_argument(
        "--best-in-file",
        action="store_true",
        help="with --per environment: give the best of any run as the reference, in place of the LP bound",
    )
    options = parser.parse_args(argv)
    if options.per and options.to != "csv":
        raise InputError("--per goes with --to csv")
    if options.best_in_file and options.per != "environment":
        raise InputError("--best-in-file goes with --per environment")
    with open_results(options.results) as results:
        if not results.done.any():
            raise InputError(f"{results.path} has no finished run to export")
        if options.per == "environment":
            export_environments(results, options.output, options.best_in_file)
        else:
            (export_ioh if options.to == "ioh" else export_steps)(results, options.output)
        for warning in results.cautions() + missing_runs(results):
            print(f"fwpa: {warning}", file=sys.stderr)
    print(options.output)
    return 0
