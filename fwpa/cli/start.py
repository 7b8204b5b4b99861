"""`--start`: an earlier answer, as a selection of today's items."""

import unicodedata
from pathlib import Path

from fwpa.errors import InputError
from fwpa.problem.formats import delimited, json_data
from fwpa.problem.formats.grid import folded
from fwpa.problem.formats.reading import listed, quoted
from fwpa.problem.formats.source import Source
from fwpa.problem.knapsack import Knapsack
from fwpa.spreadsheet import as_text


def read_start(path: Path, knapsack: Knapsack) -> tuple[list[int], list[str]]:
    """The indices to start from, and notes. Items go by name where both sides have names."""
    source = Source.load(path)
    is_json = source.decode().lstrip().startswith(("{", "["))
    indices, names = _from_json(source, knapsack) if is_json else _from_csv(source)
    if names is not None and knapsack.names:
        return _by_name(path, names, indices, knapsack.names)
    if indices is None:
        raise InputError(f"{path} gives items by name, but those of {knapsack.name} have none")
    for index in indices:
        if not 0 <= index < knapsack.items:
            raise InputError(f"{path} names item {index}, but the items are 0 to {knapsack.items - 1}")
    if len(set(indices)) < len(indices):
        raise InputError(f"{path} names an item twice; expected indices from 0, not zeros and ones")
    return indices, []


def _from_json(source: Source, knapsack: Knapsack) -> tuple[list[int] | None, list[str] | None]:
    document = json_data.parse(source)
    answer = document if isinstance(document, dict) else {"selected": document}
    indices, names = answer.get("selected"), answer.get("names")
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
    return indices, list(map(str, names or ())) if by_name else None


def _from_csv(source: Source) -> tuple[list[int] | None, list[str] | None]:
    # A spreadsheet may have saved it again with its own separator.
    first_line = source.text.lstrip().partition("\n")[0]
    delimiter = next((letter for letter in first_line if letter in ",;\t"), ",")
    rows = list(delimited.rows(source, delimiter))
    headings = [folded(cell) for cell in rows[0].cells] if rows else []
    if "index" not in headings and "name" not in headings:
        raise InputError(f"{source.where}: expected a column 'name' or 'index', as `fwpa solve -o` writes")
    names = [str(row.cell(headings.index("name"))) for row in rows[1:]] if "name" in headings else None
    if "index" not in headings:
        return None, names
    cells = {row.number: str(row.cell(headings.index("index"))) for row in rows[1:]}
    for line, cell in cells.items():
        if not cell.isdecimal() or len(cell) > 18:
            if names is not None:
                return None, names
            raise InputError(f"{source.where}, line {line}: expected an index from 0, found {quoted(cell)}")
    return list(map(int, cells.values())), names


def _by_name(
    path: Path, wanted: list[str], indices: list[int] | None, names: tuple[str, ...]
) -> tuple[list[int], list[str]]:
    def key(name: str) -> str:
        return as_text(unicodedata.normalize("NFC", name).strip())

    free: dict[str, dict[int, None]] = {}
    for index, name in enumerate(names):
        free.setdefault(key(name), {})[index] = None
    chosen, gone = [], []
    for position, name in enumerate(wanted):
        if places := free.get(key(name)):
            # Among items that share a name, the earlier index tells which was meant.
            earlier = indices[position] if indices and position < len(indices) else -1
            chosen.append(earlier if earlier in places else next(iter(places)))
            del places[chosen[-1]]
        else:
            gone.append(quoted(name))
    if gone and not chosen:
        raise InputError(f"{path} names none of this problem's items; it has {listed(gone, 3)}")
    return chosen, [f"left out of the start, since they are no longer items: {listed(gone)}"] if gone else []
