"""The selections in benchmarks/records.csv, checked against the published files without fwpa's readers."""

import csv
from pathlib import Path

import numpy as np
import pytest

import fwpa
from fwpa.problem.best_known import lookup

RECORDS = list(
    csv.DictReader((Path(__file__).parents[1] / "benchmarks/records.csv").read_text().splitlines())
)
M, N = 30, 500


def parts(numbers, *sizes):
    return np.split(numbers, np.cumsum(sizes))[: len(sizes)]


def numbers_in(path):
    return np.array(path.read_text().split(), np.int64)


def chu_beasley(data, name):
    path, index = data / "orlib/mknapcb9.txt", int(name[-2:])
    _, profits, weights, capacities = parts(numbers_in(path)[1:].reshape(30, -1)[index], 3, N, M * N, M)
    return f"{path}:{index}", profits, weights.reshape(M, N), capacities


def multidemand(data, name):
    """A demand is a capacity with its signs turned."""
    file, _, place = name.partition(":")
    numbers = numbers_in(data / "multidemand" / file)
    if place:
        index, variant = map(int, place.split("."))
        assert variant % 3 == 2, "only these variants have all the demands"
        _, weights, capacities, supplies, demands, profits = parts(
            numbers[1:].reshape(15, -1)[index], 2, M * N, M, M * N, M, 6 * N
        )
        profits = profits.reshape(6, N)[variant]
    else:
        n, m, q = numbers[:3]
        profits, weights, capacities, supplies, demands = parts(numbers[3:], n, m * n, m, q * n, q)
    rows = np.concatenate([weights, -supplies]).reshape(-1, len(profits))
    return data / "multidemand" / name, profits, rows, np.concatenate([capacities, -demands])


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record["instance"])
def test_a_record_fits_and_beats_the_best_known_value(public_data, record):
    name, selected = record["instance"], np.array(record["selected"].split(), int)
    instance, profits, rows, limits = (chu_beasley if name.startswith("30.500") else multidemand)(
        public_data, name
    )
    assert len(set(selected)) == len(selected)
    assert (rows[:, selected].sum(axis=1) <= limits).all()
    assert profits[selected].sum() == int(record["value"]) > int(record["best_known"])
    assert lookup(fwpa.read(instance)).value == int(record["best_known"])
