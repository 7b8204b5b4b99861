"""Finished runs in IOHprofiler's format, as IOHexperimenter has written it since version 0.3.3.

The format knows only problems that stand still, so each environment becomes a function of its own.
"""

import functools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from fwpa.analysis.blocks import EnvironmentReader, run_batches, sense_of, stand_ins
from fwpa.analysis.measures import Floats
from fwpa.destination import file_stem, new_folder
from fwpa.errors import InputError
from fwpa.results.reader import ProblemFacts, Results

_FORMAT_VERSION = "0.3.5"
# IOHinspector keeps function numbers and dimensions in 16 bits.
_LARGEST_NUMBER = 2**16 - 1


def export_ioh(results: Results, path: Path) -> None:
    first_functions = _number_functions(results)
    worst = functools.lru_cache(1)(lambda problem: np.nan_to_num(stand_ins(results, problem)).tolist())
    with new_folder(path) as folder:
        for problem, algorithm in np.argwhere(results.done.any(axis=2)).tolist():
            facts, entry = results.problem(problem), results.algorithm(algorithm)
            home = folder / file_stem(algorithm, entry.label)
            for environment in range(facts.environments):
                function = first_functions[facts.label] + environment
                data = f"data_f{function}/IOHprofiler_f{function}_DIM{facts.items}.dat"
                (home / data).parent.mkdir(parents=True)
                with (home / data).open("w", encoding="ascii") as file:
                    stand_in = worst(problem)[environment]
                    runs = list(_write_runs(file, results, problem, algorithm, environment, facts, stand_in))
                # No experiment_attributes: IOHinspector would evaluate their text as Python.
                description = {
                    "version": _FORMAT_VERSION,
                    "suite": "fwpa",
                    "function_id": function,
                    "function_name": facts.label + f", environment {environment}" * (facts.environments > 1),
                    "maximization": not facts.minimize,
                    "algorithm": {
                        "name": entry.label,
                        "info": json.dumps({entry.name: dict(entry.parameters)}),
                    },
                    "attributes": ["evaluations", "raw_y"],
                    "scenarios": [{"dimension": facts.items, "path": data, "runs": runs}],
                }
                (home / f"IOHprofiler_f{function}.json").write_text(json.dumps(description), encoding="ascii")


def _number_functions(results: Results) -> dict[str, int]:
    """Each problem's first function. The whole campaign is counted, so that all of its shards agree."""
    firsts, count = {}, 0
    for problem in results.campaign["problems"]:
        firsts[problem["label"]] = count + 1
        count += problem["environments"]
        if max(count, problem["items"]) > _LARGEST_NUMBER:
            raise InputError(
                f"IOHinspector reads at most {_LARGEST_NUMBER:,} items and as many environments in all, "
                f"which {problem['label']} exceeds; export --to csv instead"
            )
    return firsts


def _write_runs(
    file: TextIO,
    results: Results,
    problem: int,
    algorithm: int,
    environment: int,
    facts: ProblemFacts,
    stand_in: float,
) -> Iterator[dict[str, Any]]:
    """Writes each run's records, and yields its description."""
    steps = facts.budget.steps
    for runs in run_batches(results, problem, algorithm, steps):
        reader = EnvironmentReader(results, problem, algorithm, runs, environment, facts, stand_in)
        logs = [_RunLog(file, sense_of(facts), stand_in) for _ in runs]
        bests, totals = reader.values(reader.outcome("best")).tolist(), reader.spent().tolist()
        # A batch is several whole traces in one piece, or one trace in several, so runs never interleave.
        for piece in reader.traces():
            for row, log in enumerate(logs):
                log.add(piece.spent[row], piece.values[row])
                if piece.first + piece.values.shape[1] == steps:
                    yield log.finish(totals[row], bests[row])


class _RunLog:
    """One run's improvements. Readers need exactly one record at evaluation 1, and one at the last."""

    def __init__(self, file: TextIO, sense: float, stand_in: float) -> None:
        self._file, self._sense, self._stand_in = file, sense, stand_in
        self._written = 0
        # Held back, because a later step may end at the same evaluation.
        self._evaluation, self._value = 0, -np.inf

    def add(self, spent: Floats, values: Floats) -> None:
        records = np.fmax.accumulate(np.append(self._value, values))
        for step in np.flatnonzero(records[1:] > records[:-1]):
            self._improve(spent[step], float(values[step]))

    def finish(self, spent: float, best: float) -> dict[str, Any]:
        if best > self._value:
            self._improve(spent, best)
        last = max(1, int(spent))
        self._write(self._evaluation, self._value)
        if last > self._written:
            self._write(last, self._value)
        found = {"evals": self._evaluation, "y": self._shown(self._value), "x": []}
        return {"instance": 1, "evals": last, "best": found}

    def _improve(self, spent: float, value: float) -> None:
        evaluation = max(1, int(spent))
        if 0 < self._evaluation < evaluation:
            self._write(self._evaluation, self._value)
        self._evaluation, self._value = evaluation, value

    def _write(self, evaluation: int, value: float) -> None:
        if not self._written:
            self._file.write("evaluations raw_y\n")
            if evaluation > 1:
                # The first evaluation is not recorded; the value of no selection claims nothing for it.
                self._file.write(f"1 {self._shown(min(self._stand_in, value))!r}\n")
        self._file.write(f"{evaluation} {self._shown(value)!r}\n")
        self._written = evaluation

    def _shown(self, value: float) -> float:
        return self._sense * value + 0.0  # never -0.0
