"""Starts real jobs, under the launcher that FWPA_TEST_MPIRUN names, and compares their files."""

import contextlib
import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
PATIENCE = 120  # only a hang takes this long

KERNELS = """
instances = ["random:n=70,m=3", "random:n=30,m=2"]
runs = 3
generations = 6

[[dynamics]]
kind = "static"

[[dynamics]]
sigma = 0.1
environments = 3

[[algorithms]]
name = "fwpa"

[[algorithms]]
name = "bwpa"
"""

CLIMBERS = """
instances = ["random:n=30,m=2"]
runs = 4
generations = 50

[[dynamics]]
sigma = 0.1
environments = 2

[[algorithms]]
name = "plugins:Climber"
"""

# With the switch `slow`, a run outlasts any test.
ENDLESS = CLIMBERS.replace("generations = 50", "generations = 5000")


def mpirun():
    """By default the launcher beside this Python, which is where PyPI's mpich puts it."""
    beside = Path(sys.executable).with_name("mpirun")
    return shlex.split(os.environ.get("FWPA_TEST_MPIRUN", "")) or [
        str(beside) if beside.exists() else "mpirun"
    ]


needs_mpi = pytest.mark.skipif(
    not shutil.which(mpirun()[0]) or sys.platform != "linux",
    reason="needs an mpirun (pip install mpich), and Linux's /proc to find its ranks",
)


def environment(**extra):
    """Bytecode is cached, since compiling it anew would be most of a small job's time."""
    return os.environ | {"PYTHONPATH": str(ROOT), "PYTHONDONTWRITEBYTECODE": ""} | extra


def set_up(folder, campaign, *switches):
    """Writes c.toml and the plugins into `folder`, and a file for each of the plugins' switches."""
    folder.mkdir(exist_ok=True)
    (folder / "c.toml").write_text(campaign)
    shutil.copy(Path(__file__).with_name("plugins.py"), folder)
    for switch in switches:
        (folder / switch).touch()
    return folder


class Job:
    """`python -m fwpa.batch`, or another program, in `folder`. Leaving the with block kills whatever is left of it."""

    def __init__(self, folder, *arguments, ranks=None, prefix=(), program=("-m", "fwpa.batch"), **variables):
        launcher = [*mpirun(), "-n", str(ranks)] if ranks else []
        self._streams = [tempfile.TemporaryFile("a+") for _ in range(2)]  # noqa: SIM115
        self.process = subprocess.Popen(
            [*prefix, *launcher, sys.executable, *program, *map(str, arguments)],
            cwd=folder,
            env=environment(**variables),
            stdin=subprocess.DEVNULL,
            stdout=self._streams[0],
            stderr=self._streams[1],
        )

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.kill_everything()
        for stream in self._streams:
            stream.close()

    def finish(self):
        self.status = self.process.wait(PATIENCE)
        for stream in self._streams:
            stream.seek(0)
        self.stdout, self.stderr = (stream.read() for stream in self._streams)
        return self

    def said(self):
        """Its stderr so far."""
        return os.pread(self._streams[1].fileno(), 1 << 20, 0).decode(errors="replace")

    def wait_until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert self.process.poll() is None or condition(), f"the job ended: {self.finish().stderr}"
            assert time.monotonic() < deadline, "the job hangs"
            time.sleep(0.005)

    def processes(self):
        found = [self.process.pid] if self.process.poll() is None else []
        for process in found:
            with contextlib.suppress(OSError):  # it may end at any moment
                for children in Path(f"/proc/{process}/task").glob("*/children"):
                    found += map(int, children.read_text().split())
        return found

    def ranks(self):
        """Process ids by rank."""
        found = {}
        for process in self.processes():
            with contextlib.suppress(OSError):
                for entry in Path(f"/proc/{process}/environ").read_bytes().split(b"\0"):
                    if entry.startswith((b"PMI_RANK=", b"OMPI_COMM_WORLD_RANK=")):
                        found.setdefault(int(entry.partition(b"=")[2]), process)
        return found

    def kill_everything(self):
        processes = self.processes()
        for process in processes:
            with contextlib.suppress(ProcessLookupError):
                os.kill(process, signal.SIGKILL)
        self.process.wait()
        wait_for_deaths(processes)


def wait_for_deaths(processes):
    deadline = time.monotonic() + PATIENCE
    for process in processes:
        with contextlib.suppress(OSError):
            # A zombie whose other threads are still ending holds its files.
            folder = Path(f"/proc/{process}")
            while (
                "\nState:\tZ" not in (folder / "status").read_text() or len(os.listdir(folder / "task")) > 1
            ):
                assert time.monotonic() < deadline, f"process {process} outlives its job"
                time.sleep(0.005)


def batch(folder, *arguments, expect=0, **options):
    with Job(folder, *arguments, **options) as job:
        job.finish()
    assert expect is None or job.status == expect, f"exit status {job.status}: {job.stderr}"
    return job


def read(path, name):
    with h5py.File(path, "r") as file:
        return file[name][...]


def has_traces(path):
    return path.exists() and not np.isnan(read(path, "best_of_generation")).all()


def data(path):
    """Everything in a file but timings and provenance, read with plain h5py."""
    found = {}
    with h5py.File(path, "r") as file:
        file.visititems(lambda name, item: found.update({name: item[...]} if hasattr(item, "dtype") else {}))
        found["campaign"] = np.array(file.attrs["campaign"])
    found["seconds"] = np.isnan(found["seconds"])
    return found


def assert_same_data(path, reference):
    actual, expected = data(path), data(reference)
    assert actual.keys() == expected.keys()
    for name in expected:
        np.testing.assert_array_equal(actual[name], expected[name], err_msg=name, strict=True)
