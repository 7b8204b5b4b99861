"""`fwpa COMMAND`: finds the command, and turns bad input into exit status 2."""

import importlib
import io
import os
import sys
from collections.abc import Sequence

import fwpa
from fwpa.errors import InputError, check_choice

COMMANDS = {
    "solve": "find a very good selection for one problem",
    "batch": "run a campaign, alone or under mpirun, into an HDF5 file",
    "status": "show a results file's progress, also while it is being written",
    "verify": "recompute every stored solution's feasibility and value",
    "merge": "join the results files of shards",
    "report": "write tables, tests and figures from a results file",
    "export": "write a results file as tidy CSV or for IOHprofiler",
    "fetch": "download the OR-Library instances",
}


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # for labels and paths that the locale cannot spell
    arguments = list(sys.argv[1:] if argv is None else argv)
    if not arguments or arguments[0] in ("-h", "--help"):
        print(_usage(), file=sys.stdout if arguments else sys.stderr)
        return 0 if arguments else 2
    if arguments[0] == "--version":
        print(f"fwpa {fwpa.__version__}")
        return 0
    try:
        command = importlib.import_module(f"fwpa.cli.{check_choice('command', arguments[0], COMMANDS)}")
        status: int = command.main(arguments[1:])
        sys.stdout.flush()
        return status
    except InputError as error:
        print(f"fwpa: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        _discard_output()  # the reader, such as head, has gone
        return 141
    except OSError as error:
        print(f"fwpa: {error}", file=sys.stderr)
        try:
            sys.stdout.flush()
        except OSError:
            _discard_output()
        return 1


def _discard_output() -> None:
    """Keeps the exit's own flush from failing too."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _usage() -> str:
    rows = "".join(f"  {name:8}{summary}\n" for name, summary in COMMANDS.items())
    return f"usage: fwpa COMMAND [options]\n\n{rows}\nfwpa COMMAND --help describes each."
