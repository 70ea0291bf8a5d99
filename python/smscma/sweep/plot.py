"""A figure of one or more sweeps."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis import union_bound
from ..files import StrPath
from ..model import ChannelModel, System
from ..model.limits import SNR_DB
from .columns import from_rows
from .results import Results
from .row import Row
from .table import read_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AXIS_NAMES = {
    "snr_db": "SNR, Es/σ² (dB)",
    "ebn0_db": "Eb/N0 (dB)",
    "ber": "Bit error rate",
    "ser": "Symbol error rate",
    "antenna_ber": "Error rate of antenna bits",
    "codeword_ber": "Error rate of codeword bits",
    "gmi": "Achievable rate per user (bit/symbol)",
    "seconds_per_symbol": "Time per symbol (s)",
}
_DASHES = ("-", "--", "-.", (0, (1, 1)), (0, (6, 2, 1, 2, 1, 2)))
_MOST_CURVES = 72  # then colour and marker repeat
_LONGEST_NAME = 70
_BOUND_POINTS = 25


@dataclass(frozen=True)
class _Source:
    name: str
    rows: list[dict[str, Any]]
    axis: str
    results: Results | None = None  # None for a table from another program


def plot_results(
    results: Results | StrPath | Iterable[Results | StrPath],
    out: StrPath | None = None,
    *,
    x: str | None = None,
    y: str = "ber",
    labels: Sequence[str] = (),
    title: str = "",
    bound: bool = False,
) -> Figure:
    """Draws results or result files, and saves the figure if `out` is given.

    x: "snr_db" or "ebn0_db"; by default, as the first sweep was asked for.
    y: any column of numbers, such as "ser", "gmi" or "ber_user_0".
    labels: one for each of `results`, in place of their own labels or file names.
    bound: also draw the union bound on ML's BER.
    """
    from ..plotting import check_figure_path, literal, new_figure, save_figure

    if out is not None:
        check_figure_path(out)
    sources = _sources(results, labels)
    x = x or sources[0].axis
    if x not in ("snr_db", "ebn0_db"):
        raise ValueError(f"x must be snr_db or ebn0_db, got {x!r}")
    if bound and y != "ber":
        raise ValueError(f"the union bound is on ber, so it cannot be drawn with {y}")

    figure, (axes,) = new_figure()
    axes.set_yscale("linear" if y.startswith("gmi") else "log")
    lines = _draw_curves(axes, sources, x, y)
    if bound:
        lines += _draw_bounds(axes, sources, x)
    axes.set(xlabel=_AXIS_NAMES[x], ylabel=_AXIS_NAMES.get(y, literal(y)))
    if len(sources) == 1 and (labels or (sources[0].results and sources[0].results.label)):
        title = title or sources[0].name
    axes.set_title(literal(_shortened(title, 200)), wrap=True)
    legend = axes.legend(
        handles=lines,
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        frameon=False,
        fontsize="small",
        ncol=math.ceil(len(lines) / 20),
    )
    figure.set_figwidth(5.6 + legend.get_window_extent().width / figure.dpi)
    if out is not None:
        save_figure(figure, out)
    return figure


def _draw_curves(axes: Any, sources: list[_Source], x: str, y: str) -> list[Any]:
    """Colours tell detectors apart and dashes sweeps, unless each sweep has just one curve."""
    from ..plotting.curves import Curve, arrow_key, draw_curve

    groups = [_by_detector(source, x, y) for source in sources]
    if (count := sum(map(len, groups))) > _MOST_CURVES:
        raise ValueError(f"a figure is limited to {_MOST_CURVES} curves, got {count}")
    detectors = list(dict.fromkeys(row["detector"] for source in sources for row in source.rows))
    lines, arrows = [], False
    for place, (source, group) in enumerate(zip(sources, groups, strict=True)):
        for detector, rows in group.items():
            columns = [x, y, "ber_low", "ber_high"] if y == "ber" else [x, y]
            values = [[row.get(column, math.nan) for row in rows] for column in columns]
            name = _shortened(detector)
            name = f"{_shortened(source.name)}: {name}" if len(sources) > 1 else name
            if count == len(sources):
                lines.append(draw_curve(axes, Curve(name, *values), place))
            else:
                style, dashes = detectors.index(detector), _DASHES[place % len(_DASHES)]
                lines.append(draw_curve(axes, Curve(name, *values), style, dashes))
            arrows |= y == "ber" and any(not row[y] and row.get("ber_high") for row in rows)
    if axes.get_yscale() == "log" and not axes.dataLim.y1 > 0:
        axes.set_yscale("linear")  # nothing but zeros
    return [*lines, arrow_key()] if arrows else lines


def _draw_bounds(axes: Any, sources: list[_Source], x: str) -> list[Any]:
    from ..plotting.curves import draw_bound

    lines = []
    drawn: set[tuple[System, float]] = set()
    first, last = axes.dataLim.intervalx
    margin = 1 if first == last else 0
    span = np.linspace(first - margin, last + margin, _BOUND_POINTS)
    for source in sources:
        if source.results is None:
            raise ValueError(f"the union bound needs a system, and {source.name} states none")
        _check_bound(source.results.channel)
        system = source.results.system
        offset = source.results._scenario.snr_over_ebn0_db if x == "ebn0_db" else 0
        if (system, offset) not in drawn:
            name = f"{_shortened(source.name)}: " if len(sources) > 1 else ""
            dashes = (0, (1, 1.5 + 2 * len(drawn)))
            bound = union_bound(system, span + offset)
            lines.append(draw_bound(axes, span, bound, f"{name}union bound on ML", dashes))
            drawn.add((system, offset))
    return lines


def _check_bound(channel: ChannelModel) -> None:
    """Block fading leaves the mean BER as it is."""
    if channel != ChannelModel(block_length=channel.block_length):
        raise ValueError(
            "the union bound holds only for independent Rayleigh fading, known exactly"
        )


def _by_detector(source: _Source, x: str, y: str) -> dict[str, list[dict[str, Any]]]:
    for column in (x, y):
        if not any(isinstance(row.get(column), int | float) for row in source.rows):
            advice = ": run the sweep with --gmi" if column.startswith("gmi") else ""
            raise ValueError(f"{source.name} has no numbers in a column {column}{advice}")
    curves: dict[str, list[dict[str, Any]]] = {}
    for row in source.rows:
        if row.get(y) is not None and row.get(x) is not None:
            curves.setdefault(row["detector"], []).append(row)
    return {detector: sorted(rows, key=lambda row: row[x]) for detector, rows in curves.items()}


def _sources(given: Any, labels: Sequence[str]) -> list[_Source]:
    items = [given] if isinstance(given, Results | str | PathLike) else list(given)
    names = [labels] if isinstance(labels, str) else list(labels)
    if not items:
        raise ValueError("there are no results to draw")
    if names and len(names) != len(items):
        raise ValueError(f"give one label for each of the {len(items)} sweeps, got {len(names)}")
    stems = [
        f"sweep {i + 1}" if isinstance(r, Results) else Path(r).stem for i, r in enumerate(items)
    ]
    return [
        _source(item, name, stem if stems.count(stem) == 1 else str(item))
        for item, name, stem in zip(items, names or [""] * len(items), stems, strict=True)
    ]


def _source(item: Results | StrPath, label: str, fallback: str) -> _Source:
    if not isinstance(item, Results):
        rows = read_table(item)
        if not rows[0].has("format_version"):
            axis = "snr_db" if rows[0].has("snr_db") else "ebn0_db"
            return _Source(label or fallback, [_foreign(row) for row in rows], axis)
        item = from_rows(rows)
    return _Source(label or item.label or fallback, item.rows(), item.axis, item)


def _foreign(row: Row) -> dict[str, Any]:
    """A row of a table that holds only curves, such as figures typed in from a paper."""
    columns = [*_AXIS_NAMES, "ber_low", "ber_high"]
    cells = {name: row.real(name, SNR_DB) for name in columns if row.has(name) and row.text(name)}
    for name in ("ber", "ber_low", "ber_high", "ser"):
        if not 0 <= cells.get(name, 0) <= 1:
            raise row.error(f"{name} must lie in 0…1, got {cells[name]:g}")
    if not (cells.keys() & {"snr_db", "ebn0_db"} and row.text("detector")):
        raise row.error("a row needs a detector and an SNR")
    return {"detector": row.text("detector"), **cells}


def _shortened(text: str, length: int = _LONGEST_NAME) -> str:
    return text if len(text) <= length else f"{text[: length // 2]}…{text[1 - length // 2 :]}"
