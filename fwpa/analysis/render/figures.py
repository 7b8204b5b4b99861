"""Charts as PNG and PDF. Importing this loads matplotlib."""

import functools
import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fwpa.analysis.chart import Chart, Curve, LineChart, RankChart
from fwpa.analysis.render.text import code_point, one_line

# Okabe and Ito's colours without the pale yellow; the two that look grey to deuteranopes come last.
_COLOURS = ("#E69F00", "#0072B2", "#000000", "#D55E00", "#56B4E9", "#009E73", "#CC79A7")
_MARKERS = "os^DvPX"
_MOST_IN_A_SHARED_PANEL = 5
_MOST_MARKED_CHANGES = 60
_WIDTH = 7.2
_AXIS_CHARACTERS = 80
_LEGEND_CHARACTERS = 100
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
        _draw_lines(figure, chart)
    elif isinstance(chart, RankChart):
        _draw_ranks(figure, chart)
    figure.suptitle(_text(chart.title, 80), fontsize=10)
    return figure


def _draw_lines(figure: Figure, chart: LineChart) -> None:
    """More algorithms than colours go into several panels, each with the others in grey behind."""
    count = len(chart.curves)
    panels = 1 if count <= len(_COLOURS) else math.ceil(count / _MOST_IN_A_SHARED_PANEL)
    figure.set_size_inches(_WIDTH, 1.0 + 2.8 * panels)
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
        axes.set_ylabel(_text(chart.y_label, 42))
        axes.grid(axis="y")
        _legend(axes, entries)
    _set_scales(grid[-1], chart)
    grid[-1].set_xlabel(chart.x_label)


def _draw_curve(axes: Axes, curve: Curve, slot: int, slots: int) -> Any:
    low, middle, high = curve.quartiles
    axes.fill_between(curve.x, low, high, color=_COLOURS[slot], alpha=0.2, linewidth=0)
    # Staggered, so that curves which coincide all show.
    drawn = np.flatnonzero(np.isfinite(middle))
    marked = (
        drawn[((np.arange(7) + (slot + 0.5) / slots) / 7 * len(drawn)).astype(int)] if len(drawn) else drawn
    )
    (line,) = axes.plot(
        curve.x,
        middle,
        color=_COLOURS[slot],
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
    plain = ticker.FuncFormatter(lambda value, _: f"{value:,.10g}".replace("-", "−"))
    if chart.log_x:
        axes.set_xscale("log")
        _log_ticks(axes.xaxis, plain, densest=1.0)
    else:
        axes.set_xlim(chart.boundaries[0], chart.boundaries[-1] * 1.005)
        axes.xaxis.set_major_formatter(plain)
        room = _AXIS_CHARACTERS // (len(plain(chart.boundaries[-1])) + 2)
        if len(chart.boundaries) > 3:
            axes.set_xticks(chart.boundaries[:: math.ceil(len(chart.boundaries) / room)])
        else:
            axes.xaxis.set_major_locator(ticker.MaxNLocator(min(10, room), steps=[1, 2, 5, 10], integer=True))

    values = np.concatenate([curve.quartiles.ravel() for curve in chart.curves if curve])
    values = values[np.isfinite(values)]
    positive = values[values > 0]
    if chart.log_y and len(positive) and positive.max() > 4 * positive.min():
        if len(positive) == len(values):
            axes.set_yscale("log")
            _log_ticks(axes.yaxis, plain, densest=3.0)
        else:
            # Linear near zero, which a logarithm cannot show.
            threshold = 10 ** math.ceil(math.log10(max(positive.min(), positive.max() / 1e4)))
            axes.set_yscale("symlog", linthresh=threshold, linscale=0.6)
            axes.yaxis.set_major_formatter(plain)
            axes.set_ylim(min(values.min() * 1.2, -0.08 * threshold), max(positive.max() * 1.3, threshold))
    elif chart.y_floor is not None:
        top = max([values.max(), *chart.levels])
        if top > chart.y_floor:
            span = top - chart.y_floor
            axes.set_ylim(chart.y_floor - 0.12 * span, top + 0.04 * span)


def _log_ticks(axis: Any, formatter: ticker.Formatter, densest: float) -> None:
    """Ticks at 1, 2 and 5 where the axis spans up to `densest` decades."""
    axis.axes.autoscale_view()
    low, high = axis.get_view_interval()
    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high <= low * 10**densest * 2 else (1,)))
    axis.set_major_formatter(formatter)
    axis.set_minor_locator(ticker.NullLocator())


def _draw_ranks(figure: Figure, chart: RankChart) -> None:
    count = len(chart.algorithms)
    order = np.argsort(next(iter(chart.ranks.values())), kind="stable")
    labels = [_text(chart.algorithms[index], 44) for index in order]
    figure.set_size_inches(
        _WIDTH, 1.3 + count * (0.14 + 0.14 * max(label.count("\n") + 1 for label in labels))
    )
    axes = figure.subplots()
    entries = []
    for slot, (measure, ranks) in enumerate(chart.ranks.items()):
        rows = np.arange(count) + 0.25 * (slot - (len(chart.ranks) - 1) / 2)
        entries.append((axes.plot(ranks[order], rows, _MARKERS[slot], color=_COLOURS[slot])[0], measure))
    axes.set_yticks(range(count), labels)
    axes.set(xlim=(0.8, count + 0.2), ylim=(count - 0.5, -0.5), xlabel=chart.x_label)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    axes.grid()
    _legend(axes, entries)


def _legend(axes: Axes, entries: Sequence[tuple[Any, str]]) -> None:
    """Above the axes, where it hides no data."""
    if not entries:
        return
    labels = [_text(label, 48) for _, label in entries]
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


def _text(text: str, width: int) -> str:
    drawable = "".join(c if ord(c) in _glyphs() else code_point(c) for c in one_line(text))
    return textwrap.fill(drawable, width, break_on_hyphens=False)


@functools.cache
def _glyphs() -> frozenset[int]:
    return frozenset(font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap())
