"""What all kinds of figure share: colours, text and scales."""

import functools
import math
import textwrap
from typing import Any

import numpy as np
from matplotlib import font_manager, ticker
from numpy.typing import NDArray

from fwpa.analysis.render.text import code_point, one_line

# Okabe and Ito's colours without the pale yellow; the two that look grey to deuteranopes come last.
COLOURS = ("#E69F00", "#0072B2", "#000000", "#D55E00", "#56B4E9", "#009E73", "#CC79A7")
WIDTH = 7.2


def drawable(text: str, width: int) -> str:
    known = "".join(c if ord(c) in _glyphs() else code_point(c) for c in one_line(text))
    return textwrap.fill(known, width, break_on_hyphens=False)


def plain_numbers() -> ticker.Formatter:
    return ticker.FuncFormatter(lambda value, _: f"{value:,.10g}".replace("-", "−"))


def widen_small_values(axis: Any, values: NDArray[np.float64]) -> None:
    """Makes `axis` logarithmic if its positive `values` span enough for that to help."""
    values = values[np.isfinite(values)]
    positive = values[values > 0]
    if not len(positive) or positive.max() <= 4 * positive.min():
        return
    set_scale, set_limits = (getattr(axis.axes, f"set_{axis.axis_name}{what}") for what in ("scale", "lim"))
    if len(positive) == len(values):
        set_scale("log")
        log_ticks(axis, densest=3.0)
    else:
        # Linear near zero, which a logarithm cannot show.
        threshold = 10 ** math.ceil(math.log10(max(positive.min(), positive.max() / 1e4)))
        set_scale("symlog", linthresh=threshold, linscale=0.6)
        axis.set_major_formatter(plain_numbers())
        set_limits(min(values.min() * 1.2, -0.08 * threshold), max(positive.max() * 1.3, threshold))


def log_ticks(axis: Any, densest: float) -> None:
    """Ticks at 1, 2 and 5 where the axis spans up to `densest` decades."""
    axis.axes.autoscale_view()
    low, high = axis.get_view_interval()
    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high <= low * 10**densest * 2 else (1,)))
    axis.set_major_formatter(plain_numbers())
    axis.set_minor_locator(ticker.NullLocator())


@functools.cache
def _glyphs() -> frozenset[int]:
    return frozenset(font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap())
