"""The monitor's Qt view: the verdict, each antenna's spectrum, and each user's constellation."""

import math
from collections.abc import Callable

import numpy as np
from PyQt5 import QtCore, QtGui, QtWidgets

from smscma.burst import Diagnosis
from smscma.plotting import COLORS

from .panels import poll
from .table import TablePanel

_ALIGN = QtCore.Qt.AlignmentFlag
_STYLE = "padding: 6px; font-weight: bold; color: black; background: {}"
_TROUBLE, _WELL = "#ffd9c0", "#d5f0dc"


class MonitorPanel(QtWidgets.QGroupBox):
    def __init__(self, diagnosis: Callable[[], Diagnosis], title: str) -> None:
        super().__init__(title.replace("&", "&&"))
        self._diagnosis, self._verdict = diagnosis, QtWidgets.QLabel()
        self._verdict.setTextFormat(QtCore.Qt.TextFormat.PlainText)
        self._verdict.setWordWrap(True)
        self._pictures = _Spectra(diagnosis), _Constellations(diagnosis)
        grid = QtWidgets.QGridLayout(self)
        grid.addWidget(self._verdict, 0, 0, 1, 2)
        grid.addWidget(TablePanel(lambda: diagnosis().antenna_table(), ""), 1, 0)
        grid.addWidget(TablePanel(lambda: diagnosis().user_table(), ""), 2, 0)
        for row, (picture, stretch) in enumerate(zip(self._pictures, (4, 5), strict=True), 1):
            picture.setMinimumSize(420, 130)
            grid.addWidget(picture, row, 1)
            grid.setRowStretch(row, stretch)
        grid.setColumnStretch(0, 3)
        grid.setColumnStretch(1, 4)
        poll(self, self._refresh)

    def _refresh(self) -> None:
        diagnosis = self._diagnosis()
        self._verdict.setText("\n".join(diagnosis.verdict))
        self._verdict.setStyleSheet(_STYLE.format(_TROUBLE if diagnosis.causes else _WELL))
        for picture in self._pictures:
            picture.update()


class _Picture(QtWidgets.QWidget):
    def __init__(self, diagnosis: Callable[[], Diagnosis]) -> None:
        super().__init__()
        self._diagnosis = diagnosis

    def paintEvent(self, event: QtGui.QPaintEvent | None) -> None:
        with QtGui.QPainter(self) as painter:
            painter.setRenderHint(QtGui.QPainter.Antialiasing)
            if (diagnosis := self._diagnosis()).antennas:
                self._draw(painter, diagnosis)

    def _draw(self, painter: QtGui.QPainter, diagnosis: Diagnosis) -> None:
        raise NotImplementedError

    def _label(
        self, painter: QtGui.QPainter, x: float, y: float, text: str, color: str = ""
    ) -> None:
        """Writes `text` around a point."""
        painter.setPen(QtGui.QColor(color) if color else self.palette().text().color())
        painter.drawText(QtCore.QRectF(x - 100, y - 20, 200, 40), _ALIGN.AlignCenter, text)


class _Spectra(_Picture):
    def _draw(self, painter: QtGui.QPainter, diagnosis: Diagnosis) -> None:
        spectra, line = [each.spectrum for each in diagnosis.antennas], self.fontMetrics().height()
        top, size = 10 * math.ceil(np.max(spectra) / 10), len(spectra[0])
        box = QtCore.QRectF(self.rect()).adjusted(5 * line, 1.5 * line, -line, -1.5 * line)
        painter.fillRect(box, self.palette().base())
        for below in range(0, 61, 20):
            y = box.top() + box.height() * below / 60
            self._label(painter, 2.5 * line, y, f"{top - below} dBFS")
            painter.setPen(QtGui.QPen(self.palette().mid(), 0, QtCore.Qt.PenStyle.DotLine))
            painter.drawLine(QtCore.QLineF(box.left(), y, box.right(), y))
        for eighth in range(1, 8):
            text = "subcarrier 0" if eighth == 4 else f"{(eighth - 4) * size // 8:+}"
            self._label(
                painter, box.left() + box.width() * eighth / 8, box.bottom() + line * 0.7, text
            )
        across = np.linspace(box.left(), box.right(), size, endpoint=False)
        for index, spectrum in enumerate(spectra):
            color, x = COLORS[index % len(COLORS)], box.left() + (6 * index + 3) * line
            self._label(painter, x, 0.7 * line, f"antenna {index}", color)
            down = np.interp(spectrum, (top - 60, top), (box.bottom(), box.top()))
            painter.setPen(QtGui.QPen(QtGui.QColor(color), 1.5))
            painter.drawPolyline(QtGui.QPolygonF(list(map(QtCore.QPointF, across, down))))


class _Constellations(_Picture):
    def _draw(self, painter: QtGui.QPainter, diagnosis: Diagnosis) -> None:
        line, count = 1.5 * self.fontMetrics().height(), max(len(diagnosis.users), 1)
        side, columns = max(
            (min(self.width() / n, self.height() / math.ceil(count / n) - line), n)
            for n in range(1, count + 1)
        )
        for place, user in enumerate(diagnosis.users):
            row, column = divmod(place, columns)
            box = QtCore.QRectF(column * side + 3, row * (side + line) + line, side - 6, side - 6)
            painter.fillRect(box, self.palette().base())
            self._label(painter, box.center().x(), box.top() - line / 2, f"user {user.user}")
            points = user.constellation / (4.4 * np.median(np.abs(user.constellation)) + 1e-30)
            parts = np.clip([points.real, -points.imag], -0.5, 0.5) * box.width()
            painter.setPen(QtGui.QPen(QtGui.QColor(COLORS[0]), 2.5))
            dots = QtGui.QPolygonF(list(map(QtCore.QPointF, *parts)))
            painter.drawPoints(dots.translated(box.center()))
