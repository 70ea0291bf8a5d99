"""Figures of sweeps. This module turns results into the plain rows that `plotting` draws."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import TYPE_CHECKING, Any

from ...analysis import union_bound
from ...channels import ChannelModel
from ...experiments.coded import Coded
from ...experiments.links import Link
from ...files import StrPath, decoded
from ...files.table import table_bytes
from ...model import System
from ...plotting.bounds import Progress
from ...plotting.chart import Chart
from ...plotting.crossing import Crossing, crossings
from ...plotting.look import Limits, Look
from ...plotting.sources import Sample, Source
from ...plotting.tables import read_outside
from ..table import read_table
from .point import Point
from .results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawable = Results | StrPath | Iterable[Results | StrPath]

_OURS = re.compile(r"format[\s_-]+version", re.I)
_ADVICE = {"gmi": "run the sweep with --gmi", "fer": "run the sweep with --code"}


def plot_results(
    results: Drawable,
    out: StrPath | None = None,
    *,
    x: str | None = None,
    y: str | None = "ber",
    labels: Sequence[str] = (),
    title: str = "",
    bound: bool = False,
    progress: Progress | None = None,
    at: float | None = None,
    style: str = "screen",
    columns: Sequence[str] = (),
    by: Sequence[str] = (),
    names: Sequence[str] = (),
    color: str | None = None,
    dash: str | None = None,
    xlim: Limits | None = None,
    ylim: Limits | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    yscale: str | None = None,
    legend: str | None = None,
    arrows: bool = True,
) -> Figure:
    """Draws results, result files or tables of curves, and saves the figure if `out` is given.

    x: "snr_db", "ebn0_db" or a varied setting. By default it is the first sweep's axis, or at a
       single SNR what it varies.
    y: any column of numbers, such as "fer", "gmi" or "ber_user_0". None chooses the sweeps' own
       first rate, and so does "ber" where they count no bit errors.
    labels: one for each of `results`, in place of their own labels or what differs between them.
    bound: also draw the union bound on ML's BER.
    progress: is called with the share done and a line of text, while the bound is worked out.
    at: a rate to mark with a line; `snr_at` gives the crossings.
    style: "screen", or "column" for one column of a paper.
    columns: the columns to draw, each as a curve of its own.
    by: the columns that name the curve of a table's row.
    names: one for each curve, in the legend's order.
    color, dash: what picks each: a setting, "detector", "file", "column" or one of `by`.
    xlim, ylim: an axis's low and high end. Either may be None.
    xlabel, ylabel, title: these and all names are shown as typed.
    yscale: "log" or "linear".
    legend: "inside", "outside" or "none".
    arrows: False leaves out the upper bounds of points without errors.
    """
    from ...plotting.drawing import draw

    look = Look(
        title, style, legend, xlabel, ylabel, xlim, ylim, yscale, color, dash, arrows, at, bound
    )
    chart = chart_of(results, x, y, labels, columns, by, names)
    _warn_of_doubts(chart, columns)
    return draw(chart, out, look, progress)


def snr_at(
    results: Drawable,
    rate: float,
    *,
    x: str | None = None,
    y: str | None = None,
    labels: Sequence[str] = (),
    columns: Sequence[str] = (),
    by: Sequence[str] = (),
    names: Sequence[str] = (),
) -> list[Crossing]:
    """Where each curve of `plot_results` falls to `rate`, and its gap to the first."""
    chart = chart_of(results, x, y, labels, columns, by, names)
    _warn_of_doubts(chart, columns)
    return crossings(chart, rate)


def chart_of(
    given: Any,
    x: str | None = None,
    y: str | None = None,
    labels: Sequence[str] = (),
    columns: Sequence[str] = (),
    by: Sequence[str] = (),
    names: Sequence[str] = (),
) -> Chart:
    """The curves that `plot_results` draws for these arguments."""
    labels, columns, by, names = (
        [texts] if isinstance(texts, str) else [*map(str, texts or ())]
        for texts in (labels, columns, by, names)
    )
    several = isinstance(given, Iterable) and not isinstance(given, Results | str)
    if not (items := list(given) if several else [given]):
        raise ValueError("there are no results to draw")
    sources = [_source(item, y, columns, by) for item in items]
    if labels and len(labels) != len(items):
        raise ValueError(f"give one label for each of the {len(items)} sweeps, got {len(labels)}")
    for place, label in enumerate(labels):
        sources[place] = replace(sources[place], label=label or sources[place].label)
    if y == "ber" and any(not source.table and not source.has(y) for source in sources):
        y = None
    return Chart.of(sources, x, y, columns, by, names)


def _warn_of_doubts(chart: Chart, columns: Sequence[str]) -> None:
    for source in chart.sources:
        for heading in source.table.doubtful if source.table and not columns else ():
            warnings.warn(
                f"{source.file}: {heading} is passed over as a standard deviation: "
                "if it is a curve, name it in `columns`",
                stacklevel=3,
            )


def _source(item: Any, y: str | None, columns: Sequence[str], by: Sequence[str]) -> Source:
    if isinstance(item, Results):
        return _sweep_source(item, "")
    if not isinstance(item, str | PathLike):
        raise ValueError(f"expected what simulate returns, or a file's name, got {item!r}")
    data = table_bytes(item)
    if _OURS.search(decoded(data)):
        return _sweep_source(Results.from_rows(read_table(item, data)), str(item))
    return read_outside(item, data, y, columns, by)


def _sweep_source(results: Results, file: str) -> Source:
    if not results.points:
        raise ValueError("there are no results to draw")
    samples = [
        Sample(row, point.experiment.name, point.family, point.varied, *_about(point))
        for point, row in zip(results, results.rows(), strict=True)
    ]
    first = results.points[0].experiment
    rates, advice = [rate.name for rate in first.rates], {}
    if isinstance(first, Link):
        all_coded = all(isinstance(point.experiment, Coded) for point in results)
        rates, advice = ["fer", "ber"] if all_coded else ["ber", "fer", "ser"], _ADVICE
    return Source(samples, results.axis, rates, results.label, file, first.column_of, advice)


def _about(point: Point) -> tuple[dict[str, Any], _UnionBound | None]:
    """The settings that a legend may name, which are those that bear on the counts; and a bound."""
    experiment, cells = point.experiment, point.experiment.cells
    idle = {experiment.compared.name, "axes", "with_gmi", *experiment.unused(cells)}
    settings = {
        name: bool(cells[name]) if declared.kind is bool else cells[name]
        for name, declared in experiment.settings().items()
        if name not in idle
    }
    is_link = isinstance(experiment, Link)
    return settings, _UnionBound(point.system, point.channel, point.code) if is_link else None


@dataclass(frozen=True)
class _UnionBound:
    system: System
    channel: ChannelModel
    code: str | None

    def __call__(self, snr_db: float) -> float:
        if self.code:
            raise ValueError("the union bound is for links without a code")
        return float(union_bound(self.system, snr_db, self.channel))
