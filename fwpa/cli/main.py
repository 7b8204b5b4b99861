"""`fwpa COMMAND`: finds the command and runs it."""

import importlib
import io
import os
import sys
from collections.abc import Sequence

import fwpa
from fwpa.cli.errors import exit_status
from fwpa.errors import check_choice

COMMANDS = {
    "solve": "find a very good selection for one problem",
    "batch": "run a campaign, alone or under mpirun, into an HDF5 file",
    "reference": "solve a results file's environments, so that gaps are measured to their optima",
    "status": "show a results file's progress, also while it is being written",
    "verify": "recompute every stored solution's feasibility and value",
    "merge": "join the results files of shards",
    "report": "write tables, tests and figures from a results file",
    "export": "write a results file as tidy CSV or for IOHprofiler",
    "fetch": "download the OR-Library instances",
}


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # for labels and paths that the locale cannot spell
    arguments = list(sys.argv[1:] if argv is None else argv)
    if not arguments or arguments[0] in ("-h", "--help"):
        print(_usage(), file=sys.stdout if arguments else sys.stderr)
        return 0 if arguments else 2
    if arguments[0] == "--version":
        print(f"fwpa {fwpa.__version__}")
        return 0
    return exit_status(lambda: _run(arguments[0], arguments[1:]))


def _run(name: str, arguments: list[str]) -> int:
    module = check_choice("command", name, COMMANDS)
    if name == "solve" and _is_launched():
        module = "solve_on_ranks"
    return importlib.import_module(f"fwpa.cli.{module}").main(arguments)


def _is_launched() -> bool:
    """A command typed into the shell of `srun --pty` has a task's variables, but no company."""
    from fwpa.parallel.launcher import wants_mpi

    return wants_mpi() and not ("SLURM_PTY_PORT" in os.environ and os.isatty(2))


def _usage() -> str:
    rows = "".join(f"  {name:11}{summary}\n" for name, summary in COMMANDS.items())
    return f"usage: fwpa COMMAND [options]\n\n{rows}\nfwpa COMMAND --help describes each."
