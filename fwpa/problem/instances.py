"""From an INSTANCE, as the user wrote it, to problems."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from fwpa.errors import InputError, check_keys
from fwpa.problem.generator import generate
from fwpa.problem.knapsack import Knapsack

StrPath = str | os.PathLike[str]


def read(
    spec: StrPath,
    *,
    data_dir: StrPath | None = None,
    base_dir: StrPath | None = None,
    format: str | None = None,
    profit: str | None = None,
    capacities: Mapping[str, float] | None = None,
) -> Knapsack:
    found = read_all(
        spec, data_dir=data_dir, base_dir=base_dir, format=format, profit=profit, capacities=capacities
    )
    if len(found) > 1:
        raise InputError(f"{spec} holds {len(found)} instances; choose one, as in {spec}:0")
    return found[0]


def read_all(
    spec: StrPath,
    *,
    data_dir: StrPath | None = None,
    base_dir: StrPath | None = None,
    format: str | None = None,
    profit: str | None = None,
    capacities: Mapping[str, float] | None = None,
) -> list[Knapsack]:
    text = os.fspath(spec)
    if text.startswith("random:"):
        given = dict(part.split("=") for part in text[7:].split(",") if part)
        check_keys(given, ("n", "m", "tightness", "seed"), text)
        return [generate(**{key: float(value) for key, value in given.items()})]  # type: ignore[arg-type]
    if named := re.fullmatch(r"(5|10|30)\.(100|250|500)\.([012]?\d)", text):
        m, n, index = map(int, named.groups())
        folder = Path(data_dir or os.environ.get("FWPA_DATA") or Path.home() / ".cache" / "fwpa")
        number = 3 * (5, 10, 30).index(m) + (100, 250, 500).index(n) + 1
        knapsack = _orlib(folder / f"mknapcb{number}.txt")[index]
        knapsack.name = f"{m}.{n}.{index:02}"
        return [knapsack]
    path, _, selector = text.partition(":")
    found = _orlib(Path(base_dir or "") / path)
    return [found[int(selector)]] if selector else found


def _orlib(path: Path) -> list[Knapsack]:
    try:
        text = path.read_text().strip()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    numbers = np.array(text.split(), dtype=np.float64)
    at = int(len(text.split("\n", 1)[0].split()) == 1)
    found = []
    for index in range(int(numbers[0]) if at else 1):
        n, m = int(numbers[at]), int(numbers[at + 1])
        body = numbers[at + 3 : (at := at + 3 + n + n * m + m)]
        if len(body) < n + n * m + m:
            raise InputError(f"{path} ends early")
        name = f"{path.name}:{index}" if len(numbers) > len(body) + 4 else path.name
        found.append(Knapsack(body[:n], body[n:-m].reshape(m, n), body[-m:], name=name))
    return found
