import dataclasses
import errno
import fcntl
import os
import shutil
import subprocess
import threading

import numpy as np
import pytest

import fwpa
from fwpa.algorithms.runs.budget import Budget
from fwpa.algorithms.runs.records import Steps
from fwpa.errors import InputError
from fwpa.results import lock
from fwpa.results.checkpoints import Checkpoint
from fwpa.results.create import create_results
from fwpa.results.raw import RawFile
from fwpa.results.resume import prepare_file
from fwpa.results.writer import Writer
from tests.batch.harness import assert_same_data, read
from tests.results.builders import design, records, states, write_file

SLOT = (1, 0, 2)


@pytest.fixture
def blank(tmp_path):
    create_results(tmp_path / "blank.h5", design().whole(), states, {})
    return tmp_path / "blank.h5"


def test_done_is_set_only_after_the_data_is_synced(blank, monkeypatch):
    done_at_each_sync = []
    monkeypatch.setattr(RawFile, "sync", lambda _: done_at_each_sync.append(read(blank, "done")[SLOT]))
    with Writer(blank) as writer:
        writer.write(SLOT, records(writer.contents, SLOT))
        writer.finish(SLOT)
    assert (done_at_each_sync[0], done_at_each_sync[-1]) == (0, 1)


def test_after_a_failed_sync_nothing_more_counts_as_done(blank, monkeypatch):
    failed = threading.Event()

    def fail_once(_):
        if not failed.is_set():
            failed.set()
            raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(RawFile, "sync", fail_once)
    with pytest.raises(OSError, match="Input/output"), Writer(blank) as writer:
        writer.finish(SLOT)
        failed.wait(60)
        writer.finish((0, 0, 0))
    assert not read(blank, "done").any()


def test_a_trace_cannot_spill_into_its_neighbour(blank):
    with Writer(blank) as writer, pytest.raises(IndexError, match="overrun"):
        writer.write(SLOT, [Steps(0, 3, *np.ones((3, 3)))])


def test_a_long_reason_is_cut_at_a_whole_character(blank):
    with Writer(blank) as writer:
        writer.fail(SLOT, "a" + "ü" * 200)
    with fwpa.open_results(blank) as results:
        assert [failure.reason for failure in results.failures()] == ["a" + "ü" * 127]


def test_a_checkpoint_counts_only_with_the_records_before_it(blank):
    earlier = blank.read_bytes()
    with Writer(blank) as writer:
        writer.write(SLOT, list(records(writer.contents, SLOT))[:2])
        writer.save_checkpoint(SLOT, Checkpoint(5, 1, b"state"))
    with Writer(blank) as writer:
        assert writer.load_checkpoint(SLOT) == Checkpoint(5, 1, b"state")
    blank.write_bytes(earlier)
    with Writer(blank) as writer:
        assert writer.load_checkpoint(SLOT) is None


def test_large_checkpoints_do_not_pile_up_in_memory(blank, monkeypatch):
    monkeypatch.setattr("fwpa.results.writer._COMMIT_SECONDS", 3600)
    with Writer(blank) as writer:
        writer.save_checkpoint(SLOT, Checkpoint(0, 0, bytes(5 << 20)))
        assert len(list(blank.parent.glob("*.checkpoints/*.state"))) == 1


def test_growth_that_fails_leaves_the_old_file(path):
    before = path.read_bytes()
    third = dataclasses.replace(design().problems[0], label="third", fingerprint="f2")
    grown = dataclasses.replace(design(), problems=(*design().problems, third))

    def full_disk(problem):
        yield from states(problem)
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(InputError, match="No space left"):
        prepare_file(path, grown.whole(), full_disk, {})
    assert path.read_bytes() == before
    assert os.listdir(path.parent) == [path.name]


def test_a_shard_keeps_its_runs_when_its_borders_move(tmp_path):
    held = dataclasses.replace(design().whole(), problems=design().problems[1:], shard=(1, 2))
    path = write_file(tmp_path / "shard.h5", held)
    prepare_file(path, dataclasses.replace(design(runs=6).whole(), runs=(1, 3, 5), shard=(1, 2)), states, {})
    with fwpa.open_results(path) as results:
        assert results.runs == (0, 1, 2, 3, 5)
        assert results.done[:, 0].tolist() == [[False] * 5, [True, True, True, False, False]]


def test_a_compressed_file_can_be_resumed(tmp_path, path):
    if not shutil.which("h5repack"):
        pytest.skip("h5repack is not installed")
    packed = tmp_path / "packed.h5"
    subprocess.run(
        ["h5repack", "-f", "GZIP=1", write_file(tmp_path / "x.h5", design().whole(), {SLOT}), packed],
        check=True,
    )
    prepare_file(packed, design().whole(), states, {})
    with Writer(packed) as writer:
        writer.write(SLOT, records(writer.contents, SLOT))
        writer.finish(SLOT)
    assert_same_data(packed, path)


def _with_first(axis, **changes):
    first, *rest = getattr(design(), axis)
    return dataclasses.replace(design(), **{axis: (dataclasses.replace(first, **changes), *rest)}).whole()


@pytest.mark.parametrize(
    ("wanted", "words"),
    [
        (design(runs=2).whole(), "runs is 3 in the file, but 2 in the campaign"),
        (design(steps=6).whole(), "5 generations in the file, but 6 generations"),
        (dataclasses.replace(design(), budget=Budget("seconds", 0.5, 5)).whole(), "0.5 seconds in 5 steps"),
        (design(algorithms="a").whole(), "the algorithm b is in the file, but not in the campaign"),
        (
            _with_first("algorithms", parameters={"size": 2}),
            "size of the algorithm a is 1 in the file, but 2",
        ),
        (_with_first("problems", fingerprint="other"), "the numbers of the problem still"),
        (dataclasses.replace(design().whole(), shard=(0, 2)), "whole campaign, and this job is shard 0/2"),
    ],
)
def test_a_conflict_is_named_and_touches_nothing(path, wanted, words):
    before = path.read_bytes()
    with pytest.raises(InputError, match=words):
        prepare_file(path, wanted, states, {})
    assert path.read_bytes() == before


@pytest.mark.parametrize("flock", ["works", "is unsupported", "holds on one node only"])
def test_a_live_writer_blocks_the_next_and_a_dead_one_does_not(path, monkeypatch, flock):
    def unsupported(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(lock, "BEAT_SECONDS", 0.1)
    monkeypatch.setattr(lock, "_SILENT_BEATS", 1000)  # so that no slow disk makes a live writer seem dead
    if flock != "works":
        monkeypatch.setattr(fcntl, "flock", unsupported if flock == "is unsupported" else lambda *_: None)
    with lock.WriterLock(path):
        remains = path.with_name("results.h5.lock").read_bytes()
        monkeypatch.setattr(lock.socket, "gethostname", lambda: "another-node")
        with pytest.raises(InputError, match=f"being written by process {os.getpid()}"):
            lock.WriterLock(path)
    assert lock.live_writer(path) is None
    path.with_name("results.h5.lock").write_bytes(remains)
    with monkeypatch.context() as impatient:
        impatient.setattr(lock, "_SILENT_BEATS", 3)
        successor = lock.WriterLock(path)
    with successor:
        assert lock.live_writer(path) == f"process {os.getpid()} on another-node"
