"""fwpa-core and its peers behind one call, each on one thread, with the gap tolerances at 0.

A peer's clock starts once its model is built; fwpa-core's covers everything. OR-Tools and highspy each ship
their own HiGHS and cannot share a process, so the peers are imported where they are used.
"""

import time
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import fwpa

Mask = NDArray[np.bool_]
OURS = "fwpa-core"


@dataclass(frozen=True)
class Answer:
    chosen: Mask
    seconds: float
    proven: bool


def scip(problem: fwpa.Knapsack, seconds: float, start: Mask | None) -> Answer:
    from pyscipopt import Model, quicksum

    model = Model()
    model.hideOutput()
    model.setParams({"limits/time": seconds, "limits/gap": 0.0, "limits/absgap": 0.0, "lp/threads": 1})
    items = [model.addVar(vtype="B", obj=profit) for profit in problem.profits]
    model.setMaximize()
    for row, capacity in zip(problem.weights, problem.capacities, strict=True):
        model.addCons(quicksum(row[item] * items[item] for item in np.flatnonzero(row)) <= capacity)
    if start is not None:
        solution = model.createSol()
        for item in np.flatnonzero(start):
            model.setSolVal(solution, items[item], 1)
        model.addSol(solution)
    begun = time.perf_counter()
    model.optimize()
    spent = time.perf_counter() - begun
    chosen = [model.getNSols() > 0 and model.getVal(item) > 0.5 for item in items]
    return Answer(np.array(chosen), spent, model.getStatus() == "optimal")


def highs(problem: fwpa.Knapsack, seconds: float, start: Mask | None) -> Answer:
    import highspy

    model, count = highspy.Highs(), problem.items
    options = {
        "output_flag": False,
        "time_limit": seconds,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 0.0,
        "threads": 1,
    }
    for name, value in options.items():
        model.setOptionValue(name, value)
    everything = np.arange(count, dtype=np.int32)
    model.addVars(count, np.zeros(count), np.ones(count))
    model.changeColsCost(count, everything, problem.profits)
    model.changeColsIntegrality(count, everything, np.ones(count, dtype=np.uint8))
    model.changeObjectiveSense(highspy.ObjSense.kMaximize)
    for row, capacity in zip(problem.weights, problem.capacities, strict=True):
        used = everything[row > 0]
        model.addRow(-highspy.kHighsInf, capacity, len(used), used, row[used])
    if start is not None:
        model.setSolution(count, everything, start.astype(float))
    begun = time.perf_counter()
    model.run()
    spent = time.perf_counter() - begun
    solution = model.getSolution()
    chosen = np.array(solution.col_value) > 0.5 if solution.value_valid else np.zeros(count, bool)
    return Answer(chosen, spent, model.getModelStatus() == highspy.HighsModelStatus.kOptimal)


def cp_sat(problem: fwpa.Knapsack, seconds: float, start: Mask | None) -> Answer:
    from ortools.sat.python import cp_model

    # CP-SAT takes integers only: reals keep six decimal places, rounded to the safe side.
    whole = all((numbers % 1 == 0).all() for numbers in (problem.profits, problem.weights))
    scale = 1 if whole else 10**6
    model = cp_model.CpModel()
    items = [model.new_bool_var("") for _ in range(problem.items)]
    for row, capacity in zip(problem.weights, problem.capacities, strict=True):
        load = cp_model.LinearExpr.weighted_sum(items, np.ceil(row * scale).astype(int).tolist())
        model.add(load <= int(capacity * scale))
    model.maximize(
        cp_model.LinearExpr.weighted_sum(items, np.rint(problem.profits * scale).astype(int).tolist())
    )
    if start is not None:
        for item, hint in zip(items, start.tolist(), strict=True):
            model.add_hint(item, hint)
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.max_time_in_seconds, settings.num_workers = seconds, 1
    settings.relative_gap_limit = settings.absolute_gap_limit = 0
    begun = time.perf_counter()
    status = solver.solve(model)
    spent = time.perf_counter() - begun
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return Answer(
        np.array([found and solver.value(item) > 0 for item in items]), spent, status == cp_model.OPTIMAL
    )


PEERS = {"SCIP": scip, "HiGHS": highs, "CP-SAT": cp_sat}


def solve_in_turn(solver: str, problems: list[fwpa.Knapsack], seconds: float, seed: int = 1) -> list[dict]:
    """Solves each problem from the answer to the one before, and checks every answer with plain NumPy."""
    tracker = fwpa.Tracker(seed=seed) if solver == OURS else None
    rows, previous = [], None
    for problem in problems:
        if tracker:
            begun = time.perf_counter()
            result = tracker.solve(problem, seconds=seconds)
            answer = Answer(problem.mask(result.selected), time.perf_counter() - begun, result.proven_optimal)
        else:
            # A start that no longer fits would be thrown away, so the peer gets it trimmed.
            answer = PEERS[solver](
                problem, seconds, None if previous is None else _trimmed(problem, previous)
            )
        previous = _trimmed(problem, answer.chosen)
        value, fits = float(problem.profits @ previous), bool((previous == answer.chosen).all())
        if tracker and not (fits and np.isclose(value, result.value, rtol=1e-12)):
            raise AssertionError(f"{OURS} gave a wrong answer for {problem.name}")
        rows.append({"value": value, "fits": fits, "seconds": answer.seconds, "proven": answer.proven})
    return rows


def _trimmed(problem: fwpa.Knapsack, chosen: Mask) -> Mask:
    """Drops the items that earn least for their share of the overloaded rows, until the rest fit."""
    chosen = chosen.copy()
    while (over := problem.weights @ chosen > problem.capacities * (1 + 1e-12)).any():
        burden = problem.weights[over].sum(axis=0) * chosen
        chosen[np.argmax(burden / np.maximum(problem.profits, 1e-300))] = False
    return chosen
