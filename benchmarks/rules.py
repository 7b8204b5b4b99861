"""Runs fwpa-core beside SCIP, HiGHS and CP-SAT on problems with rules, and prints docs/rules-solver.md's tables.

    python -m benchmarks.rules --data DIR -o FILE [--max-seconds S] [--only ours|peers] [PART ...]

DIR holds orlib/, multidemand/ and multiple-choice/. Answers are appended to FILE, so the same command resumes.
Every answer is checked with plain NumPy. All parts take about 20 minutes of one core.
"""

import argparse
import json
import math
import multiprocessing
import os
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import fwpa
from benchmarks.peers import read_log
from benchmarks.rule_families import generated
from benchmarks.solvers import OURS, PEERS, Answer, most_of, rows_of
from fwpa.errors import NoSelection
from fwpa.problem.best_known import lookup
from fwpa.problem.rules import Rule

MAX_CHANGES = 10
MULTIDEMAND = "1:0.2 1:3.4 2:1.1 2:2.5 2:4.2 4:0.4 4:2.2 4:4.5 7:5.2 7:12.5 9:0.2 9:7.5"
MULTIPLE_CHOICE = "I07 I10 I13 b_01 b_07 b_13 b_20 c_21 c_24 d_129"


@dataclass(frozen=True)
class Case:
    """Our seconds and the peers', of which 0 leaves them out. With a `plan`, few changes to it are allowed."""

    problem: fwpa.Knapsack
    ours: float
    peers: float = 0
    plan: np.ndarray | None = None


def multidemand(data: Path, places: str) -> Iterator[fwpa.Knapsack]:
    for place in places.split():
        yield fwpa.read(f"{data}/multidemand/mdmkp_ct{place.replace(':', '.txt:')}").replace(
            name=f"ct{place}"
        )


def multiple_choice(data: Path, names: str) -> Iterator[fwpa.Knapsack]:
    for name in names.split():
        file = name if name.startswith("I") else f"mmkp_{name}.txt"
        yield fwpa.read(data / "multiple-choice" / file).replace(name=name)


def with_records(data: Path, files: str, problems: range, variants: str) -> Iterator[fwpa.Knapsack]:
    return multidemand(data, " ".join(f"{f}:{p}.{v}" for f in files for p in problems for v in variants))


def steady(data: Path) -> Iterator[Case]:
    for index in range(0, 30, 5):
        before = fwpa.read(f"10.250.{index:02}", data_dir=data / "orlib")
        factors = np.random.default_rng(index).normal(1, 0.1, before.items)
        plan = before.mask(fwpa.solve(before, "ga", evaluations=300_000).selected)
        yield Case(before.replace(profits=np.rint(before.profits * factors)), 0.2, 5, plan)


PARTS = {
    "generated": lambda data: (Case(problem, 1, 1) for problem in generated(range(3))),
    "steady": steady,
    "multiple-choice": lambda data: (Case(p, 1, 10) for p in multiple_choice(data, MULTIPLE_CHOICE)),
    "multidemand": lambda data: (Case(p, 1, 10) for p in multidemand(data, MULTIDEMAND)),
    "loose": lambda data: (Case(problem, 1, 1) for problem in generated(range(3, 6), loosely=True)),
    "small-choice": lambda data: (Case(p, 1) for p in multiple_choice(data, "I01 I02 I03 I04 I05 I06")),
    "few-rows": lambda data: (Case(p, 1) for p in with_records(data, "124", range(6), "1245")),
    "ct9": lambda data: (Case(p, 1) for p in with_records(data, "9", range(15), "25")),
    "large": lambda data: (
        Case(fwpa.read(path), 1, 10) for path in sorted(data.glob("multidemand/1-1000-*"))
    ),
    "ct7": lambda data: (Case(p, 1) for p in with_records(data, "7", range(15), "25")),
}


def attempt(case: Case, solver: str) -> dict:
    problem, plan = case.problem, case.plan
    if plan is not None:
        limit = Rule(range(problem.items), weights=1 - 2 * plan, at_most=MAX_CHANGES - plan.sum())
        problem = problem.replace(rules=[limit])
    answer = _ours(case) if solver == OURS else PEERS[solver](problem, case.peers, plan)
    amounts = answer.chosen
    fits = ((amounts >= 0) & (amounts <= most_of(problem))).all() and all(
        low - 1e-9 <= weights @ amounts[items] <= high + 1e-9
        for items, weights, low, high in rows_of(problem)
    )
    if solver == OURS and amounts.any() and not fits:
        raise AssertionError(f"{OURS} gave a wrong answer for {problem.name}")
    value = round(float(problem.profits @ amounts), 6) if fits else math.nan
    return {"value": value, "seconds": answer.seconds, "proven": bool(answer.proven)}


def _ours(case: Case) -> Answer:
    steadily = {} if case.plan is None else {"start": case.plan, "max_changes": MAX_CHANGES}
    begun = time.perf_counter()
    try:
        result = fwpa.solve(case.problem, seconds=case.ours, **steadily)
    except NoSelection as none:
        return Answer(np.zeros(case.problem.items, int), time.perf_counter() - begun, none.proven)
    spent = time.perf_counter() - begun
    return Answer(case.problem.amounts(result.selected, result.counts), spent, result.proven_optimal)


def run(options: argparse.Namespace) -> None:
    deadline = time.perf_counter() + options.max_seconds
    done = {(row["part"], row["name"], row["solver"]) for row in read_log(options.output)}
    pools = defaultdict(lambda: ProcessPoolExecutor(1, multiprocessing.get_context("spawn")))
    for part in options.parts or PARTS:
        for case in PARTS[part](options.data):
            problem, record = case.problem, case.plan is None and lookup(case.problem)
            for solver in [OURS] * (options.only != "peers") + [*PEERS] * bool(
                case.peers and options.only != "ours"
            ):
                if time.perf_counter() > deadline:
                    return
                if (part, problem.name, solver) not in done:
                    row = {"part": part, "name": problem.name, "solver": solver, "minimize": problem.minimize}
                    row |= {"record": record and record.value} | pools[solver].submit(
                        attempt, case, solver
                    ).result()
                    with options.output.open("a") as file:
                        print(json.dumps(row), file=file)


def print_part(part: str, rows: list[dict]) -> None:
    """A star marks a proof. Leads and gaps are in percent."""
    print(f"\n{part}\n\n| problem | {OURS} | seconds | {' | '.join(PEERS)} | lead | gap to the record |")
    print("|---" * (5 + len(PEERS)) + "|")
    gaps, behind = [], []
    for ours in (row for row in rows if row["solver"] == OURS):
        sense, value = -1 if ours["minimize"] else 1, ours["value"]
        others = {row["solver"]: row for row in rows if row["name"] == ours["name"] and row is not ours}
        found = [sense * row["value"] for row in others.values() if not math.isnan(row["value"])]
        lead = 100 * (sense * value - max(found)) / abs(max(found)) if found and max(found) else math.nan
        behind += [ours["name"]] if found and not sense * value >= max(found) else []
        gaps.append(100 * (1 - value / ours["record"]) if ours["record"] else math.nan)
        cells = [_cell(ours), f"{ours['seconds']:.2f}", *(_cell(others.get(peer)) for peer in PEERS)]
        cells += [f"{lead:+.3f}" if not math.isnan(lead) else "", f"{gaps[-1]:.3f}" if ours["record"] else ""]
        print(f"| {ours['name']} | {' | '.join(cells)} |")
    known = [gap for gap in gaps if not math.isnan(gap)]
    print(f"\nbehind on: {', '.join(behind) or 'none'}")
    if known:
        print(f"mean gap to the records: {np.mean(known):.4f}% over {len(known)} of {len(gaps)}")


def _cell(row: dict | None) -> str:
    if row is None or math.isnan(row["value"]):
        return "none" if row else ""
    return f"{row['value']:.10g}" + (f"* ({row['seconds']:.2f} s)" if row["proven"] else "")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--max-seconds", type=float, default=math.inf)
    parser.add_argument("--only", choices=("ours", "peers"))
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"unknown part {min(unknown)}")
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    run(options)
    for part in options.parts or PARTS:
        print_part(part, [row for row in read_log(options.output) if row["part"] == part])


if __name__ == "__main__":
    main()
