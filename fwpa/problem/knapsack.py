"""The multidimensional 0-1 knapsack problem."""

import hashlib
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fwpa.errors import InputError
from fwpa.problem.decimals import decimal_places, exact_sum, fits_within

# Far from overflow, even in sums over every item.
_LARGEST_NUMBER = 1e100


class Knapsack:
    """Choose items for the most profit, with each row of `weights` adding up to at most its capacity.

    `weights` is m by n; one flat row will do for m = 1. `names` label the items, and let a `Tracker` follow
    items that come and go. `resources` label the constraints. The numbers are copied and read-only.
    """

    def __init__(
        self,
        profits: ArrayLike,
        weights: ArrayLike,
        capacities: ArrayLike,
        *,
        names: Iterable[object] | None = None,
        resources: Iterable[object] | None = None,
        name: str = "",
    ) -> None:
        self.profits = _numbers("profits", profits, dimensions=1)
        self.weights = _numbers("weights", weights, dimensions=2)
        self.capacities = _numbers("capacities", capacities, dimensions=1)
        self.name = name
        self._check_shapes()
        for what, values in (("weights", self.weights), ("capacities", self.capacities)):
            _refuse_first(what, values, values < 0, "must not be negative")
        self.names = _labels("names", names, self.items, "items")
        self.resources = _labels("resources", resources, self.constraints, "constraints")

    @property
    def items(self) -> int:
        return len(self.profits)

    @property
    def constraints(self) -> int:
        return len(self.capacities)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the numbers alone, whatever file or layout they came from."""
        digest = hashlib.sha256(f"{self.constraints} {self.items}".encode())
        for values in (self.profits, self.weights, self.capacities):
            digest.update(values.astype("<f8", copy=False).data)
        return digest.hexdigest()[:32]

    def value(self, selected: ArrayLike) -> float:
        """The profit of a selection, given as indices or as a boolean mask."""
        return exact_sum(self.profits[self.mask(selected)], self._profit_places)

    def usage(self, selected: ArrayLike) -> NDArray[np.float64]:
        """How much of each capacity a selection takes."""
        return np.array([exact_sum(row, decimal_places(row)) for row in self.weights[:, self.mask(selected)]])

    def is_feasible(self, selected: ArrayLike) -> bool:
        """Whether a selection fits, with no tolerance."""
        mask = self.mask(selected)
        loads = np.einsum("ij,j", self.weights, mask.astype(np.float64))
        if (loads > self.capacities * (1 + 1e-9)).any():
            return False
        doubtful = np.flatnonzero(loads > self.capacities * (1 - 1e-9))
        return all(fits_within(self.weights[row, mask], self.capacities[row]) for row in doubtful)

    def __repr__(self) -> str:
        name = f"{self.name!r}, " if self.name else ""
        return f"Knapsack({name}items={self.items}, constraints={self.constraints})"

    @cached_property
    def _profit_places(self) -> int | None:
        return decimal_places(self.profits)

    def mask(self, selected: ArrayLike) -> NDArray[np.bool_]:
        """A selection as a boolean mask."""
        given = np.asarray(sorted(selected) if isinstance(selected, set | frozenset) else selected)
        if given.dtype == np.bool_:
            if given.shape != (self.items,):
                raise InputError(f"a selection mask needs {self.items} entries, not shape {given.shape}")
            return given
        mask = np.zeros(self.items, dtype=np.bool_)
        if given.size == 0:
            return mask
        if given.ndim != 1 or given.dtype.kind not in "iu":
            raise InputError("a selection is a list of item indices or a boolean mask")
        outside = given[(given < 0) | (given >= self.items)]
        if outside.size:
            raise InputError(f"a selection names item {outside[0]}, but the items are 0 to {self.items - 1}")
        mask[given] = True
        if np.count_nonzero(mask) != given.size:
            raise InputError("a selection names an item twice; give zeros and ones as a boolean mask")
        return mask

    def _check_shapes(self) -> None:
        if self.items == 0 or self.constraints == 0:
            raise InputError("a knapsack needs at least one item and one capacity")
        expected = (self.constraints, self.items)
        if self.weights.shape != expected:
            hint = "; transpose it" if self.weights.shape == expected[::-1] else ""
            raise InputError(
                f"weights must be {expected[0]} by {expected[1]} (a row for each capacity, a column for each "
                f"profit), not {self.weights.shape[0]} by {self.weights.shape[1]}{hint}"
            )


def _numbers(what: str, given: ArrayLike, dimensions: int) -> NDArray[np.float64]:
    try:
        if np.iscomplexobj(given):
            raise TypeError("they are complex")
        values = np.array(given, dtype=np.float64, order="C", ndmin=dimensions)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be a regular array of real numbers: {error}") from None
    if values.ndim != dimensions:
        raise InputError(f"{what} must have {dimensions} dimension(s), not {values.ndim}")
    size = np.abs(values)
    _refuse_first(what, values, ~(size <= _LARGEST_NUMBER), f"must be finite, up to {_LARGEST_NUMBER:g}")
    if (size >= 2**53).any():
        for number in np.array(given, dtype=object, ndmin=dimensions)[size >= 2**53]:
            if isinstance(number, int | np.integer) and int(float(number)) != int(number):
                raise InputError(
                    f"{what}: {number} is above 2^53 and cannot be held exactly; use a larger unit"
                )
    values += 0.0  # turns -0.0 into 0.0, so that equal numbers have equal fingerprints
    values.flags.writeable = False
    return values


def _refuse_first(what: str, values: NDArray[np.float64], bad: NDArray[np.bool_], rule: str) -> None:
    if bad.any():
        index = np.unravel_index(bad.argmax(), bad.shape)
        place = ", ".join(map(str, index))
        raise InputError(f"{what}[{place}] is {values[index]:g}, but {what} {rule}")


def _labels(what: str, given: Iterable[object] | None, count: int, counted: str) -> tuple[str, ...] | None:
    if given is None:
        return None
    labels = tuple(map(str, given))
    if len(labels) != count:
        raise InputError(f"{len(labels)} {what} were given for {count} {counted}")
    return labels
