"""Starts a command on every task of a SLURM allocation, by a way that works there. The scripts in jobs/ call it:

python -m fwpa.parallel.slurm COMMAND...
"""

import os
import re
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

from fwpa.console import say
from fwpa.errors import InputError
from fwpa.parallel.allocation import allocated_tasks
from fwpa.parallel.launcher import load_mpi

_SRUN = ["srun", "--kill-on-bad-exit"]
_TRIAL = """
from fwpa.parallel.launcher import join_world
world = join_world(owns_process=True)
if world.rank == 0:
    print("ranks", world.size)
world.finalize()
"""
_TRIAL_SECONDS = 90.0
# SLURM's warning goes to job steps only, and the ranks that mpirun starts on this node belong to none.
_LISTENER = [
    *["srun", "--overlap", "--quiet", "--mpi=none", "--nodes=1", "--ntasks=1", "--ntasks-per-node=1"],
    *["sh", "-c", "trap 'echo USR1; exit' USR1; read -r line; exit 0"],
]


def main(command: list[str]) -> int:
    try:
        launcher = choose_launcher(allocated_tasks())
    except InputError as error:
        say(f"fwpa: {error}")
        return 2
    for number in (signal.SIGTERM, signal.SIGUSR1):
        signal.signal(number, lambda *_: None)  # the ranks hear SLURM themselves, and need time to save
    job = subprocess.Popen([*launcher, *command])
    status = job.wait() if launcher[0] == "srun" else _wait_passing_on_warning(job)
    return 128 - status if status < 0 else status


def choose_launcher(tasks: int) -> list[str]:
    """A site may list a plugin of srun that it cannot load, so each way is tried before it is trusted."""
    if os.environ.get("SLURM_MPI_TYPE"):
        return _SRUN
    if tasks == 1:
        return [*_SRUN, "--mpi=none"]
    library, refusals = load_mpi(owns_process=True).library, []
    for launcher in _candidates(library, tasks):
        if not (why := _try(launcher, tasks)):
            if launcher[0] != "srun":
                say(f"note: srun cannot start {library} here, so {launcher[0]} does")
            return launcher
        refusals.append(f"\n  {' '.join(launcher)}: {why}")
    raise InputError(f"found no way to start {tasks} ranks of {library}:{''.join(refusals)}")


def _candidates(library: str, tasks: int) -> Iterator[list[str]]:
    configuration = subprocess.run(["scontrol", "show", "config"], capture_output=True, text=True).stdout
    default = re.findall(r"^MpiDefault += (?!none|\(null\))(\S+)", configuration, re.MULTILINE)
    open_mpi = library.startswith("Open MPI")
    for plugin in dict.fromkeys([*default, *(["pmix"] if open_mpi else ["pmi2", "pmix"])]):
        yield [*_SRUN, f"--mpi={plugin}"]
    debian_name = "mpirun.openmpi" if open_mpi else "mpirun.mpich"
    names = (debian_name, "mpirun", Path(sys.executable).with_name("mpirun"))
    for mpirun in dict.fromkeys(filter(None, map(shutil.which, map(str, names)))):
        # Bound ranks of two jobs would meet on a node's first cores, where SLURM does not confine jobs.
        yield [mpirun, "--bind-to", "none", "-n", str(tasks)]
        if (
            open_mpi and os.environ.get("SLURM_JOB_NUM_NODES") == "1"
        ):  # it can overlook a lone loopback interface
            yield [mpirun, "--bind-to", "none", "--mca", "oob_tcp_if_include", "lo", "-n", str(tasks)]


def _try(launcher: list[str], tasks: int) -> str:
    """Why it does not work, or nothing."""
    with subprocess.Popen(
        [*launcher, sys.executable, "-c", _TRIAL],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        errors="replace",
    ) as trial:
        try:
            said, complaints = trial.communicate(timeout=_TRIAL_SECONDS)
        except subprocess.TimeoutExpired:
            trial.terminate()
            return f"no answer in {_TRIAL_SECONDS:g} s"
    if trial.returncode == 0 and f"ranks {tasks}" in said.splitlines():
        return ""
    if "alone in an MPI world" in complaints:
        return "each process is alone in its world"
    return next((line for line in complaints.splitlines() if line.strip("-= ")), f"status {trial.returncode}")


def _wait_passing_on_warning(job: "subprocess.Popen[bytes]") -> int:
    with subprocess.Popen(_LISTENER, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as listener:

        def pass_on() -> None:
            if listener.stdout and listener.stdout.readline():
                job.send_signal(signal.SIGUSR1)

        listening = threading.Thread(target=pass_on)
        listening.start()
        status = job.wait()
        assert listener.stdin
        listener.stdin.close()
        listening.join()
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
