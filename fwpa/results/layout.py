"""The datasets of a results file. Files in use depend on this: add to it, and change nothing."""

import math
from dataclasses import dataclass

import numpy as np

from fwpa.results.contents import Contents

FORMAT = "fwpa results"
FORMAT_VERSION = 1
FAILURE_BYTES = 256

_RUN = ("problem", "algorithm", "run")
_ENVIRONMENT = (*_RUN, "environment")
_STEP = (*_ENVIRONMENT, "step")
_STATE = ("problem", "environment")


@dataclass(frozen=True)
class Field:
    dims: tuple[str, ...]
    dtype: str
    meaning: str

    @property
    def blank(self) -> np.ndarray:
        """What stands where nothing is computed yet: NaN, or else 0 or the empty string."""
        return np.array(np.nan, self.dtype) if self.dtype == "<f8" else np.zeros((), self.dtype)

    def shape(self, sizes: dict[str, int]) -> tuple[int, ...]:
        return tuple(sizes[dim] for dim in self.dims)

    def nbytes(self, sizes: dict[str, int]) -> int:
        return math.prod(self.shape(sizes)) * np.dtype(self.dtype).itemsize


TRACES = {
    "best_of_generation": Field(_STEP, "<f8", "best value in the population at the step's end"),
    "evaluations": Field(_STEP, "<f8", "evaluations since the run began"),
    "diversity": Field(_STEP, "<f8", "mean Hamming distance to the best, over the number of items"),
}
OUTCOMES = {
    "best": Field(_ENVIRONMENT, "<f8", "best value found in the environment"),
    "seconds": Field(_ENVIRONMENT, "<f8", "time spent in the environment"),
    "offline_performance": Field(_ENVIRONMENT, "<f8", "mean over evaluations of the best since the change"),
    "proven_optimal": Field(_ENVIRONMENT, "u1", "1 if the run proved its best optimal"),
    "solution": Field((*_ENVIRONMENT, "word"), "<u8", "item j is bit j % 64 of word j // 64"),
}
RUN_FIELDS = {
    "done": Field(_RUN, "u1", "1 once all of the run's data is in the file"),
    "seed": Field(_RUN, "<u8", "the seed of a finished or failed run"),
    "failure": Field(_RUN, f"S{FAILURE_BYTES}", "why the run failed, in UTF-8; empty if it did not"),
    **OUTCOMES,
    **TRACES,
}
REFERENCES = {
    "lp_bound": Field(_STATE, "<f8", "optimum of the linear relaxation"),
    "best_known": Field(_STATE, "<f8", "best published value"),
    "best_known_proven": Field(_STATE, "u1", "1 if the best published value is proven optimal"),
}
FIELDS = RUN_FIELDS | REFERENCES

# In each group problems/<index>.
NUMBERS = {
    "profits": Field(("environment", "item"), "<f8", "profit of each item"),
    "weights": Field(("environment", "constraint", "item"), "<f8", "use of each capacity by each item"),
    "capacities": Field(("environment", "constraint"), "<f8", "limit of each constraint"),
}

_HEADER_BYTES = 16_000
_HEADER_BYTES_A_PROBLEM = 4_500


def problem_sizes(contents: Contents, index: int) -> dict[str, int]:
    """The axes of the group problems/<index>."""
    problem = contents.problems[index]
    return {
        "environment": contents.sizes["environment"],
        "constraint": problem.constraints,
        "item": problem.items,
    }


def file_size(contents: Contents) -> int:
    """The file's size in bytes: exact for the data, estimated for HDF5's own headers."""
    total = _HEADER_BYTES + len(contents.design.to_json()) + 8 * sum(contents.sizes.values())
    total += sum(field.nbytes(contents.sizes) for field in FIELDS.values())
    for index in range(len(contents.problems)):
        sizes = problem_sizes(contents, index)
        total += _HEADER_BYTES_A_PROBLEM + 8 * sum(sizes.values())
        total += sum(field.nbytes(sizes) for field in NUMBERS.values())
    return total


def readable_size(size: float) -> str:
    for unit in ("kB", "MB", "GB", "TB"):
        size /= 1000
        if size < 1000 or unit == "TB":
            break
    return f"{size:.1f} {unit}"
