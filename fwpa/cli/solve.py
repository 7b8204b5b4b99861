"""`fwpa solve`: one problem, one answer."""

import argparse
import contextlib
import io
import json
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from fwpa.algorithms.registry import make_algorithm
from fwpa.cli import answer
from fwpa.cli.start import read_start
from fwpa.destination import new_file
from fwpa.errors import InputError
from fwpa.problem.formats.detect import FORMATS
from fwpa.problem.formats.options import Columns
from fwpa.problem.instances import explain
from fwpa.solving import DEFAULT_ALGORITHM, solve

_INTERRUPTED = 130
# Under these names, no program would open a CSV file rightly.
_OTHER_FORMATS = (".xlsx", ".xls", ".ods", ".json", ".tsv")
_OWN_FLAGS = ("algorithm", "generations", "evaluations", "seconds", "seed", "start")


def main(argv: Sequence[str]) -> int:
    options = _parser().parse_args(argv)
    if options.output and options.output.suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"the answer is saved as CSV, so call it {options.output.with_suffix('.csv')}")
    parameters = _parameters(options.algorithm, options.set)
    columns = Columns.checked(options.profit, _pairs("--capacity", "COLUMN=LIMIT", options.capacity))
    reading = explain(options.instance, options.data_dir, None, options.format, columns)
    start, start_notes = read_start(options.start, reading.knapsack) if options.start else (None, [])
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # an item's name may be beyond the locale

    result = None
    try:
        # The output is opened first, so that a bad path is refused before the budget is spent.
        with new_file(options.output) if options.output else contextlib.nullcontext() as file:
            with _stop_on_interrupt() as stop, contextlib.redirect_stdout(sys.stderr):
                print(answer.how_it_was_read(reading, start_notes), flush=True)
                result = solve(
                    reading.knapsack,
                    options.algorithm,
                    generations=options.generations,
                    evaluations=options.evaluations,
                    seconds=options.seconds,
                    seed=options.seed,
                    start=start,
                    stop=stop,
                    **parameters,
                )
            if file:
                answer.write_csv(file, reading.knapsack, result)
    finally:
        # Also when saving failed, or the answer would be lost.
        if result is not None:
            print(
                json.dumps(answer.as_object(reading, result))
                if options.json
                else answer.as_page(reading, result)
            )
    return _INTERRUPTED if result.interrupted else 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fwpa solve",
        description="Find a very good selection for one problem. Ctrl-C prints the best so far.",
        epilog="example: fwpa solve items.csv --profit value --capacity weight=120 --capacity volume=40",
        allow_abbrev=False,
    )
    parser.add_argument(
        "instance",
        metavar="INSTANCE",
        help="a file; FILE:INDEX or FILE:NAME in a file of several; an OR-Library name such as 10.250.00; "
        "or random:n=250,m=10,tightness=0.25,seed=1",
    )
    reading = parser.add_argument_group("reading")
    reading.add_argument("--format", metavar="F", help=f"instead of detecting it: {', '.join(FORMATS)}")
    reading.add_argument("--profit", metavar="COLUMN", help="a table's column to maximise")
    reading.add_argument(
        "--capacity",
        metavar="COLUMN=LIMIT",
        action="append",
        default=[],
        help="a table's column and the most that it may add up to; once for each resource",
    )
    reading.add_argument(
        "--data-dir",
        metavar="DIR",
        help="where the OR-Library files are (default: FWPA_DATA, else the cache)",
    )
    search = parser.add_argument_group("search")
    search.add_argument("--algorithm", metavar="A", default=DEFAULT_ALGORITHM, help="default: %(default)s")
    budget = search.add_mutually_exclusive_group()
    budget.add_argument("--generations", metavar="G", type=number, help="a budget in generations")
    budget.add_argument("--evaluations", metavar="E", type=number, help="a budget in evaluations")
    budget.add_argument("--seconds", metavar="S", type=number, help="a budget in seconds (default: 1)")
    search.add_argument("--seed", metavar="N", type=int, help="default: 1")
    search.add_argument(
        "--set",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="an algorithm's parameter, as in mu=0.5",
    )
    search.add_argument(
        "--start", metavar="FILE", type=Path, help="begin from an earlier answer (JSON or CSV)"
    )
    output = parser.add_argument_group("answer")
    output.add_argument("--json", action="store_true", help="print one JSON object")
    output.add_argument(
        "-o", "--output", metavar="FILE", type=Path, help="save the chosen items in a new CSV file"
    )
    return parser


def number(text: str) -> int | float:
    """Named for argparse, which says "invalid number value"."""
    return int(text) if text.lstrip("+-").isdecimal() else float(text)


def _pairs(flag: str, shape: str, given: Sequence[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in given:
        key, _, value = (part.strip() for part in text.rpartition("="))
        if not key or not value:
            raise InputError(f"{flag} takes {shape}, not {text!r}")
        if key in pairs:
            raise InputError(f"{flag} gives {key!r} twice")
        pairs[key] = value
    return pairs


def _parameters(algorithm: str, given: Sequence[str]) -> dict[str, Any]:
    parameters: dict[str, Any] = {}
    for key, text in _pairs("--set", "KEY=VALUE", given).items():
        if key in _OWN_FLAGS:
            raise InputError(f"{key} is no parameter of an algorithm; use --{key}")
        if key in ("problem", "stop"):
            raise InputError(f"{key} is no parameter of an algorithm")
        try:
            parameters[key] = number(text)
        except ValueError:
            parameters[key] = {"true": True, "false": False}.get(text, text)
    with contextlib.redirect_stdout(sys.stderr):  # a user's own algorithm may print when imported
        make_algorithm(algorithm, parameters)
    return parameters


@contextlib.contextmanager
def _stop_on_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C asks the search to stop; a second one ends the program."""
    stop = threading.Event()

    def handle(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        stop.set()

    before = signal.signal(signal.SIGINT, handle)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, before)
