"""The look that all figures share, and saving them."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..files import StrPath, atomic_write

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart under colour blindness, less their pale yellow and plus
# a grey. Markers differ too, for print.
COLORS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#808080")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*", "<")

# Without dates, the same figure gives the same bytes.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
    "eps": {},
}
# Publishers refuse Type 3 fonts, so TrueType is embedded.
_SAVING: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42, "svg.hashsalt": "smscma"}


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (6.4, 4.4), **subplots: Any
) -> tuple[Figure, list[Any]]:
    """A figure of `size` inches and its axes, row by row. `subplots` goes to `Figure.subplots`."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **subplots).flat)
    for axes in panels:
        axes.set_prop_cycle(color=COLORS)
        axes.set_axisbelow(True)
        axes.grid(color="0.86", linewidth=0.6)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def literal(text: str) -> str:
    """A user's text as a label that Matplotlib shows as typed: no mathematics, never hidden."""
    shown = "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown  # legends skip _names


def check_figure_path(path: StrPath) -> str:
    """The format that the extension of `path` names."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _METADATA:
        raise ValueError(f"a figure's name must end in .png, .pdf, .svg or .eps, got {str(path)!r}")
    return kind


def save_figure(figure: Figure, path: StrPath, dpi: int = 150, outlines: bool = False) -> None:
    """Writes PNG, PDF, SVG or EPS, by the extension of `path`.

    With `outlines`, an SVG holds the shapes of its letters, and so needs no font.
    """
    import matplotlib

    kind = check_figure_path(path)
    saving = {**_SAVING, "svg.fonttype": "path" if outlines else "none"}
    with matplotlib.rc_context(saving), warnings.catch_warnings(), atomic_write(path) as file:
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the picture shows a box there
        figure.savefig(file, format=kind, dpi=dpi, metadata=_METADATA[kind])
