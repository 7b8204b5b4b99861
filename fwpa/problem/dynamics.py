"""The ways a problem changes from one environment to the next."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fwpa.errors import InputError, check_choice, check_integer, check_keys, check_real
from fwpa.problem.instances import READING_KEYS, matching_files, read
from fwpa.problem.knapsack import Knapsack
from fwpa.problem.rule_rows import RuleRows
from fwpa.seeds import derive_seed, frozen_random

_SIGMAS = ("sigma_p", "sigma_w", "sigma_c")


@dataclass(frozen=True, eq=False)
class Environment:
    """The numbers in force between two changes. Under `xor`, `flipped` marks the items that the change
    toggles in every individual."""

    knapsack: Knapsack
    flipped: NDArray[np.bool_] | None = None


@dataclass(frozen=True)
class Dynamics:
    """A kind of change. `parameters` are complete and plain JSON: with `kind` they are its identity."""

    kind: str = "static"
    parameters: Mapping[str, Any] = field(default_factory=lambda: {"environments": 1})
    label: str = ""
    states: tuple[Knapsack, ...] = ()

    def count(self, instance: Knapsack) -> int:
        """How many environments `instance` goes through. Refuses an instance that it cannot apply to."""
        if self.kind == "sequence":
            return 1 + len(self._later_states(instance))
        return int(self.parameters["environments"])

    def environments(self, instance: Knapsack, seed: int) -> Iterator[Environment]:
        """The instance, then each changed environment. They depend on nothing but the arguments."""
        yield Environment(instance)
        if self.kind == "sequence":
            yield from map(Environment, self._later_states(instance))
        elif self.kind != "static":
            # The count is left out, so that a longer sequence starts with the shorter one.
            identity = {key: value for key, value in self.parameters.items() if key != "environments"}
            random = frozen_random(derive_seed(seed, instance.fingerprint, self.kind, identity))
            changes = _CHANGES[self.kind](instance, self.parameters, random)
            yield from itertools.islice(changes, self.count(instance) - 1)

    def _later_states(self, instance: Knapsack) -> tuple[Knapsack, ...]:
        for state in self.states:
            if state.weights.shape != instance.weights.shape:
                raise InputError(
                    f"sequence: {state.name} has {state.items} items and {state.constraints} constraints, "
                    f"but {instance.name} has {instance.items} and {instance.constraints}"
                )
            if state.minimize != instance.minimize:
                raise InputError(f"sequence: of {state.name} and {instance.name}, only one minimises")
            if state.names and instance.names and state.names != instance.names:
                raise InputError(
                    f"sequence: {state.name} does not list the items of {instance.name} in order"
                )
        return self.states[1:] if self.states[0].fingerprint == instance.fingerprint else self.states


def environments(problem: Knapsack, kind: str = "gaussian", *, seed: int = 1, **keys: Any) -> list[Knapsack]:
    """The problem, then each changed one: the same that a campaign with this `seed` meets.

    `kind` and `keys` are those of a campaign's `[[dynamics]]` table, with one value each.
    """
    if not isinstance(problem, Knapsack):
        raise InputError(f"the problem must be a Knapsack, as fwpa.read gives, not {type(problem).__name__}")
    options = {key: keys.pop(key) for key in READING_KEYS if key in keys and kind == "sequence"}
    dynamics = make_dynamics({"kind": kind, **keys}, Path(), lambda path: read(path, **options))
    seed = check_integer("seed", seed, 0, 2**64 - 1)
    return [environment.knapsack for environment in dynamics.environments(problem, seed)]


def make_dynamics(
    table: Mapping[str, Any], base_dir: Path, read_state: Callable[[Path], Knapsack]
) -> Dynamics:
    """Validates one `[[dynamics]]` table whose sweeps are already expanded (`files` is no sweep)."""
    given = dict(table)
    kind = check_choice("kind of dynamics", given.pop("kind", "gaussian"), _KEYS)
    check_keys(given, _KEYS[kind], f"{kind} dynamics")
    if kind == "static":
        return Dynamics()
    if kind == "sequence":
        states = tuple(map(read_state, _state_files(given.get("files"), base_dir)))
        label = f"sequence({states[0].name}..{states[-1].name})"
        return Dynamics(kind, {"states": [state.fingerprint for state in states]}, label, states)

    parameters: dict[str, Any] = {
        "environments": check_integer("environments", given.get("environments", 10), 1, 10**6)
    }
    if kind == "xor":
        parameters["rho"] = check_real("rho", given.get("rho", 0.1), 0, 1)
        shown = [f"rho={parameters['rho']:g}"]
    else:
        parameters |= (sigmas := _sigmas(given, kind))
        alike = len(set(sigmas.values())) == 1
        shown = [f"sigma={sigmas['sigma_p']:g}"] if alike else [f"{k}={v:g}" for k, v in sigmas.items()]
    if kind == "gaussian":
        parameters["drift"] = check_choice(
            "drift", given.get("drift", "cumulative"), ("cumulative", "anchored")
        )
        shown += ["anchored"] if parameters["drift"] == "anchored" else []
    if kind == "cyclic":
        parameters["period"] = check_integer("period", given.get("period", 3), 2, 10**6)
        shown.append(f"period={parameters['period']}")
    # The first draw is left out of the identity, so that a campaign can grow to more draws.
    if (draw := check_integer("draw", given.get("draw", 1), 1)) != 1:
        parameters["draw"] = draw
        shown.append(f"draw={draw}")
    if parameters["environments"] != 10:
        shown.append(f"environments={parameters['environments']}")
    return Dynamics(kind, parameters, f"{kind}({', '.join(shown)})")


def _sigmas(given: Mapping[str, Any], kind: str) -> dict[str, float]:
    if not any(key in given for key in ("sigma", *_SIGMAS)):
        raise InputError(f"{kind} dynamics need sigma, or any of {', '.join(_SIGMAS)}")
    common = check_real("sigma", given.get("sigma", 0.0))
    return {key: check_real(key, given.get(key, common)) for key in _SIGMAS}


def _state_files(patterns: object, base_dir: Path) -> list[Path]:
    patterns = [patterns] if isinstance(patterns, str) else patterns
    if not patterns or not isinstance(patterns, list) or not all(isinstance(p, str) for p in patterns):
        raise InputError('sequence dynamics need files, a list of paths or a pattern such as "states/*.dat"')
    files = []
    for pattern in patterns:
        matches = [pattern] if (base_dir / pattern).is_file() else matching_files(pattern, base_dir)
        if not matches:
            raise InputError(f"sequence: no file matches {base_dir / pattern}")
        files += [base_dir / match for match in matches]
    return files


def _perturbed(base: Knapsack, parameters: Mapping[str, Any], random: np.random.RandomState) -> Knapsack:
    """Wu and Xiao's formula 4. Clipping the factor rather than the product keeps a loss a loss."""

    def factors(sigma: str, values: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(np.maximum(0.0, 1.0 + parameters[sigma] * random.standard_normal(values.shape)))

    profits, weights, capacities = (
        values * factors(sigma, values)
        for values, sigma in zip((base.profits, base.weights, base.capacities), _SIGMAS, strict=True)
    )
    rules = base.rule_rows
    if (drifts := _measures_an_amount(rules)).any():
        entry_factors = np.where(drifts[rules.rows], factors("sigma_w", rules.weights), 1.0)
        # One factor for both limits keeps them in order.
        limit_factors = np.where(drifts, factors("sigma_c", rules.at_most), 1.0)
        limits = np.array([rules.at_least, rules.at_most])
        np.multiply(limits, limit_factors, out=limits, where=np.isfinite(limits))
        rules = rules.with_numbers(rules.weights * entry_factors, *limits)
    return base.replace(profits=profits, weights=weights, capacities=capacities, rules=rules)


def _measures_an_amount(rules: RuleRows) -> NDArray[np.bool_]:
    """The rules that noise applies to. It would make nonsense of the others: counts (whose weights are all
    alike), dependencies (of both signs) and equalities."""
    used = rules.weights != 0
    least, most = np.full(len(rules), np.inf), np.full(len(rules), -np.inf)
    np.minimum.at(least, rules.rows[used], rules.weights[used])
    np.maximum.at(most, rules.rows[used], rules.weights[used])
    return np.asarray((least < most) & ((least > 0) | (most < 0)) & (rules.at_least < rules.at_most))


def _gaussian(
    instance: Knapsack, parameters: Mapping[str, Any], random: np.random.RandomState
) -> Iterator[Environment]:
    current = instance
    while True:
        current = _perturbed(current if parameters["drift"] == "cumulative" else instance, parameters, random)
        yield Environment(current)


def _cyclic(
    instance: Knapsack, parameters: Mapping[str, Any], random: np.random.RandomState
) -> Iterator[Environment]:
    others = (Environment(_perturbed(instance, parameters, random)) for _ in range(parameters["period"] - 1))
    return itertools.cycle(itertools.chain(others, [Environment(instance)]))


def _xor(
    instance: Knapsack, parameters: Mapping[str, Any], random: np.random.RandomState
) -> Iterator[Environment]:
    """Yang and Yao evaluate x XOR mask. Toggling the individuals instead is the same search, and keeps every
    stored solution a selection of the stored items."""
    count = round(parameters["rho"] * instance.items)
    while True:
        yield Environment(instance, random.permutation(instance.items) < count)


_CHANGES = {"gaussian": _gaussian, "cyclic": _cyclic, "xor": _xor}
_KEYS = {
    "static": (),
    "gaussian": ("sigma", *_SIGMAS, "drift", "environments", "draw"),
    "cyclic": ("sigma", *_SIGMAS, "period", "environments", "draw"),
    "xor": ("rho", "environments", "draw"),
    "sequence": ("files",),
}
