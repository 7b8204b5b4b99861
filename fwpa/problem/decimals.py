"""Sums of floats that were written as short decimals, so that 0.1 + 0.2 is 0.3."""

import math
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

# Below this, two decimals with the same number of places never share a float.
_DISTINCT_DECIMALS = 1e15
# The largest power of ten that a float holds exactly.
_MOST_PLACES = 22


def decimal_places(values: NDArray[np.float64]) -> int | None:
    """The fewest decimal places that write every value exactly; None if they are not short decimals."""
    places, inexact = 0, np.rint(values) != values
    while inexact.any():
        places = max(places + 1, -int(Decimal(repr(float(values[inexact.argmax()]))).as_tuple().exponent))
        if places > _MOST_PLACES or float(np.abs(values).max()) * 10.0**places >= _DISTINCT_DECIMALS:
            return None
        inexact = np.rint(values * 10.0**places) / 10.0**places != values
    return places


def whole_units(limit: float, places: int) -> int:
    """How many units of the last decimal place fit in `limit`, read as it was written."""
    limit = float(limit)
    numerator, denominator = (limit if limit.is_integer() else Decimal(repr(limit))).as_integer_ratio()
    return int(numerator * 10**places // denominator)


def exact_sum(values: NDArray[np.float64], places: int | None) -> float:
    """The correctly rounded sum of decimals with `places` places, or of the floats themselves for None."""
    return math.fsum(values.tolist()) if places is None else _sum_of_units(values, places) / 10**places


def fits_within(values: NDArray[np.float64], limit: float) -> bool:
    """Whether the values add up to at most `limit`, exactly, as short decimals or as binary floats."""
    places = decimal_places(values)
    if places is not None and _sum_of_units(values, places) <= whole_units(limit, places):
        return True
    return math.fsum([-limit, *values.tolist()]) <= 0


def _sum_of_units(values: NDArray[np.float64], places: int) -> int:
    units = np.rint(values * 10.0**places)
    return int(units.sum()) if np.abs(units).sum() < 2**53 else sum(map(int, units.tolist()))
