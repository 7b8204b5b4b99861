"""What a problem's values are measured against, in the closing table and in reports alike."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from fwpa.results import layout
from fwpa.results.stored import StoredFile

KINDS = OPTIMUM, BEST_KNOWN, LP_BOUND = "optimum", "best known", "LP bound"


def choose_references(stored: StoredFile, problem: int) -> tuple[NDArray[np.float64], tuple[str, ...]]:
    """For each environment, the value and the kind of the first of `KINDS` that it has."""
    count = stored.contents.problems[problem].environments
    bound, known, known_is_proven = (stored.datasets[name][problem, :count] for name in layout.REFERENCES)
    proven = _proven_by_runs(stored, problem, count)
    optimum = np.where(np.isnan(proven) & (known_is_proven == 1), known, proven)
    choices = np.where(np.isnan(optimum), np.where(np.isnan(known), 2, 1), 0)
    return np.choose(choices, [optimum, known, bound]), tuple(KINDS[choice] for choice in choices)


def name_of(kinds: Collection[str]) -> str:
    return " or ".join(kind for kind in KINDS if kind in kinds)


def _proven_by_runs(stored: StoredFile, problem: int, environments: int) -> NDArray[np.float64]:
    optima = np.full(environments, np.nan)
    for algorithm in range(len(stored.contents.algorithms)):
        for runs in stored.run_spans(8 * environments):
            block = problem, algorithm, runs, slice(environments)
            proven = (stored.datasets["proven_optimal"][block] == 1) & stored.done[block[:3]][:, None]
            if proven.any():
                values = np.where(proven, stored.datasets["best"][block], np.nan)
                optima = np.fmax(optima, np.fmax.reduce(values, axis=0))
    return optima
