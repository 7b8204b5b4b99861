"""The answer of `fwpa solve`: for a terminal, as JSON and as CSV."""

import csv
import textwrap
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, TextIO

from fwpa.phrases import counted, printable
from fwpa.problem import best_known
from fwpa.problem.formats.reading import Reading
from fwpa.problem.knapsack import Knapsack
from fwpa.solving import Result
from fwpa.spreadsheet import as_text


def how_it_was_read(reading: Reading, more_notes: Sequence[str]) -> str:
    knapsack = reading.knapsack
    size = f"{counted(knapsack.items, 'item')}, {counted(knapsack.constraints, 'constraint')}"
    lines = [f"read {knapsack.name} as {reading.format} ({reading.description}): {size}"]
    return "\n".join(map(printable, [*lines, *(f"note: {note}" for note in (*reading.notes, *more_notes))]))


def as_object(reading: Reading, result: Result) -> dict[str, Any]:
    knapsack = reading.knapsack
    known = best_known.lookup(knapsack)
    return {
        "value": _plain(result.value),
        "selected": result.selected.tolist(),
        "names": None if knapsack.names is None else list(result.names or ()),
        "items": knapsack.items,
        "constraints": knapsack.constraints,
        "resources": _resources(knapsack),
        "usage": list(map(_plain, result.usage)),
        "capacities": list(map(_plain, knapsack.capacities)),
        "bound": float(result.bound),
        "bound_is_lp": bool(result.bound_is_lp),
        "gap": float(result.gap),
        "proven_optimal": bool(result.proven_optimal),
        "best_known": _plain(known.value) if known else None,
        "objective": _objective(reading, result),
        "evaluations": int(result.evaluations),
        "seconds": result.seconds,
        "algorithm": result.algorithm,
        "seed": result.seed,
        "interrupted": result.interrupted,
        "instance": knapsack.name,
        "format": reading.format,
        "read_as": reading.description,
        "notes": list(reading.notes),
    }


def as_page(reading: Reading, result: Result) -> str:
    knapsack = reading.knapsack
    standing = "proven optimal" if result.proven_optimal else f"at most {result.gap:.3%} below the optimum"
    facts = [("value", f"{_plain(result.value)} ({standing})")]
    if reading.objective not in (None, (1, 0)):
        facts.append(("objective", f"{_objective(reading, result)} in the model's own terms"))
    facts.append(("bound", f"{result.bound:.10g}{' (LP relaxation)' if result.bound_is_lp else ''}"))
    if known := best_known.lookup(knapsack):
        proven = "optimal" if known.proven else "not proven optimal"
        facts.append(("best known", f"{_plain(known.value)} ({known.name}, {proven})"))
    effort = f"{counted(result.evaluations, 'evaluation')} in {result.seconds:.2f} s"
    interrupted = ", interrupted" if result.interrupted else ""
    facts.append(("search", f"{result.algorithm}, seed {result.seed}, {effort}{interrupted}"))

    use = zip(_resources(knapsack), map(_plain, result.usage), map(_plain, knapsack.capacities), strict=True)
    chosen = f"chosen: {len(result.selected)} of {counted(knapsack.items, 'item')}"
    if knapsack.names and len(result.selected):
        # A model with hundreds of rows would make every item a paragraph.
        shown = 2 + (knapsack.constraints if knapsack.constraints <= 6 else 0)
        chosen += "\n" + _aligned([row[1 : 1 + shown] for row in _item_table(knapsack, result)])
    elif len(result.selected):
        chosen += ", counted from 0\n" + textwrap.fill(" ".join(map(str, result.selected.tolist())), 100)
    summary = "\n".join(f"{name:12}{text}" for name, text in facts)
    return "\n\n".join([chosen, _aligned([("resource", "used", "capacity"), *use]), summary])


def write_csv(file: TextIO, knapsack: Knapsack, result: Result) -> None:
    table = _item_table(knapsack, result)
    if not all(cell.isascii() for row in table for cell in row if isinstance(cell, str)):
        file.write("\ufeff")  # without it, Excel assumes a legacy code page
    rows = ([as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in table)
    # Quoted, so that a spreadsheet set to semicolons cannot split a name and find a formula in it.
    csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)


def _item_table(knapsack: Knapsack, result: Result) -> list[list[Any]]:
    table: list[list[Any]] = [
        ["index", *(["name"] if knapsack.names else []), "profit", *_resources(knapsack)]
    ]
    for item in result.selected.tolist():
        name = [knapsack.names[item]] if knapsack.names else []
        table.append([item, *name, _plain(knapsack.profits[item]), *map(_plain, knapsack.weights[:, item])])
    return table


def _resources(knapsack: Knapsack) -> list[str]:
    return list(knapsack.resources or (f"constraint {row}" for row in range(knapsack.constraints)))


def _objective(reading: Reading, result: Result) -> int | float | None:
    if reading.objective is None:
        return None
    sign, constant = reading.objective
    return _plain(float(sign * Decimal(repr(float(result.value))) + Decimal(repr(constant))))


def _plain(value: float) -> int | float:
    """A whole number without its point."""
    return int(value) if float(value).is_integer() and abs(value) < 1e18 else float(value)


def _aligned(rows: Sequence[Sequence[object]]) -> str:
    """The first column to the left, and numbers to the right."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [min(40, max(map(len, column))) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in cells
    )
