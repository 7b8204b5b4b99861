"""Results files that hold exactly the traces a test gives."""

import math
from dataclasses import dataclass

import numpy as np

from fwpa.algorithms.runs.budget import Budget
from fwpa.algorithms.runs.records import Outcome, Steps
from fwpa.analysis.choices import Choices
from fwpa.analysis.report import compose
from fwpa.analysis.table import Number, Table
from fwpa.problem.generator import generate
from fwpa.results.contents import AlgorithmEntry, Design, ProblemEntry
from fwpa.results.create import State, create_results
from fwpa.results.reader import open_results
from fwpa.results.writer import Writer


@dataclass
class Run:
    """`values` is environments by steps. `cost` is each step's evaluations; it and the rest broadcast."""

    values: object
    cost: object = 10
    best: object = None
    proven: object = False
    state: str = "done"


def write(path, runs, bounds, *, known=None, budget=None, shard=None, knapsack=None):
    """`runs[problem][algorithm]` lists runs; `bounds[problem]` has an LP bound for each environment, and
    `known[problem]` is the first one's best-known value and whether it is proven. `knapsack`, of five items
    and one capacity, stands for every environment."""
    knapsack = knapsack or generate(5, 1, seed=0)
    kind = {"minimize": knapsack.minimize, "is_plain": knapsack.is_plain}
    names = list(next(iter(runs.values())))
    first = next(iter(runs.values()))[names[0]]
    steps = np.shape(first[0].values)[1]
    problems = tuple(
        ProblemEntry(label, label, f"f{index}", 5, 1, len(bounds[label]), "", "gaussian", {}, **kind)
        for index, label in enumerate(runs)
    )
    algorithms = tuple(AlgorithmEntry(name, name, {"note": name}) for name in names)
    design = Design(1, len(first), budget or Budget("generations", steps, steps), problems, algorithms)
    contents = shard(design) if shard else design.whole()

    def states(problem):
        for environment, bound in enumerate(bounds[problem.label]):
            published = (known or {}).get(problem.label) if environment == 0 else None
            yield State(knapsack, bound, *(published or (math.nan, False)))

    create_results(path, contents, states, {"fwpa_version": "0"})
    with Writer(path) as writer:
        for slot in np.ndindex(contents.shape):
            run = runs[contents.problems[slot[0]].label][names[slot[1]]][contents.runs[slot[2]]]
            writer.write(slot, _records(run, knapsack.minimize))
            if run.state == "done":
                writer.finish(slot)
            elif run.state != "running":
                writer.fail(slot, run.state)
    return path


def _records(run, minimize):
    values = np.array(run.values, dtype=float)
    evaluations = np.broadcast_to(run.cost, values.shape).astype(float).cumsum().reshape(values.shape)
    better = np.fmin if minimize else np.fmax
    bests = np.broadcast_to(better.reduce(values, axis=1) if run.best is None else run.best, len(values))
    proven = np.broadcast_to(run.proven, len(values))
    diversity = np.resize([0.5, 0.25, 0.125], values.shape[1])
    for at, trace in enumerate(values):
        yield Steps(at, 0, trace, evaluations[at], diversity)
        yield Outcome(at, bests[at], 0.25, trace[0], bool(proven[at]), np.zeros(1, np.uint64))


def small_study(path, **options):
    """A static problem and one with two changes. The last run of `slow` on each is not a result."""
    runs = {
        "still": {
            "fast": [Run([[90, 96, 98]]), Run([[80, 95, 94]], best=96), Run([[85, 100, 100]])],
            "slow": [Run([[70, 80, 90]], 4), Run([[60, 84, 86]], 4), Run([[999] * 3], 1, state="running")],
        },
        "moving": {
            "fast": [
                Run([[90, 95, 100], [150, 198, 200], [40, 44, 48]]),
                Run([[80, 90, 100], [198, 190, 197], [30, 40, 50]]),
                Run([[70, 85, 100], [120, 180, 195], [50, 50, 50]]),
            ],
            "slow": [
                Run([[50, 60, 70], [100, 110, 120], [10, 20, 30]], 4),
                Run([[60, 70, 80], [110, 120, 130], [20, 30, 40]], 4),
                Run([[999] * 3] * 3, 1, proven=True, state="ValueError: no luck"),
            ],
        },
    }
    bounds = {"still": [110], "moving": [125, 250, 80]}
    return write(path, runs, bounds, **({"known": {"still": (100, True)}} | options))


def composed(path, drawn=(), **choices):
    """The report's tables and charts by name, and its warnings."""
    with open_results(path) as results:
        sections, warnings = compose(results, Choices(drawn=drawn, **choices))
    return {item.name: item for s in sections for item in (*s.contents, *s.files_only)}, warnings


def answer(path, **choices):
    """The report's headline, and the text below it."""
    with open_results(path) as results:
        first = compose(results, Choices(drawn=(), **choices))[0][0]
    return first.title, " ".join(first.text)


def finals(path, values, bound=100, **options):
    """A file of one-step runs from `values[problem][algorithm]`, which lists their results."""
    runs = {p: {a: [Run([[v]]) for v in found] for a, found in by.items()} for p, by in values.items()}
    return write(path, runs, dict.fromkeys(runs, (bound,)), **options)


def row(table: Table, *keys):
    """The rest of the one row that starts with `keys`."""
    (found,) = (cells for cells in table.rows if tuple(cells[: len(keys)]) == keys)
    return [cell.value if isinstance(cell, Number) else cell for cell in found[len(keys) :]]
