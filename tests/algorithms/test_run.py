import json
import os
import subprocess
import sys

import numpy as np
import pytest

import fwpa
from fwpa.algorithms.registry import make_algorithm
from fwpa.algorithms.runs.run import StaleCheckpoint
from fwpa.kernels import KERNEL_PATH
from fwpa.kernels.cpu import supported_paths
from fwpa.results.contents import AlgorithmEntry
from tests.algorithms.helpers import ALGORITHMS, changes, digest, finish, knapsack, outcomes, start, traces

VARIANTS = [(name, {}) for name in ALGORITHMS] + [
    ("fwpa", {"repair": "dual"}),
    ("pga", {"restart": 0.5}),
    *(("ga", {"response": response}) for response in ("restart", "immigrants", "hypermutation", "memory")),
]


@pytest.mark.parametrize(("name", "parameters"), VARIANTS, ids=str)
@pytest.mark.parametrize("change", [{"sigma": 0.05}, {"kind": "xor"}], ids=["gaussian", "xor"])
def test_a_run_through_checkpoints_equals_an_unbroken_one(name, parameters, change):
    environments = changes(knapsack(130, 9, density=0.3), environments=3, **change)
    budget = {"evaluations": 4001 if name == "fwpa-core" else 1501, "steps": 7}
    records, checkpoint, breaks = [], None, 0
    while True:
        run = start(name, environments, parameters, checkpoint=checkpoint, **budget)
        for _ in range(6):
            records += run.advance(0)
        if run.finished:
            break
        checkpoint, breaks = run.checkpoint(), breaks + 1
    assert breaks > 3
    assert digest(records) == digest(finish(start(name, environments, parameters, **budget)))


def test_a_foreign_or_damaged_checkpoint_is_refused():
    run = start("fwpa", knapsack(50, 3), generations=10)
    for _ in range(4):
        run.advance(0)
    good = run.checkpoint()
    damaged = good[:3000] + bytes([good[3000] ^ 1]) + good[3001:]
    for checkpoint, seed in [(good, 2), (good[:-50], 1), (damaged, 1), (b"", 1)]:
        with pytest.raises(StaleCheckpoint):
            start("fwpa", knapsack(50, 3), seed=seed, checkpoint=checkpoint, generations=10)


@pytest.mark.parametrize("name", ALGORITHMS)
@pytest.mark.parametrize("total", [1, 37, 1234])
def test_a_budget_of_evaluations_is_exact(name, total):
    records = finish(start(name, changes(knapsack(200, 20), sigma=0.01, environments=2), evaluations=total))
    steps = min(total, 100)
    assert traces(records)[1].tolist() == [total * step // steps for step in range(1, 2 * steps + 1)]


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_budget_of_seconds_fills_every_step(name):
    records = finish(start(name, knapsack(200, 20), seconds=0.02, steps=10))
    assert np.isfinite(traces(records)).all()
    assert traces(records).shape == (3, 10)
    assert outcomes(records)[0].seconds >= 0.02


def test_a_search_whose_lp_was_cut_short_takes_no_checkpoint():
    hurried, unhurried = (start("fwpa-core", knapsack(1500, 200), seconds=seconds) for seconds in (1e-9, 1e6))
    for run in (hurried, unhurried):
        while run.search is None:
            run.advance(0)
    assert hurried.checkpoint() is None
    resumed = start("fwpa-core", knapsack(1500, 200), checkpoint=unhurried.checkpoint(), seconds=1e6)
    while resumed.search is None:
        resumed.advance(0)
    assert not resumed.finished


def sample_runs():
    problems = [knapsack(300, 30), knapsack(70, 5), knapsack(200, 40, density=0.1)]
    return [
        digest(finish(start(name, changes(problem, sigma=0.05, environments=2), evaluations=5000, steps=5)))
        for name in ALGORITHMS
        for problem in problems
    ]


@pytest.mark.parametrize("path", [path for path in supported_paths() if path != KERNEL_PATH])
def test_all_paths_agree(path):
    script = f"import json, {__name__} as t; print(json.dumps([t.KERNEL_PATH, t.sample_runs()]))"
    printed = subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"FWPA_KERNEL": path})
    assert json.loads(printed) == json.loads(json.dumps([path, sample_runs()]))


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("fwap", {}, "did you mean 'fwpa'"),
        ("fwpa", {"muu": 1}, "did you mean 'mu'"),
        ("fwpa", {"mu": 0}, "mu must be above 0"),
        ("fwpa", {"mu": float("nan")}, "finite"),
        ("fwpa", {"population": True}, "whole number"),
        ("bwpa", {"h_min": 6}, "h_min"),
        ("ga", {"response": "memmory"}, "did you mean 'memory'"),
        ("fwpa-core", {"mu": 1}, "none is expected"),
    ],
)
def test_bad_parameters(name, parameters, message):
    with pytest.raises(fwpa.InputError, match=message):
        make_algorithm(name, parameters)


def test_spelling_out_a_default_makes_the_same_algorithm():
    assert make_algorithm("fwpa", {"mu": 0.75, "beta": 2}) == make_algorithm("fwpa", {})
    assert make_algorithm("fwpa", {"mu": 2, "repair": "drop"}).label == "fwpa(repair=drop, mu=2)"


def test_the_identities_of_the_built_in_algorithms_stay_as_released():
    """Seeds follow from them, and a stored campaign finds its finished runs by them."""
    entries = [AlgorithmEntry("", name, make_algorithm(name, {}).parameters) for name in ALGORITHMS]
    assert {entry.name: f"{entry.key:016x}" for entry in entries} == {
        "fwpa": "61638524c0b61c5e",
        "bwpa": "0eb4bd1e7018a7c5",
        "pga": "9182d9b009099aef",
        "cbpsotvac": "072c600fc95eab9b",
        "ga": "1907f20e27545177",
        "jde": "7d0e7cd2d9bd6e5d",
        "sade": "532fc1f83164a8a9",
        "fwpa-core": "6587af44b4d09b34",
    }
