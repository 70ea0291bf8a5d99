"""Sizes a figure for the screen or a paper's column, and finds its legend a place."""

import math
import textwrap
from typing import Any

from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from .look import Look

_COLUMN_INCHES, _COLUMN_POINTS = (3.5, 2.8), 8  # IEEE's column, and its size of type in figures
_COLUMN_LETTERS = 54  # in a line of its legend
_GAP = 0.04  # inches above a legend that stands under the axes
_MOST_INSIDE = 6  # curves in a column's legend, unless the user asks for it inside
_MOST_LOWERINGS = 6
_PLACES = ("upper right", "lower left", "lower right", "upper left", "best")
_DASHED_HANDLE = 4  # in letters' heights: a whole dash and dot show on each side of the marker


def finish(figure: Figure, axes: Any, lines: list[Any], curves: int, look: Look) -> None:
    """Gives the figure its size, and a legend of `lines`, of which the first are the curves."""
    is_column = look.style == "column"
    entries: dict[str, Any] = {"handles": lines, "fontsize": "small"}
    if any(line.get_linestyle() not in ("-", "None") for line in lines):
        entries["handlelength"] = _DASHED_HANDLE
    if is_column:
        _shrink_to_column(figure, axes, lines)
        entries |= {"fontsize": _COLUMN_POINTS - 1.5, "labelspacing": 0.25}
    if look.legend == "none":
        return
    if look.legend == "inside" or (not look.legend and is_column and curves <= _MOST_INSIDE):
        limits = axes.get_ylim()
        if _inside(figure, axes, entries, look) or look.legend:
            return
        axes.set_ylim(limits)
    (_below if is_column else _beside)(figure, axes, entries)


def _shrink_to_column(figure: Figure, axes: Any, lines: list[Any]) -> None:
    figure.set_size_inches(*_COLUMN_INCHES)
    for spine in axes.spines.values():
        spine.set(visible=True, linewidth=0.6)
    axes.tick_params(which="both", labelsize=_COLUMN_POINTS, direction="in", width=0.6)
    for text in (axes.xaxis.label, axes.yaxis.label, axes.title):
        text.set_fontsize(_COLUMN_POINTS)
    for line in {*axes.lines, *lines}:
        line.set(linewidth=0.75 * line.get_linewidth(), markersize=0.75 * line.get_markersize())
        line.set_markeredgewidth(0.75)
    for line in lines:
        line.set_label(textwrap.fill(line.get_label(), _COLUMN_LETTERS))


def _beside(figure: Figure, axes: Any, entries: dict[str, Any]) -> None:
    """The legend stands to the right of the axes, and the figure grows wider to hold it."""
    columns = math.ceil(len(entries["handles"]) / 20)
    legend = axes.legend(
        loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, ncol=columns, **entries
    )
    figure.set_figwidth(5.6 + legend.get_window_extent().width / figure.dpi)


def _below(figure: Figure, axes: Any, entries: dict[str, Any]) -> None:
    """The legend stands under the axes in as many columns as fit, and the figure grows taller."""
    figure.draw_without_rendering()
    drop = (axes.bbox.y0 - axes.xaxis.label.get_window_extent().y0) / figure.dpi + _GAP
    under = axes.transAxes + ScaledTranslation(0, -drop, figure.dpi_scale_trans)
    for columns in (4, 3, 2, 1):
        legend = axes.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=blended_transform_factory(figure.transFigure, under),
            frameon=False,
            borderpad=0,
            columnspacing=1.2,
            ncol=columns,
            **entries,
        )
        width, height = legend.get_window_extent().size / figure.dpi
        if width < figure.get_figwidth() - 0.15:
            break
    figure.set_figheight(figure.get_figheight() + height + _GAP)


def _inside(figure: Figure, axes: Any, entries: dict[str, Any], look: Look) -> bool:
    """Puts the legend in the axes, and says whether it then hides no curve and no bar.

    The foot of the axes is lowered to make room, unless the user has set it.
    """
    paths = [line.get_path() for line in axes.lines if line.get_marker() != "None"]
    paths += [path for bars in axes.collections for path in bars.get_paths()]

    def is_clear_at(place: str) -> bool:
        # It is opaque, as EPS has no transparency.
        legend = axes.legend(loc=place, framealpha=1, edgecolor="0.86", fancybox=False, **entries)
        legend.set_in_layout(False)  # a long one would squeeze the axes
        box = legend.get_window_extent().padded(3)
        drawn = map(axes.transData.transform_path, paths)
        hides = any(p.intersects_bbox(box, False) or box.count_contains(p.vertices) for p in drawn)
        return not hides and box.width < axes.bbox.width

    for _ in range(_MOST_LOWERINGS):
        figure.draw_without_rendering()
        if any(map(is_clear_at, _PLACES)):
            return True
        if look.ylim is not None and look.ylim[0] is not None:
            break
        to_data = axes.transAxes + axes.transData.inverted()
        axes.set_ylim(bottom=to_data.transform((0, -0.15))[1])
    return False
