"""MiniZinc data (.dzn) for the multi-knapsack model, under the names that its versions use."""

import re
from dataclasses import dataclass
from typing import Any

from fwpa.errors import InputError
from fwpa.problem.formats.arrays import matrix, vector
from fwpa.problem.formats.limits import check_size
from fwpa.problem.formats.number_lines import NUMBER
from fwpa.problem.formats.reading import Entry, Reading, build, listed, quoted
from fwpa.problem.formats.source import Source

# Tried in order, on names in lower case without underscores. The benchmark suite's `c` is the profits,
# but beside another name for those it is the capacities.
_ROLES = {
    "profits": (r"(items?)?(profit|value|price|gain|benefit)s?", r"[pv]", r"c"),
    "capacities": (
        r"(max|knapsack|bin)?(capacit(y|ies)|caps?|limits?)|max(weight|size)s?|budgets?",
        r"b",
        r"c",
    ),
    "weights": (r"(items?)?(weight|size|consumption|requirement)s?", r"[awr]"),
}
_COUNT = r"(n|nb|num|no|numberof)"
_COUNTS = {
    "items": rf"n|{_COUNT}(item|object|var|variable)s?",
    "constraints": rf"m|{_COUNT}(constraint|dimension|dim|resource|bin|knapsack)s?",
}
_COMMENT = re.compile(r'("[^"\n]*")|%[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_ASSIGNMENT = re.compile(r"\s*([A-Za-z_]\w*)\s*=(.*)", re.DOTALL)
_RESHAPED = re.compile(r"array([12])d\s*\(([^\[]*)(\[.*\])\s*\)", re.DOTALL)


@dataclass(frozen=True)
class _Assignment:
    name: str
    text: str
    where: str

    @property
    def key(self) -> str:
        return self.name.lower().replace("_", "")


def read(source: Source) -> list[Entry]:
    given = _assignments(source)
    roles: dict[str, _Assignment] = {}
    for role, patterns in _ROLES.items():
        free = [one for one in given if one not in roles.values()]
        matches = [one for pattern in patterns for one in free if re.fullmatch(pattern, one.key)]
        if role != "capacities":
            matches = [one for one in matches if "[" in one.text]
        elif not matches:
            matches = [one for one in free if one.name == "W" and "[" not in one.text]
        if not matches:
            raise InputError(
                f"{source.where}: found no {role} among {listed(one.name for one in given) or 'its lines'}; "
                "expected c, a and b, or profits, weights and capacities"
            )
        roles[role] = matches[0]
    rest = [one for one in given if one not in roles.values()]
    profits, capacities = (
        vector(roles[role].where, roles[role].name, _value(roles[role])) for role in ("profits", "capacities")
    )
    sizes = {"items": len(profits), "constraints": len(capacities)}
    names, ignored = _check_rest(rest, sizes)
    weights, by_item = _weights(roles["weights"], len(profits), len(capacities), given)
    reading = Reading(
        build(source.where, profits, weights, capacities, names),
        "dzn",
        f"profits {roles['profits'].name}; weights {roles['weights'].name} by "
        f"{'item' if by_item else 'constraint'}; capacities {roles['capacities'].name}",
        (f"ignored {listed(ignored)}",) if ignored else (),
    )
    return [Entry(lambda: reading)]


def _assignments(source: Source) -> list[_Assignment]:
    text = _COMMENT.sub(
        lambda found: (found[1] or "").replace(";", ",") + "\n" * found[0].count("\n"), source.text
    )
    found: dict[str, _Assignment] = {}
    line = 1
    for statement in text.split(";"):
        blank = len(statement) - len(statement.lstrip())
        where = f"{source.where}, line {line + statement.count(chr(10), 0, blank)}"
        line += statement.count("\n")
        if not statement.strip():
            continue
        parts = _ASSIGNMENT.fullmatch(statement)
        if not parts or ("=" in parts[2] and '"' not in parts[2]):
            raise InputError(f"{where}: expected 'name = value;', found {quoted(statement)}")
        if parts[1] in found:
            raise InputError(f"{where}: {parts[1]} is given twice")
        found[parts[1]] = _Assignment(parts[1], parts[2].strip(), where)
    return list(found.values())


def _check_rest(rest: list[_Assignment], sizes: dict[str, int]) -> tuple[list[str] | None, list[str]]:
    """The items' names, if there are any, and what is left unused."""
    names, ignored = None, []
    # Some models call the items m and the constraints n.
    swapped = {one.key: one.text for one in rest if one.key in ("n", "m")} == {
        "m": str(sizes["items"]),
        "n": str(sizes["constraints"]),
    }
    for one in rest:
        counted = next((what for what, pattern in _COUNTS.items() if re.fullmatch(pattern, one.key)), None)
        if counted and one.text.isdecimal() and len(one.text) < 30:
            check_size(one.where, int(one.text))
            if int(one.text) != sizes[counted] and not (swapped and one.key in ("n", "m")):
                raise InputError(
                    f"{one.where}: {one.name} is {one.text}, but there are {sizes[counted]} {counted}"
                )
        elif re.fullmatch(r"(item|object|product)?(name)?s?", one.key) and re.match(r'\{|\[\s*"', one.text):
            names = [word.strip("\"'") for word in re.findall(r""""[^"]*"|'[^']*'|\w+""", one.text)]
        elif "[" in one.text and '"' not in one.text:
            raise InputError(f"{one.where}: the array {one.name} is no part of the multi-knapsack model")
        elif one.key != "z":  # the optimum, a hint
            ignored.append(one.name)
    return names, ignored


def _weights(
    one: _Assignment, items: int, constraints: int, given: list[_Assignment]
) -> tuple[list[Any], bool]:
    rows = _value(one)
    reshaped = _RESHAPED.fullmatch(one.text)
    first_axis = reshaped[2].split(",")[0].strip() if reshaped else ""
    axis_is_items = bool(re.search(r"item|obj|var", first_axis, re.IGNORECASE))
    if reshaped and reshaped[1] == "2":
        count = _axis_length(first_axis, given) or (items if axis_is_items else None)
        count = count or (
            constraints if one.key == "a" or re.search("dim|con|res", first_axis, re.I) else None
        )
        if count is None or not rows or len(rows) % count:
            raise InputError(f"{one.where}: cannot tell the rows of {one.name} from {quoted(first_axis)}")
        width = len(rows) // count
        rows = [rows[start : start + width] for start in range(0, len(rows), width)]
    weights, by_item = matrix(one.where, one.name, rows, items, constraints)
    if items == constraints > 1 and one.key != "a":
        if axis_is_items:
            return list(zip(*weights, strict=True)), True
        raise InputError(
            f"{one.where}: {one.name} is square, so its rows may be items or constraints; "
            "call it a, with a row for each constraint"
        )
    return weights, by_item


def _axis_length(axis: str, given: list[_Assignment]) -> int | None:
    values = {one.name: one.text for one in given}
    axis = values.get(axis, axis)
    if axis.startswith("{"):
        return axis.count(",") + 1
    low, _, high = (values.get(part.strip(), part.strip()) for part in axis.partition(".."))
    whole = all(end.isdecimal() and len(end) < 10 for end in (low, high))
    return max(0, int(high) - int(low) + 1) if whole else None


def _value(one: _Assignment) -> Any:
    reshaped = _RESHAPED.fullmatch(one.text)
    text = reshaped[3] if reshaped else one.text
    if not text.startswith("["):
        return _row(one, text)
    if not text.endswith("]"):
        raise InputError(f"{one.where}: the array {one.name} is not closed by ]")
    inner = text[1:-1].strip()
    if not inner.startswith("|"):
        return _row(one, inner)
    rows = [_row(one, row) for row in inner.split("|") if row.strip()]
    return [number for row in rows for number in row] if reshaped else rows


def _row(one: _Assignment, text: str) -> list[int | float]:
    words = [word.strip() for word in text.strip().removesuffix(",").split(",")]
    for word in words:
        if len(word) > 100 or not NUMBER.fullmatch(word):
            raise InputError(f"{one.where}: expected a number in {one.name}, found {quoted(word)}")
    return [int(word) if word.lstrip("+-").isdecimal() else float(word) for word in words]
