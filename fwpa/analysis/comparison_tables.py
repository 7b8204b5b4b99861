"""Tables of tests between algorithms."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fwpa.analysis.chart import RankChart
from fwpa.analysis.measures import Floats
from fwpa.analysis.significance import LEVEL, Comparison, friedman, mean
from fwpa.analysis.study import ProblemStudy
from fwpa.analysis.table import Cell, Number, Sign, Table, ranked

Studies = Sequence[ProblemStudy]

_SIGN_NOTE = (
    f"+ means that the first is better than the second at the {LEVEL:g} level, − that it is worse, ~ that "
    "the test does not tell them apart, and n/a that one of them has fewer than two values."
)


@dataclass(frozen=True)
class Basis:
    """The point of a run at which algorithms are compared."""

    at_allowance: bool
    name: str
    sample_note: str

    def comparisons(self, study: ProblemStudy) -> Sequence[Comparison]:
        return study.comparisons_at_allowance if self.at_allowance else study.comparisons

    def samples(self, study: ProblemStudy) -> list[Floats]:
        return [p.score_at_allowance if self.at_allowance else p.score for p in study.performances]

    def file_name(self, stem: str) -> str:
        return f"{stem}-equal-evaluations" if self.at_allowance else stem


FULL_BUDGET = Basis(
    False,
    "full budget",
    "A run counts with its best value, or under change with its mean best-of-generation.",
)
EQUAL_EVALUATIONS = Basis(
    True,
    "equal evaluations",
    "A run counts with its best value at equal evaluations, averaged over environments.",
)


def sign_table(studies: Studies, algorithms: Sequence[str], basis: Basis) -> Table:
    columns = [[Sign(pair.t_test_sign) for pair in basis.comparisons(study)] for study in studies]
    rows: list[list[Cell]] = [
        [*pair, *signs]
        for pair, signs in zip(itertools.combinations(algorithms, 2), zip(*columns, strict=True), strict=True)
    ]
    header = ["First", "Second", *(study.facts.label for study in studies)]
    notes = ["Student's t-test, with no correction for the number of tests.", basis.sample_note, _SIGN_NOTE]
    return Table(basis.file_name("t-tests"), f"One-tailed t-tests, {basis.name}", header, 2, rows, notes)


def pair_table(studies: Studies, algorithms: Sequence[str], basis: Basis) -> Table:
    rows: list[list[Cell]] = [
        [
            *(study.facts.label, algorithms[pair.first], algorithms[pair.second]),
            Number(pair.difference, study.value_spec),
            *(Number(p, ".3g") for p in (pair.t_test_p, pair.rank_sum_p, pair.holm_p)),
            Number(pair.effect, ".2f"),
            Sign(pair.rank_sum_sign),
        ]
        for study in studies
        for pair in basis.comparisons(study)
    ]
    header = [
        "Problem",
        "First",
        "Second",
        "Mean difference",
        "t-test p",
        "Rank-sum p",
        "Holm p",
        "A",
        "Sign",
    ]
    notes = [
        "Two-sided Wilcoxon rank-sum tests. Holm's correction covers one problem's pairs and decides the "
        "sign. A is Vargha and Delaney's effect size: the chance that a run of the first beats one of the "
        "second, ties counting half. The t-test's p is one-tailed, and 0 between different constant samples.",
        basis.sample_note,
        _SIGN_NOTE,
    ]
    return Table(basis.file_name("rank-sum"), f"Rank-sum tests, {basis.name}", header, 3, rows, notes)


def tally_table(studies: Studies, algorithms: Sequence[str], basis: Basis) -> Table:
    signs = np.array([[pair.rank_sum_sign for pair in basis.comparisons(study)] for study in studies])
    counts = np.column_stack(
        [*((signs == sign).sum(axis=0) for sign in (1, 0, -1)), np.isnan(signs).sum(axis=0)]
    )
    rows: list[list[Cell]] = [
        [*pair, *map(Number, tally)]
        for pair, tally in zip(itertools.combinations(algorithms, 2), counts.tolist(), strict=True)
    ]
    header = ["First", "Second", "Better", "Undecided", "Worse", "Not tested"]
    note = "The number of problems on which the corrected rank-sum test gives each verdict."
    return Table(basis.file_name("tally"), f"Problems won and lost, {basis.name}", header, 2, rows, [note])


def ranks_across_problems(
    studies: Studies, algorithms: Sequence[str], bases: Sequence[Basis]
) -> list[Table | RankChart]:
    """Friedman's ranks as a table and a chart; nothing without two problems that all algorithms ran on."""
    ranks: dict[str, Floats] = {}
    tests: list[list[Number]] = []
    for basis in bases:
        scores = np.array([[mean(sample) for sample in basis.samples(study)] for study in studies])
        ran = ~np.isnan(scores).all(axis=0)
        complete = ~np.isnan(scores[:, ran]).any(axis=1)
        if ran.sum() > 1 and complete.sum() > 1:
            result = friedman(scores[complete][:, ran])
            ranks[basis.name] = np.full(len(algorithms), math.nan)
            ranks[basis.name][ran] = result.mean_ranks
            tests.append([Number(complete.sum()), Number(result.statistic, ".2f"), Number(result.p, ".3g")])
    if not ranks:
        return []

    rows: list[list[Cell]] = [
        [name.capitalize(), *test, *ranked(mean_ranks.tolist(), ".2f", highest=False)]
        for (name, mean_ranks), test in zip(ranks.items(), tests, strict=True)
    ]
    title = "Friedman's mean ranks across problems"
    note = (
        "Algorithms are ranked by their mean on each problem that has runs of them all; 1 is best. The "
        "p-value comes from the chi-squared approximation, which is rough for few problems or algorithms. "
        "An algorithm with no value on any problem is left out, and the rest are ranked among themselves."
    )
    return [
        Table(
            "friedman", title, ["Compared at", "Problems", "Chi-squared", "p", *algorithms], 1, rows, [note]
        ),
        RankChart(
            "ranks", title, "The table's ranks, best at the top.", "Mean rank (1 is best)", algorithms, ranks
        ),
    ]
