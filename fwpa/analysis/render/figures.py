"""Charts as PNG and PDF. Importing this loads matplotlib."""

import math
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from fwpa.analysis.chart import BoxChart, Chart, LineChart, RankChart
from fwpa.analysis.render.drawing import COLOURS, WIDTH, drawable, widen_small_values
from fwpa.analysis.render.lines import draw_lines

_STYLE: dict[str, Any] = {
    "text.parse_math": False,
    "pdf.fonttype": 42,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8e8e8",
    "grid.linewidth": 0.6,
    "axes.axisbelow": True,
    "savefig.dpi": 180,
}


def save_figure(chart: Chart, folder: Path) -> None:
    with matplotlib.style.context(["default", _STYLE]):
        figure = draw(chart)
        figure.savefig(folder / f"{chart.name}.png")
        figure.set_layout_engine("none")
        figure.savefig(folder / f"{chart.name}.pdf", metadata={"CreationDate": None})


def draw(chart: Chart) -> Figure:
    figure = Figure(layout="constrained")
    if isinstance(chart, LineChart):
        draw_lines(figure, chart)
    elif isinstance(chart, BoxChart):
        _draw_boxes(figure, chart)
    elif isinstance(chart, RankChart):
        _draw_ranks(figure, chart)
    figure.suptitle(drawable(chart.title, 80), fontsize=10)
    return figure


def _draw_boxes(figure: Figure, chart: BoxChart) -> None:
    labels = [drawable(label, 36) for label in chart.algorithms]
    figure.set_size_inches(WIDTH, 1.1 + len(labels) * _row_height(labels))
    axes = figure.subplots()
    for row, box in enumerate(chart.boxes):
        axes.plot(box.edges[[0, -1]], [row, row], "|-", color="#333", linewidth=0.8, zorder=1)
        axes.fill_between(
            box.edges[[1, 3]], row - 0.3, row + 0.3, facecolor="#cfe6f7", edgecolor=COLOURS[1], lw=0.8
        )
        axes.vlines(box.edges[2], row - 0.3, row + 0.3, color=COLOURS[1], linewidth=1.8)
        axes.plot(box.outliers, np.full(len(box.outliers), row), ".", color="#555", markersize=3)
        axes.plot(
            box.mean, row, "D", color=COLOURS[3], markersize=4.5, markeredgecolor="white", markeredgewidth=0.4
        )
    axes.set_yticks(range(len(labels)), labels)
    axes.set(ylim=(len(labels) - 0.5, -0.5), xlabel=drawable(chart.x_label, 70))
    widen_small_values(
        axes.xaxis, np.hstack([part for box in chart.boxes for part in (box.edges, box.outliers)])
    )
    axes.grid(axis="x")


def _draw_ranks(figure: Figure, chart: RankChart) -> None:
    """Demšar's diagram: the better half is named on the left, and the bars lie between the axis and the names."""
    count, left = len(chart.ranks), math.ceil(len(chart.ranks) / 2)
    labels = [
        drawable(f"{name} ({rank:.2f})", 26) for name, rank in zip(chart.algorithms, chart.ranks, strict=True)
    ]
    bars = 0.1 * np.arange(1, len(chart.groups) + 2)  # in inches, as is the whole vertical axis
    rows = bars[-1] + 0.08 + _row_height(labels) * np.minimum(np.arange(count), np.arange(count)[::-1])
    ruler, depth = rows.max() + 0.42, rows.max() + 0.5
    figure.set_size_inches(WIDTH, 1.0 + depth)
    axes = figure.subplots()
    ends = 0.85, max(count, 1 + chart.critical_difference) + 0.15
    for at, (rank, row) in enumerate(zip(chart.ranks, rows, strict=True)):
        axes.plot([rank, rank, ends[at >= left]], [0, row, row], color="#333", linewidth=0.8)
    for (first, last), height in zip(chart.groups, bars, strict=False):
        span = [chart.ranks[first] - 0.008 * count, chart.ranks[last] + 0.008 * count]
        axes.plot(span, [height, height], color=COLOURS[1], linewidth=3.5, solid_capstyle="butt")
    axes.plot([1, 1 + chart.critical_difference], [ruler, ruler], "|-", color=COLOURS[3])
    axes.text(1, ruler - 0.07, f"critical difference {chart.critical_difference:.2f}", fontsize=8)

    axes.set(xlim=ends, ylim=(depth, 0), xlabel=chart.x_label)
    axes.set_xticks(
        [t for t in ticker.MaxNLocator(15, integer=True).tick_values(1, count) if 1 <= t <= count]
    )
    axes.xaxis.set_ticks_position("top")
    axes.xaxis.set_label_position("top")
    for side, part in ((axes, slice(left)), (axes.secondary_yaxis("right"), slice(left, None))):
        side.set_yticks(rows[part], labels[part])
        side.tick_params(axis="y", length=0)
        side.spines[:].set_visible(False)
    axes.spines["top"].set(visible=True, bounds=(1, count))


def _row_height(labels: list[str]) -> float:
    return 0.11 + 0.14 * max(label.count("\n") + 1 for label in labels)
