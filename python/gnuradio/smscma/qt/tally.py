"""The tally's Qt table."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from PyQt5 import QtCore, QtGui, QtWidgets

from smscma.plotting import COLORS

from .panels import at_the_right, button, poll, save_button

Response = NDArray[np.float32] | None

_PAYLOAD_COLUMN = 7
_WIDEST_TEXT = 200  # pixels
_SPAN_DB = 8  # above and below a response's mean
_ALIGN = QtCore.Qt.AlignmentFlag


class TallySource(Protocol):
    def table(self) -> Sequence[Sequence[str]]: ...
    def responses(self) -> Sequence[Response]: ...
    def reset(self) -> None: ...
    def save(self, path: str) -> None: ...


class TallyPanel(QtWidgets.QGroupBox):
    """A row for each user: the texts of the tally's table, and a curve of its response."""

    def __init__(self, tally: TallySource, title: str) -> None:
        super().__init__(title.replace("&", "&&"))
        self._texts, self._responses = tally.table, tally.responses
        headings, *rows = tally.table()
        self._table = grid = QtWidgets.QTableWidget(len(rows), len(headings) + 1)
        grid.setHorizontalHeaderLabels([*headings, f"Channel response (±{_SPAN_DB} dB)"])
        grid.setEditTriggers(QtWidgets.QAbstractItemView.NoEditTriggers)
        across, down = grid.horizontalHeader(), grid.verticalHeader()
        across.setSectionResizeMode(QtWidgets.QHeaderView.ResizeToContents)
        across.setStretchLastSection(True)
        down.setSectionResizeMode(QtWidgets.QHeaderView.Stretch)
        down.hide()
        grid.setMinimumHeight((min(len(rows), 8) + 1) * down.defaultSectionSize())
        self._plots = [_ResponsePlot() for _ in rows]
        for user, plot in enumerate(self._plots):
            grid.setCellWidget(user, len(headings), plot)
        layout, save = QtWidgets.QVBoxLayout(self), save_button(tally.save, "packets.csv", "*.csv")
        layout.addWidget(grid)
        layout.addLayout(at_the_right(button("Reset", tally.reset), save))
        poll(self, self._refresh)

    def _refresh(self) -> None:
        metrics = self._table.fontMetrics()
        for user, row in enumerate(self._texts()[1:]):
            for column, text in enumerate(row):
                shown = metrics.elidedText(text, QtCore.Qt.TextElideMode.ElideRight, _WIDEST_TEXT)
                item = QtWidgets.QTableWidgetItem(shown)
                if column != _PAYLOAD_COLUMN:
                    item.setTextAlignment(_ALIGN.AlignRight | _ALIGN.AlignVCenter)
                self._table.setItem(user, column, item)
        for plot, response in zip(self._plots, self._responses(), strict=True):
            plot.response = response
            plot.update()


class _ResponsePlot(QtWidgets.QWidget):
    response: Response = None

    def paintEvent(self, event: QtGui.QPaintEvent | None) -> None:
        if self.response is None:
            return
        width, height = self.width(), self.height()
        across = np.linspace(0, width, len(self.response))
        down = np.interp(self.response - self.response.mean(), (-_SPAN_DB, _SPAN_DB), (height, 0))
        with QtGui.QPainter(self) as painter:
            painter.setPen(QtGui.QPen(self.palette().mid(), 0, QtCore.Qt.PenStyle.DotLine))
            painter.drawLine(QtCore.QLineF(0, height / 2, width, height / 2))
            painter.setRenderHint(QtGui.QPainter.Antialiasing)
            painter.setPen(QtGui.QPen(QtGui.QColor(COLORS[0]), 2))
            painter.drawPolyline(QtGui.QPolygonF(list(map(QtCore.QPointF, across, down))))
