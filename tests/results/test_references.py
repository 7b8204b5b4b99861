"""Stored references: which value counts, and that they survive kills, growth and merges."""

import contextlib
import dataclasses
import itertools

import h5py
import numpy as np
import pytest

import fwpa
from fwpa.batch.sharding import shard_of
from fwpa.results.raw import RawFile
from fwpa.results.reference_writer import Reference, ReferenceWriter
from fwpa.results.resume import prepare_file
from tests.batch.harness import read
from tests.results.builders import design, states, write_file

PLACE = (1, 1)


def store(path, items, *, proven=False, seconds=1.0, place=PLACE):
    """The first `items` items as a reference. The made-up runs take two, so six beat them and none lose."""
    with ReferenceWriter(path) as writer:
        value = writer.knapsack(place).value(np.arange(items))
        writer.store([place], Reference(value, proven, seconds, np.arange(items)))
    return value


def reference(path, **options):
    with fwpa.open_results(path) as results:
        values, kinds = results.references("moving", **options)
    return values[1], kinds[1]


def test_the_best_value_at_hand_counts_and_is_named(path, command):
    best_run = read(path, "best")[1, :, :, 1].max()
    assert reference(path) == (read(path, "lp_bound")[PLACE], "LP bound")
    assert reference(path, best_in_file=True) == (best_run, "best in file")
    assert "LP bound" not in command("status", path, "--best-in-file")[1]
    store(path, 0)
    assert reference(path) == (best_run, "best in file")
    value = store(path, 6)
    assert reference(path) == (value, "reference run")
    with h5py.File(path, "r+") as file:
        file["best_known"][PLACE] = value + 1
    assert reference(path) == (value + 1, "best known")
    value = store(path, 7, proven=True)
    assert reference(path) == (value, "optimum")
    assert "References are stored for 1 of 3 environments, 1 of them proven." in command("status", path)[1]
    assert command("verify", path)[1].startswith("All 18 solutions of 12 finished runs and 1 reference are")


def test_a_worse_reference_only_adds_its_time(path):
    value = store(path, 6)
    store(path, 5, seconds=4)
    with ReferenceWriter(path) as writer:
        kept = writer.earlier(PLACE)
        assert (kept.value, kept.seconds, kept.selected.tolist()) == (value, 4, list(range(6)))
        assert (writer.pending(4), writer.pending(5)[-1]) == ([[(0, 0)], [(1, 0)]], [PLACE])


def test_equal_numbers_are_solved_once(tmp_path):
    still = design().problems[0]
    twins = dataclasses.replace(design(), problems=(still, dataclasses.replace(still, label="x", kind="xor")))
    with ReferenceWriter(write_file(tmp_path / "r.h5", twins.whole())) as writer:
        assert writer.pending(1) == [[(0, 0), (1, 0)]]
        writer.store([(1, 0)], Reference(0.0, False, 1, np.arange(0)))
        assert (writer.pending(1), writer.earlier((0, 0)).value) == ([], 0)


def test_a_reference_is_never_torn_or_lost_wherever_the_writing_ends(path, command, monkeypatch):
    class Killed(BaseException):
        pass

    first, write, seen, recovered = store(path, 5), RawFile.write, set(), set()
    before = path.read_bytes()
    for last in range(8):
        path.write_bytes(before)
        count = itertools.count()

        def dying(*arguments, count=count, last=last):
            if next(count) >= last:
                raise Killed
            write(*arguments)

        with monkeypatch.context() as patch, contextlib.suppress(Killed):
            patch.setattr(RawFile, "write", dying)
            second = store(path, 6)
        assert command("verify", path)[0] == 0
        with fwpa.open_results(path) as results:
            seen.add(float(np.nan_to_num(results["reference"][PLACE])))
        with ReferenceWriter(path) as writer:
            recovered.add(writer.earlier(PLACE).value)
        assert list(path.parent.iterdir()) == [path]
    assert (seen, recovered) == ({first, 0, second}, {second})


def test_growing_and_redoing_keep_references(path):
    value = store(path, 6, proven=True)
    grown = dataclasses.replace(design(runs=5), problems=design().problems[::-1])
    prepare_file(path, grown.whole(), states, {}, ["a"])
    assert reference(path) == (value, "optimum")
    assert read(path, "reference_done").tolist() == [[0, 1], [0, 0]]


def test_merge_keeps_the_better_reference_in_either_order(tmp_path, command):
    shards = [write_file(tmp_path / f"{at}.h5", shard_of(design(), at, 3)) for at in range(3)]
    store(shards[0], 5, seconds=9)
    value = store(shards[1], 6)
    for number, files in enumerate((shards, shards[::-1])):
        merged = tmp_path / f"out{number}.h5"
        assert (command("merge", *files, "-o", merged)[0], command("verify", merged)[0]) == (0, 0)
        assert (reference(merged), read(merged, "reference_seconds")[PLACE]) == ((value, "reference run"), 9)


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("reference", 1e4, "the solution is worth"),
        ("reference_solution", 2**63, "the solution selects items beyond"),
        ("reference_proven", 1, "is marked as optimal, but the file has"),
    ],
)
def test_verify_checks_references(path, command, name, value, words):
    store(path, 0)
    with h5py.File(path, "r+") as file:
        file[name][PLACE] = value
    status, said = command("verify", path)
    assert (status, said.startswith("the reference of moving, environment 1: "), words in said) == (
        1,
        True,
        True,
    )
