"""Reads a campaign file, and refuses whatever is wrong with it before any run starts."""

import collections
import contextlib
import dataclasses
import itertools
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from fwpa.algorithms.registry import Algorithm, make_algorithm
from fwpa.algorithms.runs.budget import make_budget
from fwpa.batch.options import built_in_campaigns
from fwpa.errors import InputError, check_integer, check_keys, nearest, within
from fwpa.problem.dynamics import Dynamics, make_dynamics
from fwpa.problem.instances import read, read_all
from fwpa.problem.knapsack import Knapsack
from fwpa.results.contents import AlgorithmEntry, Design, ProblemEntry

_BUDGET_KEYS = ("generations", "evaluations", "seconds", "steps")
_KEYS = ("instances", "runs", "seed", *_BUDGET_KEYS, "dynamics", "algorithms")
_READING_KEYS = ("format", "profit", "capacities")
_MOST_RUNS = 10**7

_Entry = TypeVar("_Entry", ProblemEntry, AlgorithmEntry)
_Table = Mapping[str, Any]


@dataclass(frozen=True)
class Campaign:
    """A design, and by the keys of its entries, the things they stand for."""

    design: Design
    problems: Mapping[int, tuple[Knapsack, Dynamics]]
    algorithms: Mapping[int, Algorithm]


def load_campaign(name: str, data_dir: Path | None = None, runs: int | None = None) -> Campaign:
    """`name` is a TOML file or a built-in name. `runs` overrides the campaign's own."""
    path = _locate(name)
    base_dir = path.absolute().parent
    with within(name):
        table = _read_toml(path)
        check_keys(table, _KEYS, "top level")
        budget = make_budget(*(table.get(key) for key in _BUDGET_KEYS))
        seed = check_integer("seed", table.get("seed", 1), 0, 2**64 - 1)
        runs = check_integer("runs", table.get("runs", 30) if runs is None else runs, 1, _MOST_RUNS)
        algorithms = list(_algorithms(table, base_dir))
        problems = [(_problem_entry(*pair), pair) for pair in _problems(table, base_dir, data_dir)]
        design = Design(
            seed,
            runs,
            budget,
            _distinct("problem", [entry for entry, _ in problems]),
            _distinct("algorithm", [entry for entry, _ in algorithms]),
        )
    return Campaign(
        Design.from_json(design.to_json()),  # as a results file will give it back
        {entry.key: problem for entry, problem in problems},
        {entry.key: algorithm for entry, algorithm in algorithms},
    )


def _locate(name: str) -> Path:
    built_in = built_in_campaigns()
    if name in built_in:
        return built_in[name]
    with contextlib.suppress(OSError):  # reading it says why it cannot be reached
        if not Path(name).exists():
            hint = nearest(name, [*built_in, *map(str, Path(name).parent.glob("*.toml"))])
            raise InputError(f"there is no campaign file or built-in campaign {name!r}; {hint}")
    return Path(name)


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        with open(path, "rb") as file:
            start = file.read(4)
            if start == b"\x89HDF":
                raise InputError("this is a results file; give the campaign first, and this file with -o")
            return tomllib.loads((start + file.read()).decode("utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    except (UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"not valid TOML: {error}") from None


def _algorithms(campaign: _Table, base_dir: Path) -> Iterator[tuple[AlgorithmEntry, Algorithm]]:
    tables = _tables(campaign, "algorithms")
    if not tables:
        raise InputError('it needs at least one [[algorithms]] table, such as name = "fwpa"')
    labels = set()
    for number, table in enumerate(tables, 1):
        with within(f"[[algorithms]] {number}"):
            if "name" not in table:
                raise InputError('name is missing, as in name = "fwpa"')
            for parameters, swept in _sweep(table, fixed=("label",)):
                name, label = _text("name", parameters.pop("name")), parameters.pop("label", None)
                algorithm = make_algorithm(name, parameters, base_dir)
                if label is not None:
                    label = _text("label", label) + (f"({swept})" if swept else "")
                    if label in labels:
                        raise InputError(f"the label {label!r} is used twice")
                    labels.add(label)
                entry = AlgorithmEntry(label or algorithm.label, algorithm.name, dict(algorithm.parameters))
                yield entry, algorithm


def _problems(campaign: _Table, base_dir: Path, data_dir: Path | None) -> list[tuple[Knapsack, Dynamics]]:
    every_dynamics = []
    for number, table in enumerate(_tables(campaign, "dynamics"), 1):
        with within(f"[[dynamics]] {number}"):
            every_dynamics += [_dynamics(given, base_dir) for given, _ in _sweep(table, fixed=("files",))]
    if "instances" not in campaign and every_dynamics and all(each.states for each in every_dynamics):
        return [(dynamics.states[0], dynamics) for dynamics in every_dynamics]

    listed = campaign.get("instances")
    if not listed:
        raise InputError('it needs instances, as in instances = ["10.250.00"], above the first [[table]]')
    instances = []
    for given in listed if isinstance(listed, list) else [listed]:
        table = given if isinstance(given, dict) else {"path": given}
        check_keys(table, ("path", *_READING_KEYS), "instances")
        if "path" not in table:
            raise InputError('a table in instances needs a path, as in {path = "items.csv"}')
        spec = _text("an instance", table["path"])
        instances += read_all(spec, data_dir=data_dir, base_dir=base_dir, **_reading(table))
    return list(itertools.product(instances, every_dynamics or [Dynamics()]))


def _dynamics(table: dict[str, Any], base_dir: Path) -> Dynamics:
    reading = _reading(table) if table.get("kind") == "sequence" else {}
    rest = {key: value for key, value in table.items() if key not in reading}
    return make_dynamics(rest, base_dir, lambda path: read(path, **reading))


def _reading(table: _Table) -> dict[str, Any]:
    """The options with which a table's files are read."""
    if not isinstance(table.get("capacities", {}), dict):
        raise InputError("capacities must map columns to limits, as in capacities = {weight = 100}")
    given = {key: table[key] for key in _READING_KEYS if key in table}
    return {key: value if key == "capacities" else _text(key, value) for key, value in given.items()}


def _problem_entry(instance: Knapsack, dynamics: Dynamics) -> ProblemEntry:
    return ProblemEntry(
        label=f"{instance.name} {dynamics.label}".strip(),
        instance=instance.name,
        fingerprint=instance.fingerprint,
        items=instance.items,
        constraints=instance.constraints,
        environments=dynamics.count(instance),
        dynamics=dynamics.label,
        kind=dynamics.kind,
        parameters=dict(dynamics.parameters),
    )


def _tables(campaign: _Table, key: str) -> list[_Table]:
    tables = campaign.get(key, [])
    tables = [tables] if isinstance(tables, dict) else tables
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"{key} must be tables, each under a line [[{key}]]")
    for table in tables:
        if key == "dynamics" and (stray := [name for name in table if name in _KEYS]):
            raise InputError(f"{stray[0]} stands under [[{key}]]; move it above the first [[table]]")
    return tables


def _sweep(table: _Table, fixed: tuple[str, ...]) -> Iterator[tuple[dict[str, Any], str]]:
    """Every combination of the table's lists, with the values chosen written out."""
    lists = {key: value for key, value in table.items() if isinstance(value, list) and key not in fixed}
    for key, values in lists.items():
        if not values:
            raise InputError(f"{key} is an empty list, which sweeps over nothing")
    for combination in itertools.product(*lists.values()):
        chosen = dict(zip(lists, combination, strict=True))
        yield {**table, **chosen}, ", ".join(f"{key}={value}" for key, value in chosen.items())


def _text(what: str, value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} must be text in quotes, not {value!r}")
    return value


def _distinct(noun: str, entries: list[_Entry]) -> tuple[_Entry, ...]:
    """Refuses repeats. Different things with one label, such as a/x.txt and b/x.txt, get a mark each."""
    seen: dict[int, str] = {}
    for entry in entries:
        if entry.key in seen:
            alias = "" if seen[entry.key] == entry.label else f", once as {seen[entry.key]}"
            raise InputError(f"the {noun} {entry.label} is listed twice{alias}")
        seen[entry.key] = entry.label
    labels = {key: "".join(c if c.isprintable() else ascii(c)[1:-1] for c in seen[key]) for key in seen}
    uses = collections.Counter(labels.values())
    for key, label in labels.items():
        labels[key] = label if uses[label] == 1 else f"{label} [{key >> 32:08x}]"
    return tuple(dataclasses.replace(entry, label=labels[entry.key]) for entry in entries)
