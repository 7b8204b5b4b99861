"""The figures of one problem."""

import functools
from collections.abc import Sequence

import numpy as np

from fwpa.algorithms.runs.budget import Budget
from fwpa.analysis.blocks import BATCH_RUNS
from fwpa.analysis.chart import Curve, LineChart
from fwpa.analysis.curves import CurveCollector
from fwpa.analysis.study import ProblemStudy

_OPENING_SHARE = 0.25


def problem_charts(
    stem: str,
    study: ProblemStudy,
    collectors: Sequence[CurveCollector],
    algorithms: Sequence[str],
    budget: Budget,
) -> list[LineChart]:
    references = study.references.for_drawing()
    chart = functools.partial(LineChart, title=study.facts.label, algorithms=algorithms)
    by_step = functools.partial(
        chart,
        x_label=budget.unit.capitalize(),
        boundaries=(np.arange(study.facts.environments + 1) * budget.amount).tolist(),
    )
    band = _band_text(study)
    gap_label = f"Gap to {references.name} (%)"
    values = [collector.value() for collector in collectors]
    diversities = [collector.diversity() for collector in collectors]

    charts = [
        by_step(
            name=f"{stem}-convergence",
            caption=f"Convergence. {band} The axis may cut off the first quarter of an environment.",
            y_label="Best of generation",
            curves=values,
            levels=references.values.tolist(),
            levels_label=references.name,
            y_floor=_floor(values, budget),
        ),
        by_step(
            name=f"{stem}-gap",
            caption=f"The same as a gap to the reference; lower is better. {band}",
            y_label=gap_label,
            curves=[collector.gap() for collector in collectors],
            log_y=True,
        ),
        chart(
            name=f"{stem}-evaluations",
            caption=(
                "The best value since the change, as a gap averaged over environments, against its cost."
                if study.changes
                else "The best value so far against its cost."
            )
            + f" {band} A curve starts once all of its runs have ended a step.",
            x_label="Evaluations since the change" if study.changes else "Evaluations",
            y_label=gap_label,
            curves=[collector.gap_by_evaluations() for collector in collectors],
            mark=None if budget.unit == "evaluations" else references.allowance,
            mark_label="equal evaluations",
            log_x=True,
            log_y=True,
        ),
        by_step(
            name=f"{stem}-diversity",
            caption="The mean share of items in which an individual differs from the best. "
            f"{band} Long traces are averaged over neighbouring steps.",
            y_label="Diversity",
            curves=diversities,
            log_y=True,
        ),
    ]
    return [chart for chart in charts if any(chart.curves)]


def _band_text(study: ProblemStudy) -> str:
    counts = sorted({min(BATCH_RUNS, len(performance.best)) for performance in study.performances} - {0})
    if counts == [1]:
        return "One run each, so there is no band."
    runs = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else f"{counts[0]}"
    capped = any(len(performance.best) > BATCH_RUNS for performance in study.performances)
    return f"Median and quartiles of {'the first ' if capped else ''}{runs} runs."


def _floor(curves: Sequence[Curve | None], budget: Budget) -> float | None:
    """The lowest that any band falls once the climb that opens each environment is over."""
    settled = [np.empty(0)]
    for curve in filter(None, curves):
        progress = curve.x / budget.amount
        late = progress - (np.ceil(progress - 1e-9) - 1) >= _OPENING_SHARE
        settled.append(curve.quartiles[0, late & np.isfinite(curve.quartiles[0])])
    lows = np.concatenate(settled)
    return float(lows.min()) if len(lows) else None
