"""Draws EXIT charts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..files import StrPath
from .style import COLORS, MARKERS, literal, new_figure, save_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKS = 10  # on a curve
_KEY = "0.45"  # the grey of the legend's sample of a path


def draw_transfer(charts: Sequence[Any], out: StrPath | None, title: str, style: str) -> Figure:
    """One figure for charts of one code, each with the fields of `analysis.ExitChart`.

    The decoder's curve has its axes swapped, so that each round is one step between the curves.
    """
    from matplotlib.lines import Line2D

    from .legend import finish
    from .look import Look

    look = Look(title, style, ylim=(0, 1))
    figure, (axes,) = new_figure()
    lines = []
    for place, chart in enumerate(charts):
        color, marker = COLORS[place % len(COLORS)], MARKERS[place % len(MARKERS)]
        name = literal(f"{chart.detector_name}, {chart.snr_db:.3g} dB")
        marks = {"marker": marker, "markevery": max(len(chart.prior) // _MARKS, 1), "ms": 4.5}
        lines += axes.plot(chart.prior, chart.detector, color=color, label=name, **marks)
        detected, decoded = chart.path.repeat(2, axis=0).T
        axes.plot(np.r_[0, decoded[:-1]], detected, ":", color=color, linewidth=1.2)
    first = charts[0]
    # The legend avoids only lines that have a marker, so this one gets an empty one.
    lines += axes.plot(first.decoder, first.prior, "k--", marker="", label=literal(first.code_name))
    lines.append(Line2D([], [], ls=":", color=_KEY, linewidth=1.2, label="measured rounds"))
    axes.set(xlim=(-0.01, 1.01), ylim=(0, 1), title=literal(title))
    axes.set_xlabel("Information from decoder to detector")
    axes.set_ylabel("Information from detector to decoder")
    finish(figure, axes, lines, len(charts), look)
    if out is not None:
        save_figure(figure, out, *((600, True) if style == "column" else ()))
    return figure
