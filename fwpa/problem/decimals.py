"""Sums of floats that were written as short decimals, so that 0.1 + 0.2 is 0.3."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

_MOST_PLACES = 15
# Below this, two decimals with the same number of places never share a float.
_DISTINCT_DECIMALS = 1e15


def decimal_places(values: NDArray[np.float64]) -> int | None:
    """The fewest decimal places that write every value exactly; None if they are not short decimals."""
    if np.array_equal(np.rint(values), values):
        return 0
    largest = float(np.abs(values).max())
    for places in range(1, _MOST_PLACES + 1):
        scale = 10.0**places
        if largest * scale >= _DISTINCT_DECIMALS:
            break
        if all(np.array_equal(np.rint(part * scale) / scale, part) for part in (values[:4], values)):
            return places
    return None


def as_written(value: float) -> Fraction:
    """The exact number that a float stands for: itself if whole, else its shortest decimal."""
    value = float(value)
    return Fraction(value) if value.is_integer() else Fraction(repr(value))


def exact_sum(values: NDArray[np.float64], places: int | None) -> float:
    """The correctly rounded sum of decimals with `places` places, or of the floats themselves for None."""
    if not places:
        return math.fsum(values.tolist())
    return sum(np.rint(values * 10.0**places).astype(np.int64).tolist()) / 10**places


def fits_within(values: NDArray[np.float64], limit: float) -> bool:
    """Whether the values add up to at most `limit`, exactly, as binary floats or as short decimals."""
    if math.fsum([-limit, *values.tolist()]) <= 0:
        return True
    return decimal_places(values) is not None and sum(map(as_written, values.tolist())) <= as_written(limit)
