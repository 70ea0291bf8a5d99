"""A figure of one or more sweeps."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis import union_bound
from ..channels import ChannelModel
from ..files import StrPath, check_writable
from ..model import System
from .results import Results
from .sources import Source, read_sources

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
# One value of the bound can take a minute, so a smooth curve joins values this far apart.
_BOUND_STEP_DB = 2
_BOUND_VALUES = (4, 25)  # at least, at most


def plot_results(
    results: Results | StrPath | Iterable[Results | StrPath],
    out: StrPath | None = None,
    *,
    x: str | None = None,
    y: str = "ber",
    labels: Sequence[str] = (),
    title: str = "",
    bound: bool = False,
    progress: Callable[[float, str], None] | None = None,
) -> Figure:
    """Draws results or result files, and saves the figure if `out` is given.

    x: "snr_db" or "ebn0_db"; by default, as the first sweep was asked for.
    y: any column of numbers, such as "ser", "gmi" or "ber_user_0".
    labels: one for each of `results`, in place of their own labels or file names.
    bound: also draw the union bound on ML's BER.
    progress: is called with the share done and a line of text, while the bound is worked out.
    """
    from ..plotting import check_figure_path, literal, new_figure, save_figure

    if out is not None:
        check_figure_path(out)
        check_writable(out)
    sources = read_sources(results, labels, y)
    x = x or sources[0].axis
    if x not in ("snr_db", "ebn0_db"):
        raise ValueError(f"x must be snr_db or ebn0_db, got {x!r}")
    if bound and y != "ber":
        raise ValueError(f"the union bound is on ber, so it cannot be drawn with {y}")

    figure, (axes,) = new_figure()
    axes.set_yscale("linear" if y.startswith("gmi") else "log")
    lines = _draw_curves(axes, sources, x, y)
    if bound:
        lines += _draw_bounds(axes, sources, x, progress or (lambda share, text: None))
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


def _draw_curves(axes: Any, sources: list[Source], x: str, y: str) -> list[Any]:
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


def _draw_bounds(
    axes: Any, sources: list[Source], x: str, progress: Callable[[float, str], None]
) -> list[Any]:
    from scipy.interpolate import PchipInterpolator

    from ..plotting.curves import draw_bound

    names: dict[tuple[System, float], str] = {}
    for source in sources:
        if source.results is None:
            raise ValueError(f"the union bound needs a system, and {source.name} states none")
        _check_bound(source.results.channel)
        point = source.results.points[0]
        offset = point.snr_db - point.ebn0_db if x == "ebn0_db" else 0
        name = f"{_shortened(source.name)}: " if len(sources) > 1 else ""
        names.setdefault((source.results.system, offset), f"{name}union bound on ML")

    first, last = axes.dataLim.intervalx
    ends = (first - 1, last + 1) if first == last else (first, last)
    count = int(np.clip(math.ceil((last - first) / _BOUND_STEP_DB) + 1, *_BOUND_VALUES))
    knots, span = np.linspace(*ends, count), np.linspace(*ends, 100)
    lines = []
    for place, ((system, offset), name) in enumerate(names.items()):
        values = []
        for done, knot in enumerate(knots):
            progress((place + done / count) / len(names), f"{name} at {knot:.3g} dB")
            values.append(union_bound(system, knot + offset))
        bound = np.exp(PchipInterpolator(knots, np.log(np.maximum(values, 1e-300)))(span))
        lines.append(draw_bound(axes, span, bound, name, (0, (1, 1.5 + 2 * place))))
    return lines


def _check_bound(channel: ChannelModel) -> None:
    """Block fading leaves the mean BER as it is."""
    if channel != ChannelModel(block_length=channel.block_length):
        raise ValueError(
            "the union bound holds only for independent Rayleigh fading, known exactly"
        )


def _by_detector(source: Source, x: str, y: str) -> dict[str, list[dict[str, Any]]]:
    for column in (x, y):
        if not any(isinstance(row.get(column), int | float) for row in source.rows):
            advice = ": run the sweep with --gmi" if column.startswith("gmi") else ""
            raise ValueError(f"{source.name} has no numbers in a column {column}{advice}")
    curves: dict[str, list[dict[str, Any]]] = {}
    for row in source.rows:
        if row.get(y) is not None and row.get(x) is not None:
            curves.setdefault(row["detector"], []).append(row)
    return {detector: sorted(rows, key=lambda row: row[x]) for detector, rows in curves.items()}


def _shortened(text: str, length: int = _LONGEST_NAME) -> str:
    return text if len(text) <= length else f"{text[: length // 2]}…{text[1 - length // 2 :]}"
