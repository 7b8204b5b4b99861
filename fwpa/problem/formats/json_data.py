"""JSON: an object with `profits`, `weights` and `capacities`, or a list of such objects."""

import json
from functools import partial
from typing import Any

from fwpa.errors import InputError
from fwpa.problem.formats.arrays import matrix, vector
from fwpa.problem.formats.reading import Entry, Reading, build, listed, quoted
from fwpa.problem.formats.source import Source

_SPELLINGS = {
    "profits": ("profits", "profit", "values"),
    "weights": ("weights", "weight"),
    "capacities": ("capacities", "capacity"),
}


def parse(source: Source) -> Any:
    try:
        return json.loads(source.text, object_pairs_hook=partial(_object, source.where))
    except json.JSONDecodeError as error:
        place = f"{source.where}, line {error.lineno}, column {error.colno}"
        found = quoted(source.text[error.pos : error.pos + 20]) if error.pos < len(source.text) else "the end"
        raise InputError(f"{place}: not valid JSON: {error.msg.lower()}, found {found}") from None
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError(f"{source.where}: the JSON is nested too deeply, or has too long a number") from None


def read(source: Source) -> list[Entry]:
    document = parse(source)
    objects = document if isinstance(document, list) else [document]
    if not objects or not all(isinstance(one, dict) for one in objects):
        raise InputError(f"{source.where}: expected a JSON object with profits, weights and capacities")
    if not any(key in one for one in objects for key in _SPELLINGS["capacities"]) and len(objects) > 1:
        raise InputError(
            f"{source.where}: expected objects with the key 'capacities'; if they are items, save them as CSV"
        )
    several = len(objects) > 1
    return [
        Entry(
            partial(_load, f"{source.where}:{index}" if several else source.where, one),
            one["name"] if isinstance(one.get("name"), str) else None,
        )
        for index, one in enumerate(objects)
    ]


def _object(where: str, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    folded: dict[str, Any] = {}
    for key, value in pairs:
        if folded.setdefault(key.strip().lower(), value) is not value:
            raise InputError(f"{where}: the key {quoted(key)} appears twice")
    return folded


def _load(where: str, given: dict[str, Any]) -> Reading:
    keys = {}
    for role, spellings in _SPELLINGS.items():
        present = [key for key in spellings if key in given]
        if not present:
            raise InputError(
                f"{where}: expected the key {role!r}; found {listed(map(quoted, given)) or 'none'}"
            )
        keys[role] = present[0]
    profits = vector(where, keys["profits"], given[keys["profits"]])
    capacities = vector(where, keys["capacities"], given[keys["capacities"]])
    weights, by_item = matrix(where, keys["weights"], given[keys["weights"]], len(profits), len(capacities))
    labels = [given.get(key) for key in ("names", "resources")]
    if not all(one is None or isinstance(one, list) for one in labels):
        raise InputError(f"{where}: names and resources must be lists")
    unused = [key for key in given if key not in (*keys.values(), "name", "names", "resources")]
    return Reading(
        build(where, profits, weights, capacities, *labels),
        "json",
        f"weights by {'item' if by_item else 'constraint'}",
        (f"ignored the keys {listed(map(quoted, unused))}",) if unused else (),
    )
