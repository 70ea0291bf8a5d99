"""Qt widgets for the probes and the curve."""

import html
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from matplotlib.backends.backend_qt5agg import FigureCanvasQTAgg
from PyQt5 import QtWidgets

from smscma.plotting import COLORS, new_figure

from .panels import at_the_right, button, poll, save_button

_REFRESH_MS = 400


class ProbeSource(Protocol):
    def summary(self) -> str: ...
    def table(self) -> list[list[str]]: ...
    def reset(self) -> None: ...


class ProbePanel(QtWidgets.QGroupBox):
    """A probe's summary, its table, and a button that resets it."""

    def __init__(self, probe: ProbeSource, title: str) -> None:
        super().__init__(title.replace("&", "&&"))
        self._probe = probe
        self._summary, self._table = QtWidgets.QLabel(), QtWidgets.QLabel()
        self._summary.setWordWrap(True)
        layout = QtWidgets.QVBoxLayout(self)
        layout.addWidget(self._summary)
        layout.addWidget(self._table, stretch=1)
        layout.addLayout(at_the_right(button("Reset", probe.reset)))
        poll(self, self._refresh, _REFRESH_MS)

    def _refresh(self) -> None:
        lines = []
        for line in self._probe.summary().split("; "):
            rate, _, counts = html.escape(line).removesuffix(")").partition(" (")
            style = f"font-size: 22pt; font-weight: bold; color: {COLORS[0]}"
            lines.append(f'<p><span style="{style}">{rate}</span><br>{counts}</p>')
        self._summary.setText("".join(lines))
        header, *users, total = self._probe.table()
        rows = [_row(header, "th"), *(_row(user, "td") for user in users), _row(total, "th")]
        self._table.setText(f'<table width="100%" cellpadding="5">{"".join(rows)}</table>')


def _row(cells: Sequence[str], kind: str) -> str:
    start = f'<{kind} align="right" width="{100 // len(cells)}%"><nobr>'
    return f"<tr>{''.join(f'{start}{html.escape(cell)}</nobr></{kind}>' for cell in cells)}</tr>"


class CurvePanel(QtWidgets.QWidget):
    """BER against SNR. It calls `draw` with its axes whenever `bits()` has changed."""

    def __init__(
        self, draw: Callable[[Any], None], bits: Callable[[], int], save: Callable[[str], None]
    ) -> None:
        super().__init__()
        self.figure, (self._axes,) = new_figure()
        self._canvas, layout = FigureCanvasQTAgg(self.figure), QtWidgets.QVBoxLayout(self)
        self._canvas.setMinimumSize(560, 400)
        layout.addWidget(self._canvas)
        layout.addLayout(at_the_right(save_button(save, "ber.csv", "*.csv *.png *.pdf *.svg")))
        self._draw_curves, self._bits, self._shown = draw, bits, -1
        poll(self, self._refresh, _REFRESH_MS)

    def _refresh(self) -> None:
        if (bits := self._bits()) != self._shown:
            self._shown = bits
            self._draw_curves(self._axes)
            self._canvas.draw_idle()
