"""Qt widgets for the probes and the curve. Timers poll the blocks, so no block touches Qt."""

import html
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from matplotlib.backends.backend_qt5agg import FigureCanvasQTAgg
from PyQt5 import QtCore, QtWidgets

from smscma.plotting import COLORS, literal, new_figure

_REFRESH_MS = 400


class Probe(Protocol):
    def summary(self) -> str: ...
    def table(self) -> list[list[str]]: ...
    def reset(self) -> None: ...


def _poll(widget: QtWidgets.QWidget, refresh: Callable[[], None]) -> None:
    timer = QtCore.QTimer(widget)
    timer.timeout.connect(refresh)
    timer.start(_REFRESH_MS)
    refresh()


class ProbePanel(QtWidgets.QGroupBox):
    """A probe's summary, its table, and a button that resets it."""

    def __init__(self, probe: Probe, title: str) -> None:
        super().__init__(title.replace("&", "&&"))
        self._probe = probe
        self._summary, self._table = QtWidgets.QLabel(), QtWidgets.QLabel()
        reset = QtWidgets.QPushButton("Reset")
        reset.clicked.connect(lambda: probe.reset())
        layout = QtWidgets.QVBoxLayout(self)
        layout.addWidget(self._summary)
        layout.addWidget(self._table, stretch=1)
        layout.addWidget(reset, alignment=QtCore.Qt.AlignmentFlag.AlignRight)
        _poll(self, self._refresh)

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


class CurvePanel(FigureCanvasQTAgg):
    """BER against SNR. It calls `draw` with its axes whenever `bits()` has changed."""

    def __init__(
        self,
        draw: Callable[[Any], None],
        bits: Callable[[], int],
        snrs_db: Sequence[float],
        title: str,
    ) -> None:
        figure, (self._axes,) = new_figure()
        super().__init__(figure)
        self.setMinimumSize(560, 400)
        self._draw_curves, self._bits, self._shown = draw, bits, -1
        self._axes.set(title=literal(title), xlim=(min(snrs_db) - 0.5, max(snrs_db) + 0.5))
        _poll(self, self._refresh)

    def _refresh(self) -> None:
        if (bits := self._bits()) != self._shown:
            self._shown = bits
            self._draw_curves(self._axes)
            self.draw_idle()
