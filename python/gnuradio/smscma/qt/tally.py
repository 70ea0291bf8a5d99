"""The tally's Qt table. A timer polls the block, so the block never touches Qt."""

from typing import TYPE_CHECKING

from PyQt5 import QtCore, QtWidgets

from smscma.burst import Packet

if TYPE_CHECKING:
    from ..radio.tally import burst_tally

_COLUMNS = ("User", "Packets", "Lost", "SNR (dB)", "Offset (subcarriers)", "Latest payload")
_REFRESH_MS = 250
_SHOWN_CHARACTERS = 80
_RIGHT = QtCore.Qt.AlignmentFlag.AlignRight | QtCore.Qt.AlignmentFlag.AlignVCenter


class TallyPanel(QtWidgets.QGroupBox):
    def __init__(self, tally: "burst_tally", title: str) -> None:
        super().__init__(title.replace("&", "&&"))
        self._tally, users = tally, len(tally.packets())
        self._table = table = QtWidgets.QTableWidget(users, len(_COLUMNS))
        table.setHorizontalHeaderLabels(_COLUMNS)
        table.horizontalHeader().setSectionResizeMode(QtWidgets.QHeaderView.ResizeToContents)
        table.horizontalHeader().setStretchLastSection(True)
        table.verticalHeader().hide()
        table.setEditTriggers(QtWidgets.QAbstractItemView.NoEditTriggers)
        table.setMinimumHeight((min(users, 8) + 1) * table.verticalHeader().defaultSectionSize())
        QtWidgets.QVBoxLayout(self).addWidget(table)
        timer = QtCore.QTimer(self)
        timer.timeout.connect(self._refresh)
        timer.start(_REFRESH_MS)
        self._refresh()

    def _refresh(self) -> None:
        tally = self._tally
        rows = zip(tally.packets(), tally.lost(), tally.latest(), strict=True)
        for user, (packets, lost, latest) in enumerate(rows):
            for column, cell in enumerate((user, packets, lost, *_details(latest))):
                item = QtWidgets.QTableWidgetItem(str(cell))
                if column < len(_COLUMNS) - 1:
                    item.setTextAlignment(_RIGHT)
                self._table.setItem(user, column, item)


def _details(packet: Packet | None) -> tuple[str, ...]:
    if packet is None:
        return ()
    text = packet.payload[:_SHOWN_CHARACTERS].decode(errors="replace")
    shown = "".join(character if character.isprintable() else "·" for character in text)
    return f"{packet.snr_db:.1f}", f"{packet.frequency_offset:+.4f}", shown
