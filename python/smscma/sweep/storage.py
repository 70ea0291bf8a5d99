"""Result files: loading them, saving them, and keeping one up to date while a sweep runs."""

import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..files import StrPath, check_writable, user_path
from .columns import from_rows, to_rows
from .parameters import first_difference
from .results import Point, Results
from .table import check_table_path, read_table, write_table

_SAVE_SECONDS = 1.0
_WAYS_OUT = "choose another file, or replace this one with --overwrite"


def load_results(path: StrPath) -> Results:
    """Reads a sweep's .csv or .mat file. It runs no code, whatever detectors the file names."""
    return from_rows(read_table(path))


def save_results(results: Results, path: StrPath) -> None:
    """Writes MATLAB's format if `path` ends in .mat, and otherwise CSV."""
    if not isinstance(results, Results):
        raise ValueError(f"expected what simulate returns, got {type(results).__name__}")
    write_table(path, to_rows(results))


def holds_sweep(path: StrPath) -> bool:
    try:
        return read_table(path)[0].has("format_version")
    except ValueError:
        return False


class Journal:
    """A sweep's file, if it has one. `heading` is the sweep's results without their points."""

    def __init__(self, path: StrPath | None, heading: Results, overwrite: bool) -> None:
        self.heading = heading
        self._path = None if path is None else user_path(path)
        self._points: dict[tuple[str, float], Point] = {}
        self._fingerprints: dict[str, str] = {}
        self._on_disk: Results | None = None
        self._next_save = time.monotonic() + _SAVE_SECONDS
        self._is_stream = False
        if path is None or self._path is None:
            return
        check_table_path(path)
        self._is_stream = self._path.exists() and not self._path.is_file()
        self._stamp = self._current_stamp()
        if self._path.is_file() and self._path.stat().st_size and not overwrite:
            self._adopt(self._path)
        check_writable(path)

    def resumed(self, fresh: Point) -> Point:
        """`fresh`, with what the file has counted for it."""
        if self._fingerprints.get(fresh.detector, fresh._fingerprint) != fresh._fingerprint:
            raise ValueError(
                f"{self._path} was made with another version of {fresh.detector} "
                f"(its code or its data): delete its rows, {_WAYS_OUT}"
            )
        saved = self._points.get((fresh.detector, fresh.snr_db))
        if saved is None:
            return fresh
        point = replace(saved, _limits=fresh._limits)
        ran_longer = saved.complete and point.complete and not fresh._limits.covers(saved._limits)
        return saved if ran_longer else point

    @property
    def due(self) -> bool:
        return self._path is not None and not self._is_stream and time.monotonic() > self._next_save

    def save(self, points: Sequence[Point]) -> None:
        if self._path is None or not points:
            return
        began = time.monotonic()
        self._points.update(((point.detector, point.snr_db), point) for point in points)
        rank = {name: i for i, name in enumerate(dict.fromkeys(name for name, _ in self._points))}
        order = sorted(self._points, key=lambda key: (rank[key[0]], key[1]))
        results = replace(self.heading, points=tuple(self._points[key] for key in order))
        if results != self._on_disk:
            if self._current_stamp() != self._stamp:
                raise ValueError(
                    f"another program wrote {self._path} during the sweep, so it is left as it is: "
                    "give each sweep a file of its own"
                )
            try:
                save_results(results, self._path)
            except KeyboardInterrupt:
                self._stamp = self._current_stamp()  # it may be ours already
                raise
            self._stamp, self._on_disk = self._current_stamp(), results
        now = time.monotonic()
        self._next_save = now + max(_SAVE_SECONDS, 10 * (now - began))

    def _adopt(self, path: Path) -> None:
        try:
            saved = load_results(path)
        except ValueError as error:
            raise ValueError(f"{error}; {_WAYS_OUT}") from None
        if difference := first_difference(saved._scenario, self.heading._scenario):
            raise ValueError(f"{path} was made with {difference}: {_WAYS_OUT}")
        self.heading = replace(self.heading, label=self.heading.label or saved.label)
        self._on_disk = saved
        for point in saved:
            self._points[point.detector, point.snr_db] = point
            self._fingerprints[point.detector] = point._fingerprint

    def _current_stamp(self) -> tuple[int, int] | None:
        if self._path is None or not self._path.is_file():
            return None
        status = self._path.stat()
        return status.st_mtime_ns, status.st_size
