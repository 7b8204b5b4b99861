"""Curves with their bands."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fwpa.analysis.chart import Curve, LineChart
from fwpa.analysis.render.drawing import (
    COLOURS,
    WIDTH,
    drawable,
    log_ticks,
    plain_numbers,
    widen_small_values,
)

_MARKERS = "os^DvPX"
_MOST_IN_A_SHARED_PANEL = 5
_MOST_MARKED_CHANGES = 60
_AXIS_CHARACTERS = 80
_LEGEND_CHARACTERS = 100


def draw_lines(figure: Figure, chart: LineChart) -> None:
    """More algorithms than colours go into several panels, each with the others in grey behind."""
    count = len(chart.curves)
    panels = 1 if count <= len(COLOURS) else math.ceil(count / _MOST_IN_A_SHARED_PANEL)
    figure.set_size_inches(WIDTH, 1.0 + 2.8 * panels)
    grid = figure.subplots(panels, squeeze=False, sharex=True, sharey=True)[:, 0]
    for axes, members in zip(grid, np.array_split(np.arange(count), panels), strict=True):
        for index, curve in enumerate(chart.curves):
            if curve and index not in members:
                axes.plot(curve.x, curve.quartiles[1], color="#d4d4d4", linewidth=0.6, zorder=1)
        entries = [
            (_draw_curve(axes, curve, slot, len(members)), chart.algorithms[index])
            for slot, index in enumerate(members)
            if (curve := chart.curves[index])
        ]
        entries += _draw_guides(axes, chart)
        axes.set_ylabel(drawable(chart.y_label, 42))
        axes.grid(axis="y")
        _legend(axes, entries)
    _set_scales(grid[-1], chart)
    grid[-1].set_xlabel(chart.x_label)


def _draw_curve(axes: Axes, curve: Curve, slot: int, slots: int) -> Any:
    low, middle, high = curve.quartiles
    axes.fill_between(curve.x, low, high, color=COLOURS[slot], alpha=0.2, linewidth=0)
    # Staggered, so that curves which coincide all show.
    drawn = np.flatnonzero(np.isfinite(middle))
    marked = (
        drawn[((np.arange(7) + (slot + 0.5) / slots) / 7 * len(drawn)).astype(int)] if len(drawn) else drawn
    )
    (line,) = axes.plot(
        curve.x,
        middle,
        color=COLOURS[slot],
        linewidth=1.2,
        marker=_MARKERS[slot],
        markersize=5.5,
        markeredgecolor="white",
        markeredgewidth=0.35,
        markevery=np.unique(marked).tolist(),
    )
    return line


def _draw_guides(axes: Axes, chart: LineChart) -> list[tuple[Any, str]]:
    entries: list[tuple[Any, str]] = []
    if len(chart.levels):
        steps = axes.stairs(chart.levels, chart.boundaries, baseline=None, color="#555", ls="--", lw=0.8)
        entries.append((steps, chart.levels_label))
    changes = chart.boundaries[1:-1]
    if 0 < len(changes) <= _MOST_MARKED_CHANGES:
        lines = [axes.axvline(x, color="#888", linestyle=":", linewidth=0.8, zorder=1) for x in changes]
        entries.append((lines[0], "change"))
    if chart.mark:
        entries.append((axes.axvline(chart.mark, color="#555", ls="--", lw=0.8), chart.mark_label))
    return entries


def _set_scales(axes: Axes, chart: LineChart) -> None:
    plain = plain_numbers()
    if chart.log_x:
        axes.set_xscale("log")
        log_ticks(axes.xaxis, densest=1.0)
    else:
        axes.set_xlim(chart.boundaries[0], chart.boundaries[-1] * 1.005)
        axes.xaxis.set_major_formatter(plain)
        room = _AXIS_CHARACTERS // (len(plain(chart.boundaries[-1])) + 2)
        if len(chart.boundaries) > 3:
            axes.set_xticks(chart.boundaries[:: math.ceil(len(chart.boundaries) / room)])
        else:
            axes.xaxis.set_major_locator(ticker.MaxNLocator(min(10, room), steps=[1, 2, 5, 10], integer=True))

    if chart.log_y:
        widen_small_values(axes.yaxis, np.hstack([curve.quartiles for curve in chart.curves if curve]))
    elif chart.y_range:
        axes.set_ylim(*chart.y_range)


def _legend(axes: Axes, entries: Sequence[tuple[Any, str]]) -> None:
    """Above the axes, where it hides no data."""
    if not entries:
        return
    labels = [drawable(label, 48) for _, label in entries]
    lengths = [max(map(len, label.split("\n"))) + 7 for label in labels]
    columns = next(
        count
        for count in range(len(labels), 0, -1)
        if count == 1
        or sum(part.max() for part in np.array_split(np.array(lengths), count)) <= _LEGEND_CHARACTERS
    )
    rows = math.ceil(len(labels) / columns)
    legend = axes.legend(
        [handle for handle, _ in entries],
        # Set afterwards, since a label that starts with an underscore would be left out.
        ["label"] * len(entries),
        loc="lower center",
        bbox_to_anchor=(0.5, 1.0),
        ncols=math.ceil(len(labels) / rows),
        frameon=False,
        fontsize=8,
        columnspacing=1.2,
        borderaxespad=0.1,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    figure = axes.figure
    lines = rows * max(label.count("\n") + 1 for label in labels)
    assert isinstance(figure, Figure)
    figure.set_figheight(figure.get_figheight() + 0.15 * (lines - 1))
