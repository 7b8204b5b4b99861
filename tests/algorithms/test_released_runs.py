"""Researchers cite these runs. The digests are those of release 0.1.0, and must never be updated."""

import hashlib

import numpy as np
import pytest

import fwpa

RUNS = [
    ("fwpa", {}, "91fdd52ff9f72c4e"),
    ("fwpa", {"repair": "drop", "mu": 2}, "da126c043e2ba015"),
    ("fwpa", {"repair": "dual", "step": 3, "population": 20}, "c4e463fcc97f2e0a"),
    ("bwpa", {"stall_limit": 0}, "d2643039f0e16492"),
    ("pga", {}, "3498054d472d8744"),
    ("pga", {"restart": 0.5}, "ff38fe8810a0da85"),
    ("cbpsotvac", {}, "1a16091128455d2d"),
    ("ga", {}, "6d3f7f9a7a7c17d3"),
    ("ga", {"response": "hypermutation"}, "ab356df9a9089e1f"),
    ("ga", {"response": "immigrants"}, "fe261ddbeb98ded6"),
    ("ga", {"response": "memory"}, "e452e68ec359f4b5"),
]
# Items, rows, the share of weights that are not zero, and their unit: narrow and wide lanes of every shape.
SHAPES = [
    (100, 5, 1, 1),
    (250, 10, 1, 1),
    (250, 10, 1, 1 / 3),
    (300, 30, 1, 1),
    (600, 70, 0.05, 1),
    (60, 1, 1, 1),
]


def digest_of(name, parameters):
    digest = hashlib.sha256()
    for items, rows, density, unit in SHAPES:
        random = np.random.RandomState([items, rows])
        weights = random.randint(1, 1000, (rows, items)) * (random.random_sample((rows, items)) < density)
        profits = weights.sum(axis=0) // rows + random.randint(1, 500, items)
        tracker = fwpa.Tracker(name, seed=7, **parameters)
        for share, budget in ((3, {"generations": 3}), (4, {"evaluations": 2500})):
            problem = fwpa.Knapsack(profits, weights * unit, (weights.sum(axis=1) // share + 500) * unit)
            result = tracker.solve(problem, **budget)
            digest.update(
                repr((result.trace.tolist(), result.selected.tolist(), result.evaluations)).encode()
            )
    return digest.hexdigest()[:16]


@pytest.mark.parametrize(("name", "parameters", "digest"), RUNS, ids=str)
def test_a_published_algorithm_keeps_its_seeded_runs(name, parameters, digest):
    assert digest_of(name, parameters) == digest
