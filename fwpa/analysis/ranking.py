"""The algorithms in order across problems, by one measure at one point of their runs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fwpa.analysis.measures import Floats
from fwpa.analysis.significance import Comparison, Friedman, Nemenyi, friedman, mean, nemenyi
from fwpa.analysis.study import ProblemStudy, Studies


@dataclass(frozen=True)
class Basis:
    """The point of a run at which algorithms are compared."""

    at_allowance: bool
    name: str

    def comparisons(self, study: ProblemStudy) -> Sequence[Comparison]:
        return study.comparisons_at_allowance if self.at_allowance else study.comparisons

    def samples(self, study: ProblemStudy) -> list[Floats]:
        return [p.score_at_allowance if self.at_allowance else p.score for p in study.performances]

    def measure(self, studies: Studies) -> str:
        if self.at_allowance:
            return "best value"
        names = {study.changes: study.measure for study in studies}
        if len({*names.values()}) == 1:
            return studies[0].measure
        return f"{names[False]} (static) or {names[True]} (changing)"

    def title(self, subject: str, studies: Studies) -> str:
        return f"{subject}, by {self.measure(studies)} at {self.name}"

    def file_name(self, stem: str) -> str:
        return f"{stem}-equal-evaluations" if self.at_allowance else stem


FULL_BUDGET = Basis(False, "full budget")
EQUAL_EVALUATIONS = Basis(True, "equal evaluations")


@dataclass(frozen=True, eq=False)
class Ranking:
    """`ranked` are the positions of the algorithms that have a value, and `studies` the problems on which all
    of those have. The tests have a column for each of `ranked`; `post_hoc` needs two of each."""

    basis: Basis
    studies: Studies
    ranked: list[int]
    friedman: Friedman
    post_hoc: Nemenyi | None


def rank(studies: Studies, basis: Basis) -> Ranking | None:
    """None if no problem has runs of every algorithm that has any."""
    scores = np.array([[mean(sample) for sample in basis.samples(study)] for study in studies])
    ran = np.flatnonzero(~np.isnan(scores).all(axis=0))
    complete = np.flatnonzero(~np.isnan(scores[:, ran]).any(axis=1))
    if not len(ran) or not len(complete):
        return None
    test = friedman(scores[complete][:, ran])
    post_hoc = nemenyi(test) if min(len(ran), len(complete)) > 1 else None
    return Ranking(basis, [studies[at] for at in complete.tolist()], ran.tolist(), test, post_hoc)
