"""Curves against SNR, with their intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.path import Path
from numpy.typing import ArrayLike

from .style import COLORS, MARKERS, literal

# A bar at the point, and an arrow down from it.
_STROKES = [(-0.3, 0), (0.3, 0), (0, 0), (0, -1), (-0.25, -0.6), (0, -1), (0.25, -0.6), (0, -1)]
_ARROW: dict[str, Any] = {
    "marker": Path(_STROKES, [Path.MOVETO, Path.LINETO] * 4),
    "markersize": 18,
    "markerfacecolor": "none",
}


@dataclass(frozen=True)
class Curve:
    """The points of one curve, and perhaps the ends of their intervals."""

    label: str
    x: Sequence[float]
    y: Sequence[float]
    low: Sequence[float] | None = None
    high: Sequence[float] | None = None


def draw_curve(axes: Any, curve: Curve, style: int, dashes: Any = "-") -> Any:
    """Draws in the `style`-th colour and marker, and returns the line for a legend.

    A logarithmic axis has no place for zero, so there an arrow hangs from the upper bound.
    """
    color, marker = COLORS[style % len(COLORS)], MARKERS[style % len(MARKERS)]
    x, y = np.array(curve.x, float), np.array(curve.y, float)
    zero = (y <= 0) & (axes.get_yscale() == "log")
    y[zero] = np.nan
    # Hollow markers let curves that coincide show through each other.
    look = {"linewidth": 1.3, "markersize": 5, "markerfacecolor": "none", "linestyle": dashes}
    (line,) = axes.plot(x, y, color=color, marker=marker, label=literal(curve.label), **look)
    if curve.low is not None and curve.high is not None:
        low, high = np.array(curve.low, float), np.array(curve.high, float)
        known = ~zero & np.isfinite(low + high)
        axes.vlines(x[known], low[known], high[known], color=color, linewidth=0.9)
        bounded = zero & (high > 0)
        axes.plot(x[bounded], high[bounded], color=color, linestyle="none", **_ARROW)
    return line


def draw_bound(
    axes: Any, x: ArrayLike, bound: ArrayLike, label: str, dashes: Any = ":", color: str = "0.3"
) -> Any:
    """Draws a bound, inside the limits that the curves have set."""
    axes.set_ylim(axes.get_ylim())
    (line,) = axes.plot(
        x, bound, color=color, linestyle=dashes, linewidth=1.2, label=literal(label)
    )
    return line


def arrow_key() -> Any:
    """The legend's entry for points without errors."""
    return Line2D([], [], color="0.3", linestyle="none", label="no errors: upper bound", **_ARROW)
