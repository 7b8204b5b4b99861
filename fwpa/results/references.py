"""What a problem's values are measured against, in the closing table and in reports alike."""

import dataclasses
import itertools
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fwpa.problem.bits import pack
from fwpa.results import layout
from fwpa.results.contents import Contents, ProblemEntry
from fwpa.results.raw import RawFile
from fwpa.results.solutions import decode
from fwpa.results.stored import StoredFile

OPTIMUM, BEST_KNOWN, REFERENCE_RUN = "optimum", "best known", "reference run"
BEST_IN_FILE, LP_BOUND, INFEASIBLE = "best in file", "LP bound", "infeasible"
KINDS = OPTIMUM, BEST_KNOWN, REFERENCE_RUN, BEST_IN_FILE, LP_BOUND, INFEASIBLE

Place = tuple[int, int]
"""A problem's position, and an environment."""

_Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Reference:
    """What a reference run found in one environment, within a budget of `seconds`.

    `selected` are indices, and `counts` go with them. Where it found no selection, `value` is NaN, and
    `proven` says that none exists.
    """

    value: float
    proven: bool
    seconds: float
    selected: NDArray[np.intp]
    counts: NDArray[np.int64] | None = None


def choose_references(
    stored: StoredFile, problem: int, best_in_file: bool = False
) -> tuple[_Floats, tuple[str, ...]]:
    """For each environment, a value and its kind. An infeasible environment's value is NaN."""
    entry = stored.contents.problems[problem]
    bound, known, known_proven, searched, found, found_proven = (
        stored.datasets[name][problem, : entry.environments]
        for name in (*layout.KNOWN_VALUES, "reference_done", "reference", "reference_proven")
    )
    searched, best_run, proven_by_run, none_by_run = searched == 1, *best_of_runs(stored, problem)
    found, found_proven = np.where(searched, found, np.nan), searched & (found_proven == 1)
    best = entry.sense * np.fmax.reduce(entry.sense * np.array([known, found, best_run]))
    choices = (
        (OPTIMUM, proven_by_run, True),
        (OPTIMUM, known, known_proven == 1),
        (OPTIMUM, found, found_proven),
        (BEST_KNOWN, known, ~(searched | best_in_file) | (known == best)),
        (REFERENCE_RUN, found, found == best),
        (BEST_IN_FILE, best_run, searched | best_in_file),
        (LP_BOUND, bound, ~(found_proven | none_by_run)),
    )
    usable = [applies & ~np.isnan(values) for _, values, applies in choices]
    kinds = np.select(usable, [kind for kind, _, _ in choices], INFEASIBLE)
    return np.select(usable, [values for _, values, _ in choices], np.nan), tuple(kinds.tolist())


def name_of(kinds: Collection[str]) -> str:
    return " or ".join(kind for kind in KINDS if kind in kinds)


def best_of_runs(stored: StoredFile, problem: int) -> tuple[_Floats, _Floats, NDArray[np.bool_]]:
    """By environment: the finished runs' best value, the best that one proved optimal, and whether one proved
    that no selection exists. Runs under other budgets count too, so that their gaps can be compared."""
    contents, entry = stored.contents, stored.contents.problems[problem]
    best, optimum = np.full((2, entry.environments), np.nan)
    none_exists = np.zeros(entry.environments, np.bool_)
    for twin, algorithm in itertools.product(contents.twins[problem], range(len(contents.algorithms))):
        for values, proven in stored.finished(twin, algorithm, "best", "proven_optimal"):
            values = entry.sense * values
            best = np.fmax(best, np.fmax.reduce(values))
            optimum = np.fmax(optimum, np.fmax.reduce(np.where(proven == 1, values, np.nan)))
            none_exists |= (np.isnan(values) & (proven == 1)).any(axis=0)
    return entry.sense * best, entry.sense * optimum, none_exists


def improves(later: Reference, earlier: Reference, problem: ProblemEntry) -> bool:
    """Whether it has a better value, or the same with a proof."""

    def merit(reference: Reference) -> tuple[float, bool]:
        return -math.inf if math.isnan(reference.value) else problem.sense * reference.value, reference.proven

    return merit(later) > merit(earlier)


def better_reference(earlier: Reference | None, later: Reference, problem: ProblemEntry) -> Reference:
    """The better of two, with the longer of their budgets."""
    if earlier is None:
        return later
    better = later if improves(later, earlier, problem) else earlier
    return dataclasses.replace(better, seconds=max(earlier.seconds, later.seconds))


def references_of(stored: StoredFile, problem: int) -> dict[int, Reference]:
    """A problem's stored references, by environment."""
    done = np.flatnonzero(stored.datasets["reference_done"][problem] == 1).tolist()
    names = layout.present(layout.REFERENCES, stored.contents.sizes)
    return {at: _from_cells({name: stored.datasets[name][problem, at] for name in names}) for at in done}


def read_reference(raw: RawFile, contents: Contents, place: Place) -> Reference | None:
    """From a file that is being written."""
    cells = {}
    for name, field in layout.present(layout.REFERENCES, contents.sizes).items():
        shape = field.shape(contents.sizes)[2:]
        cells[name] = raw.read(name, place, math.prod(shape)).reshape(shape)
    return _from_cells(cells) if cells["reference_done"] == 1 else None


def reference_cells(reference: Reference, problem: ProblemEntry, sizes: dict[str, int]) -> dict[str, Any]:
    """What each dataset but `reference_done` holds of a reference."""
    mask = np.zeros(64 * sizes["word"], np.bool_)
    mask[reference.selected] = True
    cells: dict[str, Any] = {
        "reference": reference.value,
        "reference_proven": reference.proven,
        "reference_seconds": reference.seconds,
        "reference_solution": pack(mask),
    }
    if problem.has_quantities:
        cells["reference_counts"] = counts = np.zeros(sizes["counted_item"], np.int64)
        counts[reference.selected] = 1 if reference.counts is None else reference.counts
    return cells


def _from_cells(cells: Mapping[str, Any]) -> Reference:
    return Reference(
        float(cells["reference"]),
        bool(cells["reference_proven"]),
        float(cells["reference_seconds"]),
        *decode(cells["reference_solution"], cells.get("reference_counts")),
    )
