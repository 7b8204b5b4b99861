"""What the environment tells of the launcher, and joining its MPI world."""

import contextlib
import os
import sys
from dataclasses import dataclass
from pathlib import Path

from fwpa.errors import InputError, check_choice, check_real
from fwpa.parallel.world import World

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


def silence_seconds() -> float:
    """How long a rank may stay silent before it counts as dead."""
    given: object = os.environ.get("FWPA_SILENCE_SECONDS", 60)
    with contextlib.suppress(ValueError):
        given = float(str(given))
    return check_real("FWPA_SILENCE_SECONDS", given, 2)


def join_world(launch: Launch) -> World | None:
    """None for a process on its own, which then needs no MPI library."""
    choice = check_choice("FWPA_MPI", os.environ.get("FWPA_MPI") or "auto", ("auto", "on", "off"))
    if choice == "off" or (choice == "auto" and launch.size == 1):
        return None
    try:
        world = World()
    except (ImportError, RuntimeError, OSError) as error:
        raise InputError(
            f"cannot load an MPI library ({str(error).splitlines()[0]}). On a cluster, load the site's MPI "
            "module; elsewhere, `pip install mpich` brings both a library and its mpirun"
        ) from None
    if choice == "on" or not _cannot_start(world, launch):
        world.start()
        if world.size > 1 or (launch.rank == 0 and (launch.size or 1) == 1):
            return world
        world.finalize()
    raise InputError(
        f"the launcher started {launch.size or 'several'} processes ({launch.variable}), but each would be "
        f"alone in an MPI world of size 1, because the launcher does not belong to {world.library}. "
        f"Nothing was written. Use {_own_mpirun()}; under SLURM, use `srun --mpi=pmi2` for MPICH or "
        "`srun --mpi=pmix` for Open MPI. For independent processes, set FWPA_MPI=off"
    )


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
