"""Draws a chart."""

import re
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from ..files import StrPath, check_writable
from .bounds import Progress, union_bounds
from .chart import Chart, Series
from .crossing import checked_rate
from .curves import Curve, arrow_key, draw_bound, draw_curve
from .legend import finish
from .look import Limits, Look, pens
from .sources import AXES
from .style import MARKERS, check_figure_path, literal, new_figure, save_figure
from .wording import phrase, short_spellings, shortened, shown, title_of

_MOST_TICKS = 12
_FORMULA = re.compile(r"theor|analy|exact|bound|asympt|closed", re.I)
_LEAST_COUNTED = 1e-12  # no simulation counts an error rate below this


def draw(chart: Chart, out: StrPath | None, look: Look, progress: Progress | None = None) -> Figure:
    """The chart's figure, which is also saved if `out` is given."""
    if out is not None:
        check_figure_path(out)
        check_writable(out)
    level = None if look.at is None else checked_rate(chart, look.at)
    figure, (axes,) = new_figure()
    axes.set_yscale(look.yscale or ("linear" if chart.is_linear else "log"))
    places = _Places(chart)
    lines = _draw_curves(axes, chart, places, look)
    if level is not None:
        axes.axhline(level, color="0.45", linewidth=0.7, zorder=1)
    _end_near_counts(axes, chart, level)
    if look.bound:
        lines += _draw_bounds(axes, chart, places, lines, progress or (lambda share, text: None))
    places.mark(axes)
    _set_limits(axes, "x", look.xlim)
    _set_limits(axes, "y", look.ylim)
    _set_titles(axes, chart, look)
    finish(figure, axes, lines, len(chart.curves), look)
    if out is not None:
        save_figure(figure, out, *((600, True) if look.style == "column" else ()))
    return figure


class _Places:
    """Where the values of x lie. Names stand side by side, in the order of the file."""

    def __init__(self, chart: Chart) -> None:
        values = dict.fromkeys(x for curve in chart.curves for x in curve.xs if x is not None)
        self.are_names = any(isinstance(value, str) for value in values)
        self._ticks = {v: place if self.are_names else v for place, v in enumerate(values)}
        self._is_setting = chart.x not in AXES
        self._beside = {
            x: [phrase(name, sample.varied[name]) for name in chart.paired]
            for curve in chart.curves
            for x, sample in zip(curve.xs, curve.samples, strict=True)
            if x is not None
        }

    def of(self, xs: Sequence[Any]) -> list[float]:
        """The places of a curve's points. A curve that does not depend on x lies at both ends."""
        if xs[0] is None:
            return [end(self._ticks.values(), default=0) for end in (min, max)]
        return [self._ticks.get(x, x) for x in xs]

    def mark(self, axes: Any) -> None:
        """Gives a setting's axis its scale, and a tick at each value."""
        ticks = list(self._ticks.values())
        if not (self._is_setting and ticks):
            axes.locator_params("x", steps=[1, 2, 5, 10])  # whole decibels, rather than 2.5
            return
        if self.are_names:
            axes.set_xlim(-0.5, len(ticks) - 0.5)
        elif 0 < 30 * min(ticks) < max(ticks):
            axes.set_xscale("log")
            axes.tick_params("x", which="minor", bottom=False, labelbottom=False)
        if self.are_names or len(ticks) <= _MOST_TICKS:
            short = short_spellings(value for value in self._ticks if isinstance(value, str))
            lines = ([shown(short.get(x, x)), *self._beside[x]] for x in self._ticks)
            labels = ["\n".join(map(literal, each)) for each in lines]
            slant = {"rotation": 30, "ha": "right"} if len("".join(labels)) > 36 else {}
            axes.set_xticks(ticks, labels, **slant)


def _draw_curves(axes: Any, chart: Chart, places: _Places, look: Look) -> list[Any]:
    """Returns the legend's lines."""
    lines, has_arrows = [], False
    for curve, name, pen in zip(chart.curves, chart.names, pens(chart, look), strict=True):
        xs, is_level = places.of(curve.xs), curve.xs[0] is None
        ys, lows, highs = (curve.values(end) * (1 + is_level) for end in ("", "_low", "_high"))
        if axes.get_yscale() == "log":
            highs = [high if y or look.arrows else 0 for y, high in zip(ys, highs, strict=True)]
            has_arrows |= any(not y and high > 0 for y, high in zip(ys, highs, strict=True))
        # There is nothing between two names for a line to show.
        dashes = "none" if places.are_names and not is_level else pen.dashes
        lines.append(draw_curve(axes, Curve(name, xs, ys, lows, highs), pen.color, dashes))
        is_bare = is_level and xs[0] != xs[1]
        lines[-1].set_marker("none" if is_bare else MARKERS[pen.marker % len(MARKERS)])
    if axes.get_yscale() == "log" and not axes.dataLim.y1 > 0:
        axes.set_yscale("linear")  # nothing but zeros
    return [*lines, arrow_key()] if has_arrows else lines


def _end_near_counts(axes: Any, chart: Chart, level: float | None) -> None:
    """A formula may fall by many decades more than any count. It then leaves the axes."""
    counted = [curve for curve in chart.curves if not _is_formula(curve)]
    ends = (curve.values(end) for curve in counted for end in ("", "_low", "_high"))
    values = [value for end in ends for value in end if value > 0]
    if values and len(counted) < len(chart.curves) and axes.get_yscale() == "log":
        foot = min([*values, level or 1]) / 10
        if axes.dataLim.minposy < foot:
            axes.set_ylim(foot, 2 * axes.dataLim.y1)


def _is_formula(curve: Series) -> bool:
    is_too_low = any(0 < value < _LEAST_COUNTED for value in curve.values())
    name = curve.samples[0].name or curve.traits.values["source"]
    return bool(curve.source.table and (is_too_low or _FORMULA.search(name)))


def _draw_bounds(
    axes: Any, chart: Chart, places: _Places, curves: list[Any], progress: Progress
) -> list[Any]:
    bounds = union_bounds(chart, progress)
    colors = [curves[bound.curve].get_color() for bound in bounds]
    is_coloured = len(set(colors)) == len(bounds) > 1
    lines = []
    for place, (name, _, xs, values) in enumerate(bounds):
        look = ((0, (1, 1.5)), colors[place]) if is_coloured else ((0, (1, 1.5 + 2 * place)),)
        values = [*values] * (2 if xs[0] is None else 1)
        lines.append(draw_bound(axes, places.of(xs), values, name, *look))
        if places.are_names:
            lines[-1].set(linestyle="none", marker="_", markersize=16)
            axes.autoscale(axis="y")
    return lines


def _set_limits(axes: Any, axis: str, limits: Limits | None) -> None:
    if limits is None:
        return
    least = min((end for end in limits if end is not None), default=1)
    if least <= 0 and getattr(axes, f"get_{axis}scale")() == "log":
        raise ValueError(f"{axis}lim must be above 0 on a logarithmic axis, got {least:g}")
    axes.set(**{f"{axis}lim": tuple(limits)})
    low, high = getattr(axes, f"get_{axis}lim")()
    if low > high:  # Matplotlib has turned the axis round
        raise ValueError(f"{axis}lim would run from {low:g} down to {high:g}: give both its ends")


def _set_titles(axes: Any, chart: Chart, look: Look) -> None:
    first, *others = chart.sources
    columns = dict.fromkeys(curve.y for curve in chart.curves if curve.source is first)
    y = title_of(chart.y) if len(columns) == 1 else ", ".join(columns)
    axes.set_xlabel(literal(title_of(chart.x) if look.xlabel is None else look.xlabel))
    axes.set_ylabel(literal(shortened(y) if look.ylabel is None else look.ylabel))
    label = first.label if look.style == "screen" and not others else ""  # a paper has its caption
    axes.set_title(literal(shortened(look.title or label, 200)), wrap=True)
