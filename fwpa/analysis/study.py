"""One pass over a problem's runs, which leaves only what its tables and figures need."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fwpa.analysis.blocks import EnvironmentReader, run_batches, sense_of
from fwpa.analysis.choices import Choices
from fwpa.analysis.curves import CurveCollector
from fwpa.analysis.measures import Floats, TraceMeasures, gap, recovery_target
from fwpa.analysis.references import References, counts_nodes, find_references
from fwpa.analysis.significance import Comparison, compare_pairs, mean
from fwpa.analysis.table import value_spec
from fwpa.analysis.targets import TargetCounter
from fwpa.results.reader import ProblemFacts, Results


@dataclass(frozen=True, eq=False)
class Performance:
    """One algorithm on one problem.

    The arrays from `best` to `empty_handed` have an entry for each finished run, its mean over the environments
    that have a selection. The score is the measure that the tests compare. `score_at_allowance` is empty unless
    every run has one. `empty_handed` marks runs that found nothing in some environment. `means` are over runs
    and environments.
    """

    runs: int
    best: Floats
    score: Floats
    score_gap: Floats
    score_at_allowance: Floats
    empty_handed: NDArray[np.bool_]
    best_of_generation_by_environment: Floats
    means: dict[str, float]
    targets: TargetCounter
    counts_nodes: bool


@dataclass(frozen=True, eq=False)
class ProblemStudy:
    """`measure` is the name of the performances' score."""

    facts: ProblemFacts
    references: References
    measure: str
    performances: Sequence[Performance]
    comparisons: Sequence[Comparison]
    comparisons_at_allowance: Sequence[Comparison]

    @property
    def changes(self) -> bool:
        return self.facts.environments > 1

    @property
    def sense(self) -> float:
        return sense_of(self.facts)

    @property
    def value_spec(self) -> str:
        """The format of this problem's values and their differences."""
        first = self.references.feasible.argmax()
        return value_spec(float(np.fmax(self.references.values[first], self.references.highest[first])))


Studies = Sequence[ProblemStudy]


def study_problem(
    results: Results, problem: int, algorithms: Sequence[int], choices: Choices, *, drawn: bool = False
) -> tuple[ProblemStudy, list[CurveCollector]]:
    """The study, and each algorithm's curves if the problem is to be `drawn`."""
    facts = results.problem(problem)
    references = find_references(results, problem, algorithms, choices.best_in_file)
    score, measure = choices.measure_for(facts)
    collectors = [CurveCollector(facts.budget, references) for _ in algorithms] if drawn else []
    performances = [
        _performance(results, problem, algorithm, facts, references, score, collectors[at] if drawn else None)
        for at, algorithm in enumerate(algorithms)
    ]
    comparisons = compare_pairs([performance.score for performance in performances])
    at_allowance = compare_pairs([performance.score_at_allowance for performance in performances])
    return ProblemStudy(facts, references, measure, performances, comparisons, at_allowance), collectors


def _performance(
    results: Results,
    problem: int,
    algorithm: int,
    facts: ProblemFacts,
    references: References,
    score: str,
    curves: CurveCollector | None,
) -> Performance:
    feasible = references.feasible
    # A budget of evaluations is equal already, though a run may finish the move that crosses it.
    allowance = math.inf if facts.budget.unit == "evaluations" else references.allowance
    if nodes := counts_nodes(results, algorithm):
        allowance = -math.inf
    count = int(results.done[problem, algorithm].sum())
    totals: dict[str, Floats] = defaultdict(lambda: np.zeros(count if feasible.any() else 0))
    by_environment = np.zeros(facts.environments)
    targets = TargetCounter(facts.budget)
    first = 0
    for runs in run_batches(results, problem, algorithm):
        for environment, stand_in in enumerate(references.stand_ins):
            reader = EnvironmentReader(results, problem, algorithm, runs, environment, facts, stand_in)
            measures = _measure(
                reader, references, environment, allowance, targets, None if first else curves
            )
            measures["score_gap"] = gap(measures[score], references.values[environment])
            by_environment[environment] += measures["best_of_generation"].sum()
            for name, values in measures.items() if feasible[environment] else ():
                totals[name][first : first + len(runs)] += values
        first += len(runs)

    environments, recovered = int(feasible.sum()) or 1, mean(totals["recovered"])
    divisors = {
        "first_gap_at_allowance": 1.0,
        "recovered": int(feasible[1:].sum()),
        "recovery_steps": recovered,
        "recovery_evaluations": recovered,
    }
    means = {
        name: mean(total) / (divisors.get(name, environments) or math.nan) for name, total in totals.items()
    }
    at_allowance = totals["at_allowance"] / environments
    return Performance(
        count,
        totals["best"] / environments,
        totals[score] / environments,
        totals["score_gap"] / environments,
        np.empty(0) if np.isnan(at_allowance).any() else at_allowance,
        totals["empty_handed"] > 0,
        by_environment / (count or math.nan),
        defaultdict(lambda: math.nan, means),
        targets,
        nodes,
    )


def _measure(
    reader: EnvironmentReader,
    references: References,
    environment: int,
    allowance: float,
    targets: TargetCounter,
    curves: CurveCollector | None,
) -> dict[str, Floats]:
    """Each run's measures in one environment."""
    stored_best, spent = reader.outcome("best"), reader.spent()
    best, offline = reader.values(stored_best), reader.values(reader.outcome("offline_performance"))
    traces = TraceMeasures(len(reader.runs), recovery_target(references.highest[environment]), allowance)
    pieces = reader.traces()
    if references.feasible[environment]:
        pieces = targets.watch(pieces, best, references.reachable[environment])
    for piece in curves.watch(pieces, len(reader.runs), environment) if curves else pieces:
        traces.add(piece)

    reference = references.values[environment]
    at_allowance = np.where(spent <= allowance, best, traces.best_within_allowance)
    measures = {
        "best": best,
        "empty_handed": np.isnan(stored_best).astype(float),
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
