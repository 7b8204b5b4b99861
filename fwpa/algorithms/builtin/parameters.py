"""Each algorithm's parameters: their defaults, and the values they may take."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

from fwpa.algorithms.builtin.preparation import REPAIRS
from fwpa.errors import check_choice, check_integer, check_real


@dataclass(frozen=True)
class Parameter:
    default: Any
    check: Callable[[str, object], Any]
    added_later: bool = (
        False  # at its default it is no part of the identity, so that earlier runs keep their seeds
    )


def _whole(default: int, low: int, high: int = 10**6) -> Parameter:
    return Parameter(default, lambda name, value: check_integer(name, value, low, high))


def _real(default: float, low: float = 0.0, high: float = 1e6, *, above: bool = False) -> Parameter:
    return Parameter(default, lambda name, value: check_real(name, value, low, high, above=above))


def _choice(default: str, choices: Collection[str]) -> Parameter:
    return Parameter(default, lambda name, value: check_choice(name, value, choices))


_POPULATION = {"population": _whole(100, 2, 10**5)}
_PACK = _POPULATION | {
    "repair": _choice("refill", REPAIRS),
    "step": _whole(2, 1),
    "d_near": _whole(4, 0),
    "scout_rounds": _whole(10, 0),
    "h_min": _whole(2, 1),
    "h_max": _whole(5, 1),
    "beta": _real(2.0, 1),
    "stall_limit": _whole(10, 0),
}

FWPA = _PACK | {"mu": _real(0.75, above=True)}
BWPA = _PACK | {"k1": _real(2.0), "k2": _real(4.0)}
PGA = _POPULATION | {
    "elitism": _real(0.01, high=1),
    "swap_rate": _real(0.3, high=1),
    "insert_rate": _real(0.3, high=1),
    "reverse_rate": _real(0.3, high=1),
    "tournament": _whole(2, 1, 1000),
    "restart": _real(0.0, high=1),
    "initial": replace(_choice("random", ("random", "utility")), added_later=True),
    "noise": replace(_real(0.2, high=1), added_later=True),
}
CBPSOTVAC = _POPULATION | {
    "repair": _choice("refill", REPAIRS),
    "inertia_start": _real(1.5),
    "inertia_end": _real(0.5),
    "c_high": _real(2.5),
    "c_low": _real(0.5),
    "v_max": _real(4.0, above=True),
}
GA = _POPULATION | {
    "repair": _choice("dual", REPAIRS),
    "mutations": _whole(2, 0),
    "response": _choice("none", ("none", "restart", "immigrants", "hypermutation", "memory")),
    "immigrant_rate": _real(0.2, high=1),
    "hypermutation_rate": _real(0.1, high=1),
    "hypermutation_generations": _whole(5, 1),
    "memory_size": _whole(10, 1, 10**4),
}

# A trial needs five members besides its own.
_DIFFERENTIAL = {"population": _whole(100, 6, 10**5), "repair": _choice("refill", REPAIRS)}
JDE = _DIFFERENTIAL | {
    "tau_f": _real(0.1, high=1),
    "tau_cr": _real(0.1, high=1),
    "f_min": _real(0.1, high=2),
    "f_max": _real(1.0, high=2),
}
SADE = _DIFFERENTIAL | {"learning_period": _whole(50, 1, 1000)}
