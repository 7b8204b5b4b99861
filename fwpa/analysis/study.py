"""One pass over a problem's runs, which leaves only what its tables and figures need."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fwpa.analysis.blocks import EnvironmentReader, run_batches
from fwpa.analysis.curves import CurveCollector
from fwpa.analysis.measures import Floats, TraceMeasures, gap, recovery_target
from fwpa.analysis.references import References, find_references
from fwpa.analysis.significance import Comparison, compare_pairs, mean
from fwpa.analysis.table import value_spec
from fwpa.results.reader import ProblemFacts, Results


@dataclass(frozen=True, eq=False)
class Performance:
    """One algorithm on one problem.

    `best`, `score` and `score_at_allowance` have an entry for each finished run, its mean over environments.
    The score, which the tests compare, is the best value, or under change the mean best-of-generation.
    `score_at_allowance` is empty unless every run has one. `means` are over runs and environments.
    """

    best: Floats
    score: Floats
    score_at_allowance: Floats
    best_of_generation_by_environment: Floats
    means: dict[str, float]


@dataclass(frozen=True, eq=False)
class ProblemStudy:
    facts: ProblemFacts
    references: References
    performances: Sequence[Performance]
    comparisons: Sequence[Comparison]
    comparisons_at_allowance: Sequence[Comparison]

    @property
    def changes(self) -> bool:
        return self.facts.environments > 1

    @property
    def value_spec(self) -> str:
        """The format of this problem's values and their differences."""
        return value_spec(float(np.fmax(self.references.values[0], self.references.highest[0])))


def study_problem(
    results: Results, problem: int, *, drawn: bool = False
) -> tuple[ProblemStudy, list[CurveCollector]]:
    """The study, and each algorithm's curves if the problem is to be `drawn`."""
    references = find_references(results, problem)
    collectors = [CurveCollector(results.budget, references) for _ in results.algorithms] if drawn else []
    performances = [
        _performance(results, problem, algorithm, references, collectors[algorithm] if drawn else None)
        for algorithm in range(len(results.algorithms))
    ]
    comparisons = compare_pairs([performance.score for performance in performances])
    at_allowance = compare_pairs([performance.score_at_allowance for performance in performances])
    return ProblemStudy(
        results.problem(problem), references, performances, comparisons, at_allowance
    ), collectors


def _performance(
    results: Results, problem: int, algorithm: int, references: References, curves: CurveCollector | None
) -> Performance:
    environments = len(references.values)
    # A budget of evaluations is equal already, though a run may finish the move that crosses it.
    allowance = math.inf if results.budget.unit == "evaluations" else references.allowance
    count = int(results.done[problem, algorithm].sum())
    totals: dict[str, Floats] = defaultdict(lambda: np.zeros(count))
    by_environment = np.zeros(environments)
    first = 0
    for runs in run_batches(results, problem, algorithm):
        for environment in range(environments):
            reader = EnvironmentReader(results, problem, algorithm, runs, environment)
            measures = _measure(reader, references, environment, allowance, curves if first == 0 else None)
            by_environment[environment] += measures["best_of_generation"].sum()
            for name, values in measures.items():
                totals[name][first : first + len(runs)] += values
        first += len(runs)

    recovered = mean(totals["recovered"])
    divisors = {
        "first_gap_at_allowance": 1.0,
        "recovered": environments - 1,
        "recovery_steps": recovered,
        "recovery_evaluations": recovered,
    }
    means = defaultdict(
        lambda: math.nan,
        {
            name: mean(total) / (divisors.get(name, environments) or math.nan)
            for name, total in totals.items()
        },
    )
    best, at_allowance = totals["best"] / environments, totals["at_allowance"] / environments
    return Performance(
        best,
        totals["best_of_generation"] / environments if environments > 1 else best,
        np.empty(0) if np.isnan(at_allowance).any() else at_allowance,
        by_environment / (count or math.nan),
        means,
    )


def _measure(
    reader: EnvironmentReader,
    references: References,
    environment: int,
    allowance: float,
    curves: CurveCollector | None,
) -> dict[str, Floats]:
    """Each run's measures in one environment."""
    traces = TraceMeasures(len(reader.runs), recovery_target(references.highest[environment]), allowance)
    pieces = reader.traces()
    for piece in curves.watch(pieces, len(reader.runs), environment) if curves else pieces:
        traces.add(piece)

    reference = references.values[environment]
    best, offline, spent = reader.outcome("best"), reader.outcome("offline_performance"), reader.spent()
    at_allowance = np.where(spent <= allowance, best, traces.best_within_allowance)
    measures = {
        "best": best,
        "error": reference - best,
        "gap": gap(best, reference),
        "best_of_generation": traces.value.means,
        "offline_performance": offline,
        "offline_error": reference - offline,
        "offline_gap": gap(offline, reference),
        "at_allowance": at_allowance,
        "gap_at_allowance": gap(at_allowance, reference),
        "diversity": traces.diversity.means,
        "evaluations": spent,
        "seconds": reader.outcome("seconds"),
    }
    if environment == 0:
        return measures | {"first_gap_at_allowance": measures["gap_at_allowance"]}
    return measures | {
        "recovered": np.isfinite(traces.recovery_steps).astype(float),
        "recovery_steps": np.nan_to_num(traces.recovery_steps),
        "recovery_evaluations": np.nan_to_num(traces.recovery_evaluations),
    }
