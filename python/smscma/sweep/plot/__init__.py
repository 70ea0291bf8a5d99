"""A figure of sweeps and outside tables: reading them, choosing curves and drawing are apart."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from ...files import StrPath
from ..results import Results
from .bounds import Progress
from .chart import Chart
from .crossing import Crossing, crossings
from .drawing import draw

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawable = Results | StrPath | Iterable[Results | StrPath]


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
) -> Figure:
    """Draws results, result files or tables of curves, and saves the figure if `out` is given.

    x: "snr_db", "ebn0_db" or a varied setting. By default it is the first sweep's axis, or at a
       single SNR what it varies.
    y: any column of numbers, such as "fer", "gmi" or "ber_user_0". None chooses "fer" or "ber".
    labels: one for each of `results`, in place of their own labels or file names.
    bound: also draw the union bound on ML's BER.
    progress: is called with the share done and a line of text, while the bound is worked out.
    at: a rate to mark with a line; `snr_at` gives the crossings.
    style: "screen", or "column" for one column of a paper.
    """
    chart = Chart.of(results, x, y, labels)
    return draw(chart, out, title=title, bound=bound, progress=progress, at=at, style=style)


def snr_at(
    results: Drawable,
    rate: float,
    *,
    x: str | None = None,
    y: str | None = None,
    labels: Sequence[str] = (),
) -> list[Crossing]:
    """Where each curve of `plot_results` falls to `rate`, and its gap to the first."""
    return crossings(Chart.of(results, x, y, labels), rate)
