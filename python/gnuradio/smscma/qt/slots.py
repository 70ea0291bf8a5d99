"""The access tally's Qt panel. A timer polls the block, so the block never touches Qt."""

from collections.abc import Callable, Mapping, Sequence

from PyQt5 import QtCore, QtGui, QtWidgets

from smscma.plotting import COLORS

Slot = Mapping[str, Sequence[int]]  # the devices at each stage

_REFRESH_MS = 100
_CENTRED = QtCore.Qt.AlignmentFlag.AlignCenter


class SlotPanel(QtWidgets.QGroupBox):
    """Shows the latest of the `recent` slots, and their means."""

    def __init__(
        self, recent: Callable[[], Sequence[Slot]], stages: Sequence[str], title: str
    ) -> None:
        super().__init__(title.replace("&", "&&"))
        self._recent, self._stages = recent, stages
        self._grid, self._means = _Grid(), QtWidgets.QLabel("Waiting for the first slot")
        layout = QtWidgets.QVBoxLayout(self)
        layout.addWidget(self._grid, 1)
        layout.addWidget(self._means)
        self._grid.setMinimumSize(640, 200)
        timer = QtCore.QTimer(self)
        timer.timeout.connect(self._refresh)
        timer.start(_REFRESH_MS)

    def _refresh(self) -> None:
        if slots := self._recent():
            self._grid.slot = slots[-1]
            self._grid.update()
            totals = {stage: sum(len(slot[stage]) for slot in slots) for stage in self._stages}
            means = ", ".join(
                f"{total / len(slots):.1f} {stage}" for stage, total in totals.items()
            )
            self._means.setText(f"Mean of the last {len(slots)} slots: {means}")


class _Grid(QtWidgets.QWidget):
    """A row for each stage, and a column for each device that is in any of them."""

    slot: Slot | None = None

    def paintEvent(self, event: QtGui.QPaintEvent | None) -> None:
        if self.slot is None:
            return
        devices, metrics = sorted(set().union(*self.slot.values())), self.fontMetrics()
        left, top = metrics.horizontalAdvance("Decoded: 1000"), 1.5 * metrics.height()
        width = (self.width() - left) / max(len(devices), 1)
        height, gap = (self.height() - top) / len(self.slot), min(2, width / 8)
        with QtGui.QPainter(self) as painter:
            painter.drawText(QtCore.QRectF(0, 0, left, top), _CENTRED, "Device")
            if devices and metrics.horizontalAdvance(str(devices[-1])) < width:
                for column, device in enumerate(devices):
                    heading = QtCore.QRectF(left + column * width, 0, width, top)
                    painter.drawText(heading, _CENTRED, str(device))
            for row, (stage, present) in enumerate(self.slot.items()):
                label = QtCore.QRectF(0, top + row * height, left, height)
                painter.drawText(label, _CENTRED, f"{stage.title()}: {len(present)}")
                for column, device in enumerate(devices):
                    cell = QtCore.QRectF(left + column * width, label.top(), width, height)
                    colour = (
                        QtGui.QColor(COLORS[row]) if device in present else self.palette().base()
                    )
                    painter.fillRect(cell.adjusted(gap, 2, -gap, -2), colour)
