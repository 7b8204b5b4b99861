"""Mixed revisions, --redo, overruns and unevaluated selections."""

import dataclasses

import h5py
import numpy as np
import pytest

import fwpa
from fwpa.algorithms.runs.budget import Budget
from fwpa.batch.sharding import shard_of
from fwpa.results.checkpoints import Checkpoint
from fwpa.results.resume import prepare_file
from fwpa.results.writer import Writer
from tests.batch.harness import assert_same_data, read
from tests.results.builders import design, finish, records, states, write_file

SLOT = (1, 0, 2)


def cautions(path, *algorithm):
    with fwpa.open_results(path) as results:
        return results.cautions(*algorithm)


def with_checkpoint(path):
    write_file(path, design().whole(), skip={SLOT})
    with Writer(path) as writer:
        writer.write(SLOT, list(records(writer.contents, SLOT))[:2])
        writer.save_checkpoint(SLOT, Checkpoint(5, 1, b"state"))
    return path


def checkpoint_after(path, campaign, redo=()):
    prepare_file(path, campaign.whole(), states, {}, redo)
    with Writer(path) as writer:
        return writer.load_checkpoint(SLOT)


def test_runs_of_edited_code_are_told_apart(path, command):
    assert cautions(path) == []
    prepare_file(path, design(runs=4, revision="2").whole(), states, {})
    with fwpa.open_results(finish(path)) as results:
        assert results.revisions("a") == {"1": 6, "2": 2}
        assert results["revision"][0, 0].tolist() == [b"1", b"1", b"1", b"2"]
    said = command("status", path)[1]
    assert "a has mixed revisions of its code: 6 runs of revision 1, 2 runs of revision 2" in said
    assert "--redo a " in said
    assert [sentence[:2] for sentence in cautions(path, "b")] == ["b "]


def test_merge_flags_shards_of_different_code(tmp_path, command):
    shards = [write_file(tmp_path / f"{at}.h5", shard_of(design(revision=str(at)), at, 3)) for at in range(3)]
    assert cautions(shards[0]) == []
    status, said = command("merge", *shards, "-o", tmp_path / "out.h5")
    assert (status, said.count("has mixed revisions")) == (0, 2)


def test_redo_drops_one_algorithm_and_leaves_the_others(tmp_path, path):
    expected = write_file(tmp_path / "expected.h5", design().whole())
    prepare_file(path, design().whole(), states, {}, ["a"])
    assert read(path, "done").sum(axis=(0, 2)).tolist() == [0, 6]
    assert np.isnan(read(path, "best_of_generation")[:, 0]).all()
    assert_same_data(finish(path), expected)


def test_a_stopped_redo_goes_on_unless_it_is_over_or_the_code_has_changed(path):
    def done_after_redo(revision):
        prepare_file(path, design(revision=revision).whole(), states, {}, ["a"])
        return read(path, "done")[:, 0].sum()

    assert done_after_redo("2") == 0
    finish(path, skip={SLOT})
    assert (done_after_redo("2"), done_after_redo("3")) == (5, 0)
    finish(path)
    assert done_after_redo("3") == 0


@pytest.mark.parametrize(
    ("campaign", "redo", "kept"),
    [
        (design(runs=4), (), True),
        (design(), ["b"], True),
        (design(), ["a"], False),
        (design(revision="2"), (), False),
    ],
)
def test_a_checkpoint_never_crosses_a_redo_or_a_revision(tmp_path, campaign, redo, kept):
    path = with_checkpoint(tmp_path / "r.h5")
    assert (checkpoint_after(path, campaign, redo) is not None) == kept
    assert bool(list(tmp_path.glob("*.checkpoints/*"))) == kept


def test_a_time_clearly_above_the_budget_is_an_overrun(tmp_path, command):
    timed = dataclasses.replace(design(), budget=Budget("seconds", 0.1, 5))
    path = write_file(tmp_path / "r.h5", timed.whole())
    with h5py.File(path, "r+") as file:
        file["seconds"][0, 0, 0, 0] = 0.12
        file["seconds"][1, 1, :2, 1] = 0.2, 1.0
    expected = "b overran its budget in 2 of 6 runs; the worst overrun took 1 s for a budget of 0.1 s."
    assert cautions(path) == [expected]
    assert expected in command("status", path)[1]


def test_no_time_overruns_a_budget_of_generations(path):
    with h5py.File(path, "r+") as file:
        file["seconds"][...] = 1000
    assert cautions(path) == []


def test_many_unevaluated_selections_are_flagged_and_a_last_population_is_not(tmp_path):
    path = write_file(tmp_path / "r.h5", design(algorithms=["my:Honest", "my:Cheat"]).whole())
    with h5py.File(path, "r+") as file:
        file["unevaluated"][:, 0] = 100
        file["unevaluated"][0, 1, :, 0] = 500
    (sentence,) = cautions(path)
    assert sentence.startswith(
        "my:Cheat returned 1,500 unevaluated selections against 15 evaluations in 3 of 6"
    )


def test_a_small_gap_to_a_bound_is_not_printed_as_zero(tmp_path, command):
    path = write_file(tmp_path / "r.h5", design(runs=1, algorithms="a").whole())
    with h5py.File(path, "r+") as file:
        file["lp_bound"][0, 0] = file["best"][0, 0, 0, 0] * (1 + 1e-8)
    assert " 0.001%  LP bound" in command("status", path)[1]
