"""A problem's rules in its group of the file. Environments that share their rules share one copy."""

import hashlib
from collections.abc import Iterable

import h5py
import numpy as np

from fwpa.problem.rule_rows import NO_RULES, RuleRows
from fwpa.results.text import strings

# The arrays of `RuleRows`, in order, each with its axis.
_ARRAYS = {"starts": "rule_edge", "items": "term", "weights": "term", "at_least": "rule", "at_most": "rule"}


def write_rule_sets(group: h5py.Group, by_environment: Iterable[RuleRows]) -> None:
    numbers: dict[tuple[bytes, object], int] = {}
    chosen = np.full(len(group["environment"]), -1, "<i8")
    for environment, rules in enumerate(by_environment):
        if not len(rules):
            continue
        identity = hashlib.sha256(b"".join(array.tobytes() for array in rules.arrays)).digest(), rules.names
        if identity not in numbers:
            numbers[identity] = len(numbers)
            _write(group.create_group(f"rules/{numbers[identity]}"), rules)
        chosen[environment] = numbers[identity]
    dataset = group.create_dataset("rule_set", data=chosen)
    dataset.attrs["long_name"] = "the group under rules that holds the environment's rules; -1 for none"
    dataset.dims[0].attach_scale(group["environment"])


def read_rule_set(group: h5py.Group, environment: int) -> RuleRows:
    number = group["rule_set"][environment]
    if number < 0:
        return NO_RULES
    held = group[f"rules/{number}"]
    starts, items, weights, at_least, at_most = (
        held[name][...] if axis in held else np.empty(0, np.int64) for name, axis in _ARRAYS.items()
    )
    names = held["rule_name"].asstr()[...] if "rule_name" in held else None
    return RuleRows(starts, items, weights, at_least, at_most, names)


def _write(group: h5py.Group, rules: RuleRows) -> None:
    datasets = [
        (name, axis, array) for (name, axis), array in zip(_ARRAYS.items(), rules.arrays, strict=True)
    ]
    if any(rules.names):
        datasets.append(("rule_name", "rule", strings(rules.names)))
    for name, axis, array in datasets:
        if not len(array):
            continue
        if axis not in group:
            group.create_dataset(axis, data=np.arange(len(array), dtype="<i8")).make_scale(axis)
        group.create_dataset(name, data=array).dims[0].attach_scale(group[axis])
