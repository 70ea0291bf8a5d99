"""A Qt table of texts."""

from collections.abc import Callable, Sequence

from PyQt5 import QtCore, QtWidgets

from .panels import poll

_ALIGN = QtCore.Qt.AlignmentFlag


class TablePanel(QtWidgets.QGroupBox):
    """Shows the headings and the rows that `table` gives. The number of rows may change."""

    def __init__(self, table: Callable[[], Sequence[Sequence[str]]], title: str) -> None:
        super().__init__(title.replace("&", "&&"))
        self._texts, headings = table, table()[0]
        self._grid = grid = QtWidgets.QTableWidget(0, len(headings))
        grid.setHorizontalHeaderLabels([text.replace(" (", "\n(") for text in headings])
        grid.setEditTriggers(QtWidgets.QAbstractItemView.NoEditTriggers)
        grid.horizontalHeader().setSectionResizeMode(QtWidgets.QHeaderView.Stretch)
        grid.verticalHeader().hide()
        grid.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        QtWidgets.QVBoxLayout(self).addWidget(grid)
        poll(self, self._refresh)

    def _refresh(self) -> None:
        _, *rows = self._texts()
        self._grid.setRowCount(len(rows))
        for index, row in enumerate(rows):
            for column, text in enumerate(row):
                item = QtWidgets.QTableWidgetItem(text)
                item.setTextAlignment(_ALIGN.AlignRight | _ALIGN.AlignVCenter)
                self._grid.setItem(index, column, item)
