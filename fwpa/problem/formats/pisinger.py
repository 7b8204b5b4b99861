"""Pisinger's collections: for each instance a name, lines `n`, `c` and `z`, then index,profit,weight,x."""

import re
from array import array
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from fwpa.errors import InputError
from fwpa.phrases import counted
from fwpa.problem.formats.limits import check_size
from fwpa.problem.formats.number_lines import NUMBER, check_exact
from fwpa.problem.formats.reading import Entry, Reading, build, quoted
from fwpa.problem.formats.source import Source

_SIGNATURE = re.compile(r"^[ \t\"]*n[ \t,;:=]+\d+[ \t,;\"]*\n[\s\"]*c[ \t,;:=]+\d", re.MULTILINE)
_SEPARATORS = re.compile(r"[\s,;:=\"]+")


@dataclass
class _Instance:
    label: str | None
    line: int
    promised: int
    capacity: float | None = None
    pairs: "array[float]" = field(default_factory=lambda: array("d"))


def matches(head: str) -> bool:
    return bool(_SIGNATURE.search(head))


def read(source: Source) -> list[Entry]:
    instances: list[_Instance] = []
    label = None
    for line, text in enumerate(source.lines(), 1):
        words = _SEPARATORS.sub(" ", text.partition("#")[0]).split()
        where = f"{source.where}, line {line}"
        if not words:
            continue
        if words[0] == "n" and len(words) == 2:
            instances.append(_Instance(label, line, int(_number(where, words[1]))))
            check_size(where, instances[-1].promised)
            label = None
        elif words[0] == "c" and len(words) == 2 and instances:
            instances[-1].capacity = _number(where, words[1])
        elif words[0][0].isdigit() and instances:
            _add_item(where, instances[-1], words)
        elif len(words) == 1 and words[0][0].isalpha():
            label = words[0]
    return [Entry(partial(_load, source.where, instance), instance.label) for instance in instances]


def _add_item(where: str, instance: _Instance, words: list[str]) -> None:
    index = len(instance.pairs) // 2 + 1
    if len(words) not in (3, 4) or words[0] != str(index) or words[3:] not in ([], ["0"], ["1"]):
        raise InputError(
            f"{where}: expected item {index} as index,profit,weight,x, found {quoted(' '.join(words))}"
        )
    instance.pairs.extend(_number(where, word) for word in words[1:3])


def _number(where: str, word: str) -> float:
    if not NUMBER.fullmatch(word) or abs(float(word)) > 1e100:
        raise InputError(f"{where}: expected a number, found {quoted(word)}")
    check_exact(where, word)
    return float(word)


def _load(file: str, instance: _Instance) -> Reading:
    where = f"{file}, line {instance.line}"
    profits, weights = np.asarray(instance.pairs).reshape(-1, 2).T
    if instance.capacity is None:
        raise InputError(f"{where}: expected a line 'c CAPACITY' after this one")
    if len(profits) != instance.promised:
        raise InputError(f"{where} promises {counted(instance.promised, 'item')}, but {len(profits)} follow")
    knapsack = build(where, profits, weights, [instance.capacity])
    return Reading(knapsack, "pisinger", "lines n, c and z; index, profit and weight by item")
