"""Phrases that several tables and figures share."""

from collections.abc import Sequence

from fwpa.analysis.study import Studies
from fwpa.results.references import INFEASIBLE, name_of

_MOST_NAMED = 4


def reference_name(studies: Studies) -> str:
    return name_of({kind for study in studies for kind in study.references.kinds} - {INFEASIBLE})


def value_notes(studies: Studies) -> list[str]:
    """What a reader must know about values where problems are not plain knapsacks."""
    notes = []
    if minimizing := sum(study.facts.minimize for study in studies):
        where = "Values" if minimizing == len(studies) else "Where a problem minimises, values"
        notes.append(f"{where} are costs, so lower is better.")
    if not all(study.facts.is_plain for study in studies):
        notes.append(
            "A run or step without a selection that keeps the rules counts as the worst value that the items "
            "allow, and as a gap of at least 100%."
        )
    return notes


def node_notes(studies: Studies, algorithms: Sequence[str]) -> list[str]:
    return [
        f"The evaluations of {label} are nodes of its tree, and compare with no other algorithm's."
        for label, performance in zip(algorithms, studies[0].performances, strict=True)
        if performance.counts_nodes
    ]


def listed(names: Sequence[str], conjunction: str = "and") -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} others"]
    return f" {conjunction} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
