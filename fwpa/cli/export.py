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

_CSV_ROWS = {"step": export_steps, "environment": export_environments}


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
    parser.add_argument("--per", choices=_CSV_ROWS, help="what a row of the CSV stands for (default: step)")
    options = parser.parse_args(argv)
    if options.per and options.to != "csv":
        raise InputError("--per goes with --to csv")
    export = export_ioh if options.to == "ioh" else _CSV_ROWS[options.per or "step"]
    with open_results(options.results) as results:
        if not results.done.any():
            raise InputError(f"{results.path} has no finished run to export")
        export(results, options.output)
        for warning in missing_runs(results):
            print(f"fwpa: {warning}", file=sys.stderr)
    print(options.output)
    return 0
