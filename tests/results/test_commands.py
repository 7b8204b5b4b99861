"""`fwpa merge`, `fwpa verify` and `fwpa status`."""

import io
import sys

import h5py
import numpy as np
import pytest

import fwpa
from fwpa.batch.sharding import shard_of
from fwpa.cli.main import main
from fwpa.results.writer import Writer
from tests.batch.harness import assert_same_data
from tests.results.builders import design, write_file


def shards(folder, count, campaign=None):
    campaign = campaign or design()
    return [write_file(folder / f"{at}-{count}.h5", shard_of(campaign, at, count)) for at in range(count)]


@pytest.mark.parametrize("count", [1, 2, 3, 5, 12])
def test_shards_merge_into_the_whole(tmp_path, path, command, count):
    assert command("merge", *reversed(shards(tmp_path, count)), "-o", tmp_path / "out.h5")[0] == 0
    assert_same_data(tmp_path / "out.h5", path)


def test_a_shard_holds_about_its_share_of_the_bytes(tmp_path):
    campaign = design(runs=8, steps=2000)
    whole = write_file(tmp_path / "whole.h5", campaign.whole()).stat().st_size
    assert max(shard.stat().st_size for shard in shards(tmp_path, 4, campaign)) < 1.1 * whole / 4


@pytest.mark.parametrize(("count", "missing"), [(3, 4), (2, 6)])
def test_missing_shards_are_reported(tmp_path, command, count, missing):
    status, said = command("merge", *shards(tmp_path, count)[1:], "-o", tmp_path / "out.h5")
    assert status == 1
    assert f"missing shards: 0/{count}\n{missing} run(s) are missing" in said
    with fwpa.open_results(tmp_path / "out.h5") as results:
        assert results.done.sum() == 12 - missing


def test_a_merge_that_lacks_whole_problems_never_passes_for_complete(tmp_path, command):
    shard, merged = shards(tmp_path, 2, design(runs=1))[0], tmp_path / "out.h5"
    command("merge", shard, "-o", merged)
    for name, *options in (["status"], ["verify"], ["export", "--to", "csv", "-o", tmp_path / "out.csv"]):
        assert "lacks 1 of its campaign's 2 problems" in command(name, merged, *options)[1]
    assert "The file lacks" not in command("status", shard)[1]


def test_overlaps_are_reported_and_compared(tmp_path, path, command):
    shard = shards(tmp_path, 3)[1]
    status, said = command("merge", path, shard, "-o", tmp_path / "alike.h5")
    assert (status, "overlap: 4 run(s)" in said) == (0, True)
    with h5py.File(shard, "r+") as file:
        file["best"][1, 1, 0, 0] += 1
    status, said = command("merge", path, shard, "-o", tmp_path / "unlike.h5")
    assert (status, "differs from the earlier file: b on moving, run 1" in said) == (1, True)
    assert_same_data(tmp_path / "unlike.h5", path)


def test_a_finished_run_replaces_a_failure_in_either_order(tmp_path, path, command):
    failing = write_file(tmp_path / "failing.h5", design().whole(), skip={(0, 1, 2)})
    with Writer(failing) as writer:
        writer.fail((0, 1, 2), "out of rope")
    for number, files in enumerate([(failing, path), (path, failing)]):
        assert command("merge", *files, "-o", tmp_path / f"out{number}.h5")[0] == 0
        assert_same_data(tmp_path / f"out{number}.h5", path)
    command("merge", failing, "-o", tmp_path / "copy.h5")
    status, said = command("status", tmp_path / "copy.h5")
    assert (status, "11 of 12 runs done (91%), 1 failed" in said) == (0, True)
    assert "1 run failed, first b on still, run 2: out of rope" in said


def test_merge_refuses_another_campaign_and_an_existing_output(tmp_path, path, command):
    other = write_file(tmp_path / "other.h5", design(seed=2).whole())
    status, said = command("merge", path, other, "-o", tmp_path / "out.h5")
    assert (status, "the seed is 2 in" in said) == (2, True)
    before = other.read_bytes()
    status, said = command("merge", path, "-o", other)
    assert (status, "never overwritten" in said, other.read_bytes()) == (2, True, before)
    assert sorted(tmp_path.iterdir()) == [other, path]


def test_a_path_that_cannot_be_reached_is_bad_input(tmp_path, path, command):
    (tmp_path / "loop").symlink_to("loop")
    too_long = tmp_path / ("x" * 300)
    assert command("status", too_long) == (2, f"fwpa: cannot read {too_long}: File name too long\n")
    for output in (too_long, tmp_path / "loop"):
        status, said = command("merge", path, "-o", output)
        assert (status, said.startswith("fwpa: cannot write")) == (2, True)


def test_missing_numbers_are_a_fault(tmp_path, path, command):
    with h5py.File(path, "r+") as file:
        del file["problems/0/weights"]
    for arguments, expected in ((["verify", path], 1), (["merge", path, "-o", tmp_path / "out.h5"], 2)):
        status, said = command(*arguments)
        assert (status, "is damaged" in said) == (expected, True)


def test_a_label_that_the_locale_cannot_spell_is_escaped(tmp_path, monkeypatch):
    path = write_file(tmp_path / "r.h5", design(algorithms=["狼"]).whole())
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "latin-1"))
    assert main(["status", str(path)]) == 0
    assert rb"\u72fc" in sys.stdout.buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "index", "value", "words"),
    [
        ("best", (1, 0, 2, 1), 1.0, "a on moving, run 2, environment 1: the solution is worth"),
        ("solution", (0, 1, 0, 0, 0), 2**20 - 1, "infeasible"),
        ("solution", (0, 1, 0, 0, 1), 1, "beyond the 20"),
        ("diversity", (1, 1, 1, 1, 4), np.nan, "diversity has gaps"),
        ("best_of_generation", (1, 0, 2, 1, 2), 1e6, "best_of_generation is better than the run's best"),
        ("best_of_generation", (1, 0, 2, 1, 2), -1, "best_of_generation is worse than any selection"),
        ("offline_performance", (0, 0, 0, 0), 1e6, "offline_performance is better than the run's best"),
        ("offline_performance", (0, 0, 0, 0), np.nan, "offline_performance is missing"),
        ("evaluations", (1, 0, 0, 1, 0), 4, "run 0, environment 1: evaluations fall"),
        ("diversity", (1, 1, 1, 1, 4), 1.5, "diversity is outside 0 to 1"),
        ("seconds", (0, 0, 0, 0), -1, "seconds is missing or negative"),
        ("lp_bound", (1, 1), 10, "is better than the LP bound, 10.0"),
        ("proven_optimal", (0, 0, slice(None), 0), 1, "is marked as optimal, but the file has"),
        ("best", (0, 0, 0, 0), np.nan, "the value is missing"),
        ("problems/1/capacities", (1, 2), 0, "infeasible"),
        ("problems/1/weights", (1, 0, 0), -1, "must not be negative"),
        ("problems/0/capacities", (0, 0), 1e9, "not those of the campaign's instance"),
    ],
)
def test_verify_finds_what_was_tampered_with(path, command, name, index, value, words):
    assert command("verify", path) == (
        0,
        "All 18 solutions of 12 finished runs are feasible and worth their stored values.\n",
    )
    with h5py.File(path, "r+") as file:
        file[name][index] = value
    status, said = command("verify", path)
    assert (status, words in said) == (1, True)
