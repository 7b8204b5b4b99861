"""What the environment tells of the launcher, and joining its MPI world."""

import atexit
import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fwpa.console import say
from fwpa.errors import InputError, check_choice, check_real
from fwpa.parallel.allocation import allocated_tasks
from fwpa.parallel.stopping import handling
from fwpa.parallel.world import World, caller_uses_mpi

# The variables that hold a process's rank and the number of processes. An mpirun inside a SLURM job also
# inherits SLURM's, so those come last.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)
_RANKS_WITHOUT_SIZE = ("PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE", "PMI_ID")
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

_SAY_UNLESS_STDIN_CLOSES = """
import select, signal, sys
signal.signal(signal.SIGINT, signal.SIG_DFL)
select.select([0], [], [], 5)[0] or print(sys.argv[1], file=sys.stderr)
"""
_SHELL_ADVICE = (
    "In a shell from `srun --pty` the others never come: there, start the job with `srun --overlap`, "
    "or set FWPA_MPI=off for one rank."
)
_CALL_ADVICE = "Every rank must call it; for a campaign on this rank alone, pass comm=MPI.COMM_SELF."


@dataclass(frozen=True)
class Launch:
    """This process's place as the launcher gives it, which MPI may not agree with."""

    rank: int
    size: int | None
    variable: str = ""


def find_launch() -> Launch:
    for rank, size in _LAUNCHERS:
        if os.environ.get(size, "").isdecimal():
            return Launch(_number(rank), int(os.environ[size]), size)
    for rank in _RANKS_WITHOUT_SIZE:
        if rank in os.environ:
            return Launch(_number(rank), None, rank)
    return Launch(0, 1)


def cap_threads() -> None:
    """One core a rank. It works only before NumPy is imported."""
    for variable in _THREAD_VARIABLES:
        os.environ[variable] = "1"


def crowding() -> float:
    """How many ranks share each of this node's cores, and at least 1."""
    here = max(_number("MPI_LOCALNRANKS"), _number("OMPI_COMM_WORLD_LOCAL_SIZE"))
    return max(1.0, here / (os.cpu_count() or 1))


def silence_seconds() -> float:
    """How long a rank may stay silent before it counts as dead."""
    given: object = os.environ.get("FWPA_SILENCE_SECONDS", 60)
    with contextlib.suppress(ValueError):
        given = float(str(given))
    return check_real("FWPA_SILENCE_SECONDS", given, 2)


def join_world(*, owns_process: bool, comm: Any = None) -> World | None:
    """None for a process on its own, which then needs no MPI library.

    A job that does not own its process gets a communicator of its own, made from the caller's `comm` if given.
    """
    if comm is None and not wants_mpi():
        return None
    launch, insisted = find_launch(), comm is not None or _choice() == "on" or caller_uses_mpi()
    world = load_mpi(owns_process=owns_process)
    if world.finalized:
        raise InputError("MPI has been finalized in this process, and cannot be started again")
    if not world.initialized:
        if not insisted and _cannot_start(world, launch):
            raise _mismatch(world, launch)
        with _killable(), _notice_of_waiting(launch, "start MPI", _SHELL_ADVICE):
            world.initialize()
        if not owns_process:
            atexit.register(_abort_after_uncaught_error, world)
    world.start(comm)
    if world.size == 1 and comm is not None:
        return None
    if world.size == 1 and (launch.rank > 0 or (launch.size or 1) > 1):
        if owns_process:
            world.finalize()
        raise _mismatch(world, launch)
    if not owns_process:
        with _notice_of_waiting(Launch(world.rank, world.size), "call fwpa.run", _CALL_ADVICE):
            world.duplicate()
    return world


def wants_mpi() -> bool:
    choice = _choice()
    return choice == "on" or (choice == "auto" and (find_launch().size != 1 or caller_uses_mpi()))


def load_mpi(*, owns_process: bool) -> World:
    try:
        return World(owns_process=owns_process)
    except (ImportError, RuntimeError, OSError) as error:
        raise InputError(
            f"cannot load an MPI library ({str(error).splitlines()[0]}). On a cluster, load the site's MPI "
            "module; elsewhere, `pip install mpich` brings both a library and its mpirun"
        ) from None


def note_unused_tasks(ranks: int) -> None:
    """Warns where one rank has an allocation of several tasks to itself."""
    if ranks == 1 and _choice() != "off" and (tasks := allocated_tasks()) > 1:
        say(
            f"warning: this SLURM allocation has {tasks} tasks, and the job runs on one rank. "
            "Start it with srun or mpirun to use them all."
        )


def _choice() -> str:
    return check_choice("FWPA_MPI", os.environ.get("FWPA_MPI") or "auto", ("auto", "on", "off"))


def _mismatch(world: World, launch: Launch) -> InputError:
    return InputError(
        f"the launcher started {launch.size or 'several'} processes ({launch.variable}), but each would be "
        f"alone in an MPI world of size 1, because the launcher does not belong to {world.library}. "
        f"Nothing was written. Use {_own_mpirun()}; under SLURM, use `srun --mpi=pmi2` for MPICH or "
        "`srun --mpi=pmix` for Open MPI. For independent processes, set FWPA_MPI=off"
    )


def _abort_after_uncaught_error(world: World) -> None:
    """The other ranks would wait for this one in the next call, or in finalizing."""
    if hasattr(sys, "last_value"):
        world.abort_at_exit()


def _killable() -> contextlib.AbstractContextManager[None]:
    """No handler written in Python can run while MPI starts, and nothing is lost by dying there."""
    return handling([signal.SIGINT, signal.SIGTERM], signal.SIG_DFL)


@contextlib.contextmanager
def _notice_of_waiting(launch: Launch, action: str, advice: str) -> Iterator[None]:
    """Another process gives the notice, since this one may be holding the GIL."""
    with contextlib.ExitStack() as stack:
        if launch.rank == 0:
            count = f"all {launch.size}" if launch.size else "all"
            notice = f"fwpa: waiting for {count} processes to {action}; Ctrl-C ends the wait. {advice}"
            command = [sys.executable, "-I", "-S", "-c", _SAY_UNLESS_STDIN_CLOSES, notice]
            with contextlib.suppress(OSError):
                stack.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE))
        yield


def _cannot_start(world: World, launch: Launch) -> bool:
    """The mismatches at which MPI itself would abort, on every rank and in its own words."""
    pmix = "PMIX_RANK" in os.environ and launch.variable != "PMI_SIZE"
    if world.library.startswith("Open MPI"):
        return launch.variable == "SLURM_STEP_NUM_TASKS" and not pmix
    return pmix and "MPICH configure:" in world.build and "pmix" not in world.build.lower()


def _own_mpirun() -> str:
    beside = Path(sys.executable).with_name("mpirun")
    return (
        str(beside) if beside.exists() and "MPI4PY_LIBMPI" not in os.environ else "that library's own mpirun"
    )


def stderr_reaches_terminal() -> bool:
    """mpirun gives its ranks pipes, so on Linux this looks at mpirun's own stderr."""
    if sys.stderr.isatty():
        return True
    process, terminal = os.getppid(), False
    with contextlib.suppress(OSError, ValueError):
        while process > 1:
            folder = Path("/proc", str(process))
            if not (folder / "comm").read_text().startswith(("mpi", "hydra", "orte", "prte")):
                break
            terminal = os.readlink(folder / "fd" / "2").startswith(("/dev/pts/", "/dev/tty"))
            process = int((folder / "stat").read_text().rpartition(")")[2].split()[1])
    return terminal


def _number(variable: str) -> int:
    value = os.environ.get(variable, "")
    return int(value) if value.isdecimal() else 0
