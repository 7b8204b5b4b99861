"""The rules that a table's options ask for: demands, counts, groups, dependencies and forced items."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from fwpa.errors import InputError, nearest
from fwpa.phrases import counted
from fwpa.problem.formats.grid import Grid, Row, cell_text, locate
from fwpa.problem.formats.options import Columns, Range
from fwpa.problem.formats.reading import label_text, listed, quoted
from fwpa.problem.rules import Rule

_NOTHING = ("", "-", "–", "—", "none", "n/a", "na", "nan", "null")


class TableRules:
    """`rows` are the items, followed by the rows that were left out as blank.

    Items are looked up in the `naming` columns: the first holds their names, and others may hold codes.
    """

    def __init__(
        self, grid: Grid, header: Row, rows: Sequence[Row], items: int, naming: Sequence[int]
    ) -> None:
        self._grid, self._header, self._rows, self._items, self._naming = grid, header, rows, items, naming
        self._lookups: dict[int, dict[str, list[int]]] = {}
        self.notes: list[str] = []

    def stated(
        self, columns: Columns, supplies: NDArray[np.float64], quantities: NDArray[np.float64]
    ) -> Iterator[Rule]:
        """`supplies` has a row for each demand."""
        for (name, amount), weights in zip(columns.demands.items(), supplies, strict=True):
            used = np.flatnonzero(weights)
            yield Rule(used, weights=weights[used], at_least=amount, name=self._heading(self._column(name)))
        if columns.count:
            yield _counting(range(self._items), columns.count, "count")
        limits: dict[int, dict[str | None, Range]] = {}
        for group in columns.groups:
            ranges = limits.setdefault(column := self._column(group.column), {})
            if (value := group.value and self._value(column, group.value)) in ranges:
                raise InputError(f"per gives {group.column}{f':{group.value}' if value else ''} twice")
            ranges[value] = group.range
        for column, ranges in limits.items():
            yield from self._groups(column, ranges)
        if columns.needs:
            yield from self._dependencies(self._column(columns.needs), quantities)
        for what, names, wanted in (
            ("include", columns.include, Range(1, None)),
            ("exclude", columns.exclude, Range(None, 0)),
        ):
            for name in names:
                item = self._item(name, f"{self._grid.where}: cannot {what} {quoted(name)}")
                yield _counting([item] if item < self._items else [], wanted, f"{what} {self._name(item)}")

    def _groups(self, column: int, ranges: dict[str | None, Range]) -> Iterator[Rule]:
        lookup, every = self._lookup(column), ranges.get(None)
        for value, members in lookup.items():
            if limits := _overridden(every if value else None, ranges.get(value)):
                name = f"{self._heading(column)} {self._text(members[0], column) or '(empty)'}"
                yield _counting([item for item in members if item < self._items], limits, name)
        mixed = [
            value
            for value in lookup
            if any(part != value and part in lookup for part in re.split(r" ?[/,;|+] ?", value) if part)
        ]
        if mixed:
            values = listed(quoted(self._text(lookup[value][0], column)) for value in mixed)
            self.notes.append(
                f"column {quoted(self._heading(column))}: each of {values} is a group of its own"
            )
        if every and "" in lookup and "" not in ranges:
            heading, rows = quoted(self._heading(column)), counted(len(lookup[""]), "row")
            self.notes.append(f"column {heading} is empty in {rows}: such an item is in no group")

    def _value(self, column: int, wanted: str) -> str:
        if _key(wanted) not in (lookup := self._lookup(column)):
            values = [self._text(members[0], column) for members in lookup.values()]
            raise InputError(
                f"{self._grid.where}: column {quoted(self._heading(column))} has no value {quoted(wanted)}; "
                f"it has {listed(map(quoted, values))}"
            )
        return _key(wanted)

    def _dependencies(self, column: int, quantities: NDArray[np.float64]) -> Iterator[Rule]:
        for item, row in enumerate(self._rows[: self._items]):
            place = self._grid.place(row, column)
            names = self._split(self._text(item, column))
            for needed in dict.fromkeys(self._item(name, f"{place} needs {quoted(name)}") for name in names):
                name = f"{self._name(item)} needs {self._name(needed)}"
                if needed >= self._items:
                    yield Rule(item, at_most=0, name=f"{name}, which was left out")
                elif needed != item:
                    # One of what is needed allows any number of the item.
                    yield Rule([item, needed], weights=[1, -max(1, quantities[item])], at_most=0, name=name)

    def _split(
        self, cell: str, separators: Sequence[str] = (r"[;|\n]", ",", r"[+&/]| and ", r"\s")
    ) -> list[str]:
        """The names in a cell. A separator counts only where the text is no name as it stands."""
        if self._matches(cell):
            return [cell]
        if _key(cell) in _NOTHING:
            return []
        if not separators:
            return [cell]
        names = [
            name
            for part in re.split(separators[0], cell)
            for name in self._split(part.strip(), separators[1:])
        ]
        is_list = re.search(r"[;|\n,]", cell) or all(map(self._matches, names))
        return names if is_list else [cell]

    def _item(self, name: str, failure: str) -> int:
        found = self._matches(name)
        if len(found) > 1:
            numbers = listed(self._rows[item].number for item in found)
            raise InputError(f"{failure}: rows {numbers} all go by that name; rename all but one")
        if not found and not self._naming:
            raise InputError(f"{failure}: the items have no names; add a column called name")
        if not found:
            hint = nearest(name, map(self._name, range(min(len(self._rows), 10_000))))
            ending = f"; {hint}" if hint.endswith("?") else ""
            raise InputError(
                f"{failure}: column {quoted(self._heading(self._naming[0]))} has no such item{ending}"
            )
        return found[0]

    def _matches(self, name: str) -> list[int]:
        """The exact spelling tells apart names that differ only in case."""
        for column in self._naming if (key := _key(name)) else ():
            if alike := self._lookup(column).get(key):
                return [item for item in alike if self._text(item, column) == name.strip()] or alike
        return []

    def _lookup(self, column: int) -> dict[str, list[int]]:
        if column not in self._lookups:
            self._lookups[column] = {}
            for item in range(len(self._rows)):
                self._lookups[column].setdefault(_key(self._text(item, column)), []).append(item)
        return self._lookups[column]

    def _column(self, name: str) -> int:
        return locate(self._grid, self._header, [name])[0]

    def _heading(self, column: int) -> str:
        return label_text(cell_text(self._header.cells[column]))

    def _text(self, item: int, column: int) -> str:
        return label_text(cell_text(self._rows[item].cell(column)))

    def _name(self, item: int) -> str:
        return self._text(item, self._naming[0]) or f"row {self._rows[item].number}"


def _counting(items: Sequence[int], limits: Range, name: str) -> Rule:
    return Rule(items, at_least=limits.at_least, at_most=limits.at_most, name=name)


def _overridden(every: Range | None, own: Range | None) -> Range | None:
    """A value's own range replaces the column's, which still fills an open end where it can."""
    if every is None or own is None:
        return own or every
    low, high = (general if end is None else end for end, general in zip(own, every, strict=True))
    return own if low is not None and high is not None and low > high else Range(low, high)


def _key(text: str) -> str:
    """A name or a group's value, without its case, spacing and full stop.

    Programs differ on 1, 1.0 and TRUE, and on whether a date has a time of day.
    """
    key = " ".join(unicodedata.normalize("NFKC", text).casefold().split()).removesuffix(".")
    return {"true": "1", "false": "0"}.get(key) or re.sub(r"^(\d+)\.0$|(?<=-\d\d) 00:00:00$", r"\1", key)
