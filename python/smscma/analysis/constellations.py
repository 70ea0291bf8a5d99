"""A picture of a codebook. Importing this module imports Matplotlib."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..model import Codebook
from ..plotting import COLORS, MARKERS, literal, new_figure

_MOST_RESOURCES = 64
_MOST_LABELS = 24  # on one panel
_SAME_PLACE = 0.04  # points this close, relative to the axes, share a label


def check_drawable(codebook: Codebook) -> None:
    resources = len(codebook.graph)
    if resources > _MOST_RESOURCES:
        raise ValueError(f"a picture is limited to {_MOST_RESOURCES} resources, got {resources}")


def constellation_figure(codebook: Codebook | Mapping[str, Codebook], title: str = "") -> Figure:
    """A panel per resource with its users' points, numbered by codeword where there is room.

    Several codebooks of one size stand below each other at one scale, headed by their keys.
    """
    codebooks = {"": codebook} if isinstance(codebook, Codebook) else codebook
    first = next(iter(codebooks.values()))
    check_drawable(first)
    resources = len(first.graph)
    rows = math.ceil(resources / max(5, math.sqrt(resources)))
    columns = math.ceil(resources / rows)
    size = (2.7 * columns + 0.5, 2.9 * rows * len(codebooks) + 0.7)
    figure, panels = new_figure(rows * len(codebooks), columns, size, sharex=True, sharey=True)
    reach = 1.3 * max(np.abs(each.array.view(float)).max() for each in codebooks.values())
    lines: dict[int, Any] = {}
    places = itertools.product(codebooks.items(), range(rows * columns))
    for axes, ((heading, drawn), resource) in zip(panels, places, strict=True):
        if resource < resources:
            lines |= _draw_resource(axes, drawn, resource, reach)
            axes.set_title(f"{heading}, resource {resource}" if heading else f"Resource {resource}")
        else:
            axes.set_visible(False)
    figure.supxlabel("Real part", fontsize=10)
    figure.supylabel("Imaginary part", fontsize=10)
    figure.suptitle(literal(title))
    keys = [lines[user] for user in sorted(lines)]
    legend = figure.legend(
        handles=keys, loc="center right", frameon=False, ncol=math.ceil(len(keys) / (11 * rows))
    )
    width = size[0] + legend.get_window_extent().width / figure.dpi + 0.2
    figure.set_figwidth(width)
    figure.set_layout_engine("constrained", rect=(0, 0, size[0] / width, 1))
    return figure


def _draw_resource(axes: Any, codebook: Codebook, resource: int, reach: float) -> dict[int, Any]:
    """Draws one resource's points, and returns each user's line for the legend."""
    users = np.flatnonzero(codebook.graph[resource])
    lines = {}
    for user in users:
        points = codebook.array[user, resource]
        style = {"color": COLORS[user % len(COLORS)], "marker": MARKERS[user % len(MARKERS)]}
        (lines[user],) = axes.plot(
            points.real, points.imag, ls="", mfc="none", label=f"user {user}", **style
        )
    if len(users) * codebook.array.shape[2] <= _MOST_LABELS:
        labels: dict[complex, list[str]] = {}
        for (_, codeword), point in np.ndenumerate(codebook.array[users, resource]):
            near = (place for place in labels if abs(place - point) < _SAME_PLACE * reach)
            labels.setdefault(next(near, point), []).append(str(codeword))
        for point, codewords in labels.items():
            text, where = ",".join(dict.fromkeys(codewords)), (point.real, point.imag)
            axes.annotate(text, where, (4, 3), textcoords="offset points", fontsize=7)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect=1)
    return lines
