"""`fwpa.run`, in this process and in scripts under a real launcher."""

import os
import signal
import sys
import threading
import tomllib

import pytest

import fwpa
from tests.batch import plugins
from tests.batch.harness import CLIMBERS, KERNELS, Job, assert_same_data, needs_mpi, set_up

SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)


def with_class(algorithm):
    return tomllib.loads(CLIMBERS) | {"algorithms": [{"name": algorithm}]}


def state_of_the_process():
    return [*map(signal.getsignal, SIGNALS), dict(os.environ), sys.getswitchinterval()]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_dict_gives_the_file_of_the_command_and_leaves_the_process_as_it_was(
    tmp_path, kernels_file, capsys
):
    before = state_of_the_process()
    with fwpa.run(tomllib.loads(KERNELS), "r.h5", runs=1) as results:
        assert results.done.sum() == 8
    with fwpa.run(set_up(tmp_path, KERNELS) / "c.toml", tmp_path / "r.h5") as results:
        assert results.done.all()
    assert state_of_the_process() == before
    assert capsys.readouterr().out == ""
    assert_same_data(tmp_path / "r.h5", kernels_file)


def test_bad_input_raises(tmp_path):
    with pytest.raises(fwpa.InputError, match="did you mean 'demo'"):
        fwpa.run("dmeo", "r.h5")
    with pytest.raises(fwpa.InputError, match="runs must be at least 1"):
        fwpa.run("demo", "r.h5", runs=0)
    assert not list(tmp_path.iterdir())


def test_a_mended_class_resumes_while_the_first_results_are_still_open(tmp_path):
    broken = [True]

    class Local(plugins.Climber):
        def start(self, task):
            assert not broken, "not yet"
            return super().start(task)

    with fwpa.run(with_class(Local), "r.h5") as first:
        assert len(first.failures()) == 4
        assert 'assert not broken, "not yet"' in (tmp_path / "r.h5.errors").read_text()
        broken.clear()
        with fwpa.run(with_class(Local), "r.h5") as second:
            assert second.done.all()
    assert not (tmp_path / "r.h5.errors").exists()


@pytest.mark.parametrize(
    ("number", "error"), [(signal.SIGINT, KeyboardInterrupt), (signal.SIGUSR1, fwpa.Stopped)]
)
def test_a_signal_raises_once_the_work_is_saved(tmp_path, number, error):
    class Signaller(plugins.Climber):
        def step(self, task, population):
            if self.generation == 2 and os.path.exists("slow"):
                os.kill(os.getpid(), number)
            return super().step(task, population)

    before = state_of_the_process()
    (tmp_path / "slow").touch()
    with pytest.raises(error, match=f"Stopped by {number.name} with 0 of 4"):
        fwpa.run(with_class(Signaller), "r.h5")
    assert state_of_the_process() == before
    (tmp_path / "slow").unlink()
    fwpa.run(with_class(Signaller), "r.h5").close()
    assert len((tmp_path / "generations").read_text()) == 4 * 2 * 50


def test_it_runs_on_any_thread(tmp_path, kernels_file):
    thread = threading.Thread(target=lambda: fwpa.run(tomllib.loads(KERNELS), "r.h5").close())
    thread.start()
    thread.join()
    assert_same_data(tmp_path / "r.h5", kernels_file)


SCRIPT = """
import os, signal, tomllib
import fwpa, plugins
{before}
def campaign():
    class Inner(plugins.Climber):
        pass
    return tomllib.load(open("c.toml", "rb")) | dict(algorithms=[dict(name=Main), dict(name=Inner)])

class Main(plugins.Climber):
    pass

try:
    fwpa.run("dmeo", "r.h5")
    assert False
except fwpa.InputError:
    pass
for runs in (1, 4):
    with fwpa.run(campaign(), "r.h5", runs=runs) as results:
        assert results.done.sum() == 2 * runs
assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
from mpi4py import MPI
{after}
assert MPI.COMM_WORLD.allreduce(1) == 2
"""
# A receive that would take any of the campaign's messages, if they came by the caller's communicator.
OWN_MPI = {
    "before": "from mpi4py import MPI; world = MPI.COMM_WORLD; greedy = world.irecv()",
    "after": "world.send('mine', 1 - world.rank); assert greedy.wait() == 'mine'\n"
    "assert fwpa.run(campaign(), f'{world.rank}.h5', runs=1, comm=MPI.COMM_SELF).done.all()",
}


@needs_mpi
@pytest.mark.parametrize("parts", [{"before": "", "after": ""}, OWN_MPI], ids=["plain", "with mpi4py"])
def test_a_script_under_mpirun_gets_the_results_on_every_rank(tmp_path, parts):
    (set_up(tmp_path, CLIMBERS) / "script.py").write_text(SCRIPT.format(**parts))
    with Job(tmp_path, ranks=2, program=["script.py"]) as job:
        assert job.finish().status == 0, job.stderr
    assert job.stderr.count("on 2 ranks") == 2
    assert set((tmp_path / "generations").read_text()) == set("01")


@needs_mpi
def test_a_rank_without_the_file_passes_the_block_and_an_uncaught_error_ends_the_job(tmp_path):
    (set_up(tmp_path, CLIMBERS) / "script.py").write_text("""
import fwpa.batch.call, plugins
if plugins.own_rank() == 1:
    fwpa.batch.call.open_results = lambda path: fwpa.open_results("elsewhere.h5")
with fwpa.run("c.toml", "r.h5", runs=1) as results:
    pass
results.done
fwpa.run("c.toml", "r.h5")
""")
    with Job(tmp_path, ranks=2, program=["script.py"]) as job:
        assert job.finish().status != 0
    assert "this rank cannot read the results" in job.stderr
