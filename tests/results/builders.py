"""Small results files whose runs are made up, but feasible and consistent."""

import numpy as np

from fwpa.algorithms.runs.budget import Budget
from fwpa.algorithms.runs.records import Outcome, Steps
from fwpa.problem.bits import pack
from fwpa.problem.generator import generate
from fwpa.results.contents import AlgorithmEntry, Design, ProblemEntry
from fwpa.results.create import State, create_results
from fwpa.results.writer import Writer


def knapsacks(problem):
    return [generate(problem.items, problem.constraints, seed=at) for at in range(problem.environments)]


def states(problem):
    return [State(knapsack, knapsack.profits.sum()) for knapsack in knapsacks(problem)]


def design(runs=3, steps=5, algorithms=("a", "b"), seed=1, revision="1"):
    still, moving = (
        generate(items, constraints, seed=0).fingerprint for items, constraints in ((20, 2), (70, 3))
    )
    problems = (
        ProblemEntry("still", "still", still, 20, 2, 1, "", "static", {"environments": 1}),
        ProblemEntry("moving", "moving", moving, 70, 3, 2, "gaussian", "gaussian", {"environments": 2}),
    )
    entries = tuple(AlgorithmEntry(name, name, {"size": 1}, revision) for name in algorithms)
    return Design(seed, runs, Budget("generations", steps, steps), problems, entries)


def records(contents, slot):
    random = np.random.default_rng(contents.seed(slot))
    steps = contents.design.budget_of(contents.problems[slot[0]]).steps
    for environment, knapsack in enumerate(knapsacks(contents.problems[slot[0]])):
        mask = random.permutation(knapsack.items) < 2
        best = knapsack.value(mask)
        counts = np.arange(1.0, steps + 1) + environment * steps
        yield Steps(environment, 0, np.linspace(best / 2, best, steps), counts, random.random(steps))
        yield Outcome(environment, best, 0.1, 0.75 * best, False, pack(mask))


def write_file(path, contents, skip=()):
    """A file with every run done, but for the slots in `skip`."""
    create_results(path, contents, states, {"fwpa_version": "0"})
    return finish(path, skip)


def finish(path, skip=()):
    with Writer(path) as writer:
        for slot in np.ndindex(writer.contents.shape):
            if slot not in skip and not writer.done[slot]:
                writer.write(slot, records(writer.contents, slot))
                writer.finish(slot)
    return path
