"""LP and MPS models that are 0-1 knapsacks."""

from itertools import compress
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from fwpa.errors import InputError
from fwpa.problem.formats import highs
from fwpa.problem.formats.limits import check_size
from fwpa.problem.formats.reading import Entry, Reading, build, listed, quoted
from fwpa.problem.formats.source import Source

Numbers = NDArray[np.float64]
_KINDS = {0: "continuous", 2: "semi-continuous", 3: "semi-integer"}


def read(source: Source, format: str) -> list[Entry]:
    where = source.where
    lp, variables, rows, maximise = highs.parse(source, format)
    if not variables:
        raise InputError(f"{where}: expected an {format.upper()} model, found no variables")
    check_size(where, len(variables), max(1, len(rows)))
    matrix = _dense(lp)
    costs, constant = np.asarray(lp.col_cost_, dtype=np.float64), float(lp.offset_)
    is_item = ~_constants(lp, matrix)
    upper = _upper_bounds(where, lp, variables, is_item)
    sides = np.array([lp.row_lower_, lp.row_upper_], dtype=np.float64)
    if not is_item.all():
        if not is_item.any():
            raise InputError(f"{where}: expected an {format.upper()} model, found only a constant")
        constant += float(costs[~is_item].sum())
        other_rows = np.asarray(~matrix[:, ~is_item].any(axis=1))
        matrix, sides, costs = matrix[other_rows][:, is_item], sides[:, other_rows], costs[is_item]
        variables, rows = list(compress(variables, is_item)), list(compress(rows, other_rows))
    matrix[:, upper == 0] = 0
    weights, capacities, resources = _packing_rows(where, sides, matrix, rows, variables)
    for column in np.flatnonzero((upper > 1) & ~(2 * weights > capacities[:, None]).any(axis=0)):
        _refuse(
            where, f"variable {quoted(variables[column])} is an integer up to {upper[column]:g}, not binary"
        )

    sign = 1 if maximise else -1
    profits = sign * costs
    notes = []
    if (fixed := np.flatnonzero(upper == 0)).size:
        # They stay in place, so that indices still count the model's variables.
        profits[fixed], weights[0, fixed] = 0, 2 * capacities[0] + 1
        notes.append(
            f"fixed at 0, and so made too heavy to choose: {listed(quoted(variables[j]) for j in fixed)}"
        )
    if constant:
        notes.append(f"the objective's constant, {constant:.15g}, is no part of the profit")
    if not maximise and not (profits > 0).any():
        notes.append(
            "the model minimises costs of which none is negative, so choosing nothing is best; "
            "if it should maximise, the file must say so (in MPS, with OBJSENSE MAX)"
        )
    reading = Reading(
        build(where, profits, weights, capacities, variables, resources),
        format,
        "maximises profit" if maximise else "minimises, so profits are its negated costs",
        tuple(notes),
        (sign, constant),
    )
    return [Entry(lambda: reading)]


def _refuse(where: str, cause: str) -> NoReturn:
    raise InputError(f"{where} is no 0-1 knapsack: {cause}")


def _kinds(lp: Any) -> list[int]:
    return [int(kind) for kind in lp.integrality_] or [0] * lp.num_col_


def _constants(lp: Any, matrix: Numbers) -> NDArray[np.bool_]:
    """Gurobi, OR-Tools and Pyomo write the objective's constant as a continuous variable held at 1.

    Its bounds hold it there, or a row of its own does.
    """
    low, high = np.asarray(lp.col_lower_), np.asarray(lp.col_upper_)
    used = matrix != 0
    equal_to_one = (np.asarray(lp.row_lower_) == 1) & (np.asarray(lp.row_upper_) == 1)
    holding = equal_to_one & (used.sum(axis=1) == 1) & (matrix.sum(axis=1) == 1)
    held = (low <= 1) & (high >= 1) & ((low == high) | used[holding].any(axis=0))
    return np.asarray(held & (np.array(_kinds(lp)) == 0) & ~used[~holding].any(axis=0))


def _upper_bounds(where: str, lp: Any, variables: list[str], is_item: NDArray[np.bool_]) -> Numbers:
    columns = zip(variables, _kinds(lp), lp.col_lower_, lp.col_upper_, strict=True)
    for name, kind, low, high in compress(columns, is_item):
        if kind in _KINDS and not low == high == 0:
            _refuse(where, f"variable {quoted(name)} is {_KINDS[kind]}, not binary")
        if low == high == 1:
            _refuse(where, f"variable {quoted(name)} is fixed at 1; take it and its weights out of the model")
        if not -1 < low <= 0 <= high:
            _refuse(where, f"variable {quoted(name)} runs from {low:g} to {high:g}, not from 0 to 1")
    return np.floor(np.asarray(lp.col_upper_, dtype=np.float64)[is_item])


def _dense(lp: Any) -> Numbers:
    sparse = lp.a_matrix_
    matrix = np.zeros((lp.num_row_, lp.num_col_))
    columns = np.repeat(np.arange(lp.num_col_), np.diff(sparse.start_))
    matrix[np.asarray(sparse.index_, dtype=np.intp), columns] = sparse.value_
    return matrix


def _packing_rows(
    where: str, sides: Numbers, matrix: Numbers, rows: list[str], variables: list[str]
) -> tuple[Numbers, Numbers, list[str]]:
    """Each side of each row as `weights <= capacity`, less the sides that no selection can break."""
    kept = []
    for name, row, low, high in zip(rows, matrix, *sides, strict=True):
        label = f"row {quoted(name)}"
        for weights, capacity in ((row, high), (-row, -low)):
            if capacity == np.inf:
                continue
            if (weights >= 0).all():
                if capacity < 0:
                    _refuse(where, f"{label} cannot be met by any selection")
                kept.append((weights, capacity, name))
            elif weights[weights > 0].sum() <= capacity:
                continue
            elif low == high:
                _refuse(where, f"{label} is an equality")
            elif (weights <= 0).all():
                _refuse(
                    where, f"{label} demands at least {-capacity:g}, where a knapsack only has upper limits"
                )
            else:
                _refuse(
                    where,
                    f"{label} has coefficients of both signs, see {quoted(variables[weights.argmin()])}",
                )
    kept = kept or [(np.zeros(len(variables)), 0.0, "no limit")]
    every_row, capacities, names = zip(*kept, strict=True)
    return np.array(every_row), np.array(capacities), list(names)
