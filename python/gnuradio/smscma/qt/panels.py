"""What the panels share. A timer polls each one's block, so no block touches Qt."""

from collections.abc import Callable

from PyQt5 import QtCore, QtWidgets


def poll(widget: QtWidgets.QWidget, refresh: Callable[[], None], milliseconds: int = 250) -> None:
    """Calls `refresh` now, and then for as long as the widget lives."""
    timer = QtCore.QTimer(widget)
    timer.timeout.connect(refresh)
    timer.start(milliseconds)
    refresh()


def button(text: str, action: Callable[[], None]) -> QtWidgets.QPushButton:
    pushed = QtWidgets.QPushButton(text)
    pushed.clicked.connect(lambda: action())
    return pushed


def save_button(save: Callable[[str], None], name: str, kinds: str) -> QtWidgets.QPushButton:
    """A button that asks for a file's name, at first `name`, and shows any error of `save`."""

    def ask() -> None:
        path, _ = QtWidgets.QFileDialog.getSaveFileName(pushed, "Save", name, kinds)
        try:
            if path:
                save(path)
        except (OSError, ValueError) as error:
            QtWidgets.QMessageBox.warning(pushed, "Not saved", str(error))

    pushed = button("Save", ask)
    return pushed


def at_the_right(*buttons: QtWidgets.QWidget) -> QtWidgets.QHBoxLayout:
    row = QtWidgets.QHBoxLayout()
    row.addStretch()
    for each in buttons:
        row.addWidget(each)
    return row
