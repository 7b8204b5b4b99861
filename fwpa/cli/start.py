"""`--start`: an earlier answer, as a selection of today's items."""

import re
import unicodedata
from itertools import starmap, takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fwpa.errors import InputError
from fwpa.problem.formats import delimited, json_data
from fwpa.problem.formats.grid import folded
from fwpa.problem.formats.reading import Reading, listed, quoted
from fwpa.problem.formats.source import Source
from fwpa.problem.knapsack import Knapsack
from fwpa.spreadsheet import as_text


class _Earlier(NamedTuple):
    """The chosen items of an earlier answer. Each list is None if the file does not give it."""

    indices: list[int] | None
    names: list[str] | None
    counts: list[int] | None


def read_start(path: Path, reading: Reading) -> tuple[dict[int, int], list[str]]:
    """The count of each item to start from, and notes. Items go by name where both sides have names."""
    source, knapsack = Source.load(path), reading.knapsack
    is_json = source.decode().lstrip().startswith(("{", "["))
    indices, names, counts = _from_json(source, knapsack) if is_json else _from_csv(source)
    if names is not None and knapsack.names:
        places, notes = _by_name(path, names, indices, knapsack.names)
    else:
        places, notes = dict(enumerate(_checked(path, indices, knapsack))), []
    amounts = np.zeros(knapsack.items, dtype=np.int64)
    amounts[list(places.values())] = [counts[position] if counts else 1 for position in places]
    if reading.origin is not None:
        amounts = np.maximum(amounts - reading.origin, 0)
    elif (amounts < 0).any():
        raise InputError(f"{path} has a count of {amounts.min()}, but no item can be taken less than 0 times")
    return {item: int(amounts[item]) for item in np.flatnonzero(amounts).tolist()}, notes


def _checked(path: Path, indices: list[int] | None, knapsack: Knapsack) -> list[int]:
    if indices is None:
        raise InputError(f"{path} gives items by name, but those of {knapsack.name} have none")
    for index in indices:
        if not 0 <= index < knapsack.items:
            raise InputError(f"{path} names item {index}, but the items are 0 to {knapsack.items - 1}")
    if len(set(indices)) < len(indices):
        raise InputError(f"{path} names an item twice; expected indices from 0, not zeros and ones")
    return indices


def _from_json(source: Source, knapsack: Knapsack) -> _Earlier:
    document = json_data.parse(source)
    answer = document if isinstance(document, dict) else {"selected": document}
    indices, names, counts = map(answer.get, ("selected", "names", "counts"))
    if not isinstance(indices, list) or any(type(index) is not int for index in indices):
        raise InputError(
            f"{source.where}: expected 'selected', a list of indices, as `fwpa solve --json` prints"
        )
    by_name = isinstance(names, list) and bool(knapsack.names)
    if not by_name and answer.get("items", knapsack.items) != knapsack.items:
        raise InputError(
            f"{source.where} answers a problem of {answer['items']} items, but {knapsack.name} has "
            f"{knapsack.items}, and there are no names to match them by"
        )
    if counts is not None:
        if not isinstance(counts, list) or len(counts) != len(names or () if by_name else indices):
            raise InputError(f"{source.where}: expected 'counts' to hold a number for each chosen item")
        counts = [_count(source.where, count) for count in counts]
    return _Earlier(indices, list(map(str, names or ())) if by_name else None, counts)


def _from_csv(source: Source) -> _Earlier:
    # A spreadsheet may have saved it again with its own separator.
    first_line = source.text.lstrip().partition("\n")[0]
    delimiter = next((letter for letter in first_line if letter in ",;\t"), ",")
    rows = list(delimited.rows(source, delimiter))
    headings = [folded(cell) for cell in rows[0].cells] if rows else []
    if "index" not in headings and "name" not in headings:
        raise InputError(f"{source.where}: expected a column 'name' or 'index', as `fwpa solve -o` writes")

    def column(heading: str) -> dict[str, str]:
        return {
            f"{source.where}, line {row.number}": str(row.cell(headings.index(heading))) for row in rows[1:]
        }

    names = list(column("name").values()) if "name" in headings else None
    # After the profit come the resources, and one of them may be called count.
    has_counts = "count" in takewhile(lambda heading: heading not in ("profit", "cost"), headings)
    counts = list(starmap(_count, column("count").items())) if has_counts else None
    if "index" not in headings:
        return _Earlier(None, names, counts)
    for where, cell in column("index").items():
        if not cell.isdecimal() or len(cell) > 18:
            if names is not None:
                return _Earlier(None, names, counts)
            raise InputError(f"{where}: expected an index from 0, found {quoted(cell)}")
    return _Earlier(list(map(int, column("index").values())), names, counts)


def _count(where: str, given: object) -> int:
    if not (whole := re.fullmatch(r"(-?\d{1,11})(?:[.,]0{1,2})?", str(given))):
        raise InputError(f"{where}: expected a whole count, found {quoted(given)}")
    return int(whole[1])


def _by_name(
    path: Path, wanted: list[str], indices: list[int] | None, names: tuple[str, ...]
) -> tuple[dict[int, int], list[str]]:
    """Today's index for each position in `wanted` that still has one, and notes."""

    def key(name: str) -> str:
        return as_text(unicodedata.normalize("NFC", name).strip())

    free: dict[str, dict[int, None]] = {}
    for index, name in enumerate(names):
        free.setdefault(key(name), {})[index] = None
    chosen, gone = {}, []
    for position, name in enumerate(wanted):
        if places := free.get(key(name)):
            # Among items that share a name, the earlier index tells which was meant.
            earlier = indices[position] if indices and position < len(indices) else -1
            chosen[position] = earlier if earlier in places else next(iter(places))
            del places[chosen[position]]
        else:
            gone.append(quoted(name))
    if gone and not chosen:
        raise InputError(f"{path} names none of this problem's items; it has {listed(gone, 3)}")
    return chosen, [f"left out of the start, since they are no longer items: {listed(gone)}"] if gone else []
