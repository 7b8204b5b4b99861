"""The algorithms by name."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fwpa.algorithms.builtin import parameters as tables
from fwpa.algorithms.builtin import published
from fwpa.algorithms.builtin.core import Core
from fwpa.algorithms.own.plugin import PluginMethod, check_plugin
from fwpa.algorithms.runs.method import Method
from fwpa.errors import InputError, check_choice, check_keys, within

_BUILT_IN: dict[str, tuple[type[Method], Mapping[str, tables.Parameter]]] = {
    "fwpa-core": (Core, {}),
    "fwpa": (published.Wolves, tables.FWPA),
    "bwpa": (published.Wolves, tables.BWPA),
    "pga": (published.Parthenogenetic, tables.PGA),
    "cbpsotvac": (published.Swarm, tables.CBPSOTVAC),
    "ga": (published.Genetic, tables.GA),
}


@dataclass(frozen=True)
class Algorithm:
    """`parameters` are complete and plain JSON: with `name` they are its identity."""

    name: str
    parameters: Mapping[str, Any]
    label: str
    base_dir: Path | None = None

    def method(self) -> Method:
        if self.name in _BUILT_IN:
            return _BUILT_IN[self.name][0](self.parameters)
        return PluginMethod(self.name, self.parameters, self.base_dir)


def make_algorithm(name: str, parameters: Mapping[str, Any], base_dir: Path | None = None) -> Algorithm:
    """Validates a built-in name or `module:Class`, which is also looked for in `base_dir`."""
    if isinstance(name, str) and ":" in name:
        base_dir = Path(base_dir or ".").resolve()
        check_plugin(name, parameters, base_dir)
        return Algorithm(name, dict(parameters), _label(name, parameters), base_dir)
    table = _BUILT_IN[check_choice("algorithm", name, _BUILT_IN)][1]
    check_keys(parameters, table, f"algorithm {name}")
    with within(f"algorithm {name}"):
        complete = {key: entry.check(key, parameters.get(key, entry.default)) for key, entry in table.items()}
        if complete.get("h_min", 0) > complete.get("h_max", 0):
            raise InputError(f"h_min ({complete['h_min']}) must be at most h_max ({complete['h_max']})")
    changed = {key: value for key, value in complete.items() if value != table[key].default}
    return Algorithm(name, complete, _label(name, changed))


def _label(name: str, shown: Mapping[str, Any]) -> str:
    texts = {key: f"{value:.12g}" if isinstance(value, float) else value for key, value in shown.items()}
    return f"{name}({', '.join(f'{key}={text}' for key, text in texts.items())})" if shown else name
