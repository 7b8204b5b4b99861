import itertools
from fractions import Fraction
from pathlib import Path

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import fwpa
from fwpa.algorithms.registry import make_algorithm
from fwpa.algorithms.runs.budget import make_budget
from fwpa.algorithms.runs.records import Outcome, Steps
from fwpa.algorithms.runs.run import Run
from fwpa.problem.dynamics import Environment, make_dynamics

ALGORITHMS = ["fwpa", "bwpa", "pga", "cbpsotvac", "ga", "jde", "sade", "fwpa-core"]


def knapsack(items, rows, seed=0, density=1.0):
    random = np.random.default_rng([items, rows, seed])
    weights = random.integers(1, 1000, (rows, items)) * (random.random((rows, items)) < density)
    profits = weights.mean(axis=0).round() + random.integers(1, 500, items)
    return fwpa.Knapsack(profits, weights, np.maximum(weights.sum(axis=1) // 3, 1000))


def exact(values):
    return np.vectorize(Fraction, otypes=[object])(values)


def fits(problem, selected):
    return bool((exact(problem.weights[:, selected]).sum(axis=1) <= exact(problem.capacities)).all())


def brute_force(problem):
    """The optimum in exact arithmetic."""
    profits, weights, capacities = map(exact, (problem.profits, problem.weights, problem.capacities))
    subsets = [(Fraction(0), capacities)]
    for profit, column in zip(profits, weights.T, strict=True):
        subsets += [(value + profit, room - column) for value, room in subsets if (room >= column).all()]
    return float(max(value for value, _ in subsets))


def optimum(problem):
    """Of whole numbers, by SciPy's MIP solver."""
    rows, options = LinearConstraint(problem.weights, ub=problem.capacities), {"mip_rel_gap": 0}
    return round(
        -milp(-problem.profits, integrality=1, bounds=Bounds(0, 1), constraints=rows, options=options).fun
    )


def changes(problem, **table):
    return list(make_dynamics(table, Path(), fwpa.read).environments(problem, seed=1))


def start(name, environments, parameters=None, seed=1, checkpoint=None, base_dir=None, **budget):
    if isinstance(environments, fwpa.Knapsack):
        environments = [Environment(environments)]
    algorithm = make_algorithm(name, parameters or {}, base_dir)
    return Run(algorithm, environments, make_budget(**budget), seed, checkpoint)


def finish(run, seconds=10):
    return list(
        itertools.chain.from_iterable(iter(lambda: None if run.finished else run.advance(seconds), None))
    )


def traces(records):
    """Rows of best of generation, evaluations and diversity, with the environments one after another."""
    steps = [record for record in records if isinstance(record, Steps)]
    return np.hstack([[part.best_of_generation, part.evaluations, part.diversity] for part in steps])


def outcomes(records):
    return [record for record in records if isinstance(record, Outcome)]


def digest(records):
    """Everything but timings."""
    ends = [
        (end.best, end.offline_performance, end.proven_optimal, end.solution.tolist())
        for end in outcomes(records)
    ]
    return [traces(records).tolist(), ends]
