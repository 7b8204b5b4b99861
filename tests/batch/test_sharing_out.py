"""How runs are divided among shards and among ranks."""

import dataclasses
import itertools
import math

import numpy as np
import pytest

from fwpa.batch.schedule import Schedule
from fwpa.batch.sharding import shard_of
from fwpa.errors import InputError
from fwpa.parallel.allocation import parse_time_left
from tests.results.builders import design


def shaped(problems, algorithms, runs):
    base = design(runs, algorithms=[f"a{at}" for at in range(algorithms)])
    entries = (dataclasses.replace(base.problems[0], label=f"p{at}") for at in range(problems))
    return dataclasses.replace(base, problems=tuple(entries))


def runs_in(contents):
    axes = [p.label for p in contents.problems], [a.label for a in contents.algorithms], contents.runs
    return list(itertools.product(*axes))


@pytest.mark.parametrize("shape", [(1, 1, 1), (3, 3, 3), (7, 1, 1), (1, 5, 2), (2, 4, 5)])
def test_any_number_of_shards_holds_each_run_once(shape):
    campaign = shaped(*shape)
    for count in range(1, math.prod(shape) + 1):
        shards = [runs_in(shard_of(campaign, index, count)) for index in range(count)]
        assert all(shards)
        assert sorted(itertools.chain(*shards)) == sorted(runs_in(campaign.whole()))
    with pytest.raises(InputError, match="more than the campaign's"):
        shard_of(campaign, 0, math.prod(shape) + 1)


@pytest.mark.parametrize(
    ("shape", "count"), [((9, 7, 30), 4), ((9, 7, 30), 37), ((9, 7, 30), 100), ((270, 1, 1), 16)]
)
def test_shards_are_about_equal(shape, count):
    sizes = [math.prod(shard_of(shaped(*shape), index, count).shape) for index in range(count)]
    assert max(sizes) <= 1.5 * math.prod(shape) / count


def test_batches_grow_only_for_runs_known_to_be_short():
    nothing = np.zeros((1, 2, 500), bool)
    schedule = Schedule(nothing, nothing, ranks=2)
    first = schedule.take()
    assert first == [(0, 0, 0)]
    schedule.took(first, 5.0)
    second = schedule.take()
    assert len(second) == 1
    schedule.took(second, 0.001)
    batches = list(iter(schedule.take, []))
    assert [len(batch) for batch in batches] == [100, 100, 100, 100, 98] + [1] * 500


def test_failed_runs_go_last_and_finished_ones_not_at_all():
    done, failed = np.array([[[[0, 1, 0, 0]]], [[[1, 0, 0, 0]]]], bool)
    assert list(iter(Schedule(done, failed, 1).take, [])) == [[(0, 0, 2)], [(0, 0, 3)], [(0, 0, 0)]]


@pytest.mark.parametrize(
    ("listing", "seconds"),
    [
        ("7 0:59\n", 59),
        ("17 9:00\n7 1:02:03\n", 3723),
        ("7 2-00:00:01\n", 172801),
        ("7 UNLIMITED\n", math.inf),
        ("", None),
    ],
)
def test_the_time_left_is_read_from_squeue(listing, seconds):
    assert parse_time_left(listing, "7") == seconds
