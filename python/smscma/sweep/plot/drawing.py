"""Draws a chart. Matplotlib is imported only here, and only when it is needed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ...files import StrPath, check_writable
from .bounds import Progress, union_bounds
from .chart import Chart, differing, named, shortened, shown
from .crossing import checked_rate
from .sample import AXES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STYLES = ("screen", "column")

_AXIS_NAMES = {
    "snr_db": "SNR, Es/σ² (dB)",
    "ebn0_db": "Eb/N0 (dB)",
    "rx_antennas": "Receive antennas",
    "tx_antennas": "Transmit antennas",
    "ber": "Bit error rate",
    "fer": "Frame error rate",
    "ser": "Symbol error rate",
    "antenna_ber": "Error rate of antenna bits",
    "codeword_ber": "Error rate of codeword bits",
    "gmi": "Achievable rate per user (bit/symbol)",
    "seconds_per_symbol": "Time per symbol (s)",
}
_DASHES = ("-", "--", "-.", (0, (1, 1)), (0, (6, 2, 1, 2, 1, 2)))
_MOST_TICKS = 12
_MOST_LOWERINGS = 6
_COLUMN_INCHES, _COLUMN_POINTS = (3.5, 2.8), 8  # IEEE's column, and its size of type in figures


def draw(
    chart: Chart,
    out: StrPath | None,
    *,
    title: str,
    bound: bool,
    progress: Progress | None,
    at: float | None,
    style: str,
) -> Figure:
    from ...plotting import check_figure_path, literal, new_figure, save_figure

    if style not in STYLES:
        raise ValueError(f"style must be {' or '.join(STYLES)}, got {style!r}")
    if out is not None:
        check_figure_path(out)
        check_writable(out)
    level = None if at is None else checked_rate(chart, at)
    figure, (axes,) = new_figure()
    axes.set_yscale("linear" if chart.y.startswith("gmi") else "log")
    places = _Places(chart)
    lines = _draw_curves(axes, chart, places)
    if level is not None:
        axes.axhline(level, color="0.45", linewidth=0.7, zorder=1)
    if bound:
        lines += _draw_bounds(axes, chart, places, lines, progress or (lambda share, text: None))
    places.mark(axes)
    x, y = (_AXIS_NAMES.get(name, literal(name)) for name in (chart.x, chart.y))
    axes.set(xlabel=x, ylabel=y)
    first, *others = chart.sources
    if style == "screen" and first.is_labelled and not others:  # a paper has its caption
        title = title or first.name
    axes.set_title(literal(shortened(title, 200)), wrap=True)
    (_fit_column if style == "column" else _fit_screen)(figure, axes, lines)
    if out is not None:
        save_figure(figure, out, *((600, True) if style == "column" else ()))
    return figure


class _Places:
    """Where the values of x lie. Names stand side by side, in the order of the file."""

    def __init__(self, chart: Chart) -> None:
        values = dict.fromkeys(x for curve in chart.curves for x in curve.xs if x is not None)
        self.are_names = any(isinstance(value, str) for value in values)
        self._ticks = {v: place if self.are_names else v for place, v in enumerate(values)}
        self._is_setting = chart.x not in AXES

    def of(self, xs: Sequence[Any]) -> list[float]:
        """What does not depend on x lies at both ends."""
        if xs[0] is None:
            return [end(self._ticks.values(), default=0) for end in (min, max)]
        return [self._ticks.get(x, x) for x in xs]

    def mark(self, axes: Any) -> None:
        from ...plotting import literal

        ticks = list(self._ticks.values())
        if not (self._is_setting and ticks):
            return
        if self.are_names:
            axes.set_xlim(-0.5, len(ticks) - 0.5)
        elif 0 < 30 * min(ticks) < max(ticks):
            axes.set_xscale("log")
            axes.tick_params("x", which="minor", bottom=False, labelbottom=False)
        if self.are_names or len(ticks) <= _MOST_TICKS:
            labels = [literal(shown(value)) for value in self._ticks]
            slant = {"rotation": 30, "ha": "right"} if len("".join(labels)) > 36 else {}
            axes.set_xticks(ticks, labels, **slant)


def _draw_curves(axes: Any, chart: Chart, places: _Places) -> list[Any]:
    from ...plotting.curves import Curve, arrow_key, draw_curve

    lines, has_arrows = [], False
    for curve, name, (color, dashes) in zip(
        chart.curves, chart.names(), _looks(chart), strict=True
    ):
        xs, is_level = places.of(curve.xs), curve.xs[0] is None
        ys, lows, highs = (
            [math.nan if value is None else value for value in curve.column(chart.y + end)]
            * (2 if is_level else 1)
            for end in ("", "_low", "_high")
        )
        if places.are_names and not is_level:
            dashes = "none"  # there is nothing between two names
        lines.append(draw_curve(axes, Curve(name, xs, ys, lows, highs), color, dashes))
        if is_level and xs[0] != xs[1]:
            lines[-1].set_marker("none")
        has_arrows |= any(not y and high > 0 for y, high in zip(ys, highs, strict=True))
    if axes.get_yscale() == "log" and not axes.dataLim.y1 > 0:
        axes.set_yscale("linear")  # nothing but zeros
    return [*lines, arrow_key()] if has_arrows else lines


def _looks(chart: Chart) -> list[tuple[int, Any]]:
    """Colours tell detectors apart, or else the first thing that differs. Dashes tell the rest."""
    keys = sorted(differing(c.traits for c in chart.curves), key=lambda key: key != "detector")
    colors = _numbered([curve.traits.get(keys[0]) if keys else None for curve in chart.curves])
    dashes = _numbered([named(curve.traits, keys[1:]) for curve in chart.curves])
    if len(chart.curves) - 1 in (max(colors), max(dashes)) or max(dashes) >= len(_DASHES):
        return [(place, "-") for place in range(len(chart.curves))]
    return [(color, _DASHES[dash]) for color, dash in zip(colors, dashes, strict=True)]


def _numbered(items: list[Any]) -> list[int]:
    return list(map(list(dict.fromkeys(items)).index, items))


def _draw_bounds(
    axes: Any, chart: Chart, places: _Places, curves: list[Any], progress: Progress
) -> list[Any]:
    from ...plotting.curves import draw_bound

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


def _fit_screen(figure: Figure, axes: Any, lines: list[Any]) -> None:
    """The legend stands beside the axes, and the figure grows to hold it."""
    legend = axes.legend(
        handles=lines,
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        frameon=False,
        fontsize="small",
        ncol=math.ceil(len(lines) / 20),
    )
    figure.set_figwidth(5.6 + legend.get_window_extent().width / figure.dpi)


def _fit_column(figure: Figure, axes: Any, lines: list[Any]) -> None:
    """At its printed size, with the legend inside. It is opaque, as EPS has no transparency."""
    figure.set_size_inches(*_COLUMN_INCHES)
    for spine in axes.spines.values():
        spine.set(visible=True, linewidth=0.6)
    axes.tick_params(which="both", labelsize=_COLUMN_POINTS, direction="in", width=0.6)
    for text in (axes.xaxis.label, axes.yaxis.label, axes.title):
        text.set_fontsize(_COLUMN_POINTS)
    for line in {*axes.lines, *lines}:
        line.set(linewidth=0.75 * line.get_linewidth(), markersize=0.75 * line.get_markersize())
        line.set_markeredgewidth(0.75)
    legend = axes.legend(
        handles=lines,
        loc="best",
        fontsize=_COLUMN_POINTS - 1.5,
        labelspacing=0.25,
        framealpha=1,
        edgecolor="0.86",
        fancybox=False,
    )
    legend.set_in_layout(False)  # a long one would squeeze the axes
    _make_room(figure, axes, legend)


def _make_room(figure: Figure, axes: Any, legend: Any) -> None:
    """Lowers the foot of the axes until the legend hides no curve and no bar."""
    paths = [line.get_path() for line in axes.lines if line.get_marker() != "None"]
    paths += [path for bars in axes.collections for path in bars.get_paths()]
    for _ in range(_MOST_LOWERINGS):
        figure.draw_without_rendering()
        box = legend.get_window_extent().padded(3)
        drawn = map(axes.transData.transform_path, paths)
        if not any(p.intersects_bbox(box, False) or box.count_contains(p.vertices) for p in drawn):
            return
        to_data = axes.transAxes + axes.transData.inverted()
        axes.set_ylim(bottom=to_data.transform((0, -0.15))[1])
