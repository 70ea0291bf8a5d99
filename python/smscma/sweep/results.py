"""A sweep's points, and their file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..channels import ChannelModel
from ..files import StrPath
from ..files.row import Row
from ..model import Codebook, System
from .columns import to_rows
from .point import Point
from .reading import read_heading, read_points
from .scenario import rounded
from .settings import SETTINGS, column_of
from .spelling import as_value
from .table import read_table, write_table
from .varying import CODE_OPTIONS, checked_value, spelt_out, with_placeholders


@dataclass(frozen=True, repr=False)
class Results:
    """Points, curve after curve and by rising SNR, with what is needed to run them again."""

    points: tuple[Point, ...]
    label: str = ""
    axis: str = "snr_db"  # or "ebn0_db": how the points were asked for
    reused: int = field(default=0, compare=False)  # points that a sweep took whole from its file

    @classmethod
    def from_rows(cls, rows: Sequence[Row]) -> Results:
        return cls(tuple(read_points(rows)), *read_heading(rows[0]))

    @property
    def system(self) -> System:
        return self._shared("system")

    @property
    def channel(self) -> ChannelModel:
        return self._shared("channel")

    @property
    def seed(self) -> int:
        return self._shared("seed")

    @property
    def detectors(self) -> list[str]:
        return list(dict.fromkeys(point.detector for point in self.points))

    @property
    def varied(self) -> tuple[str, ...]:
        """The columns of a grid's settings and {NAME}s."""
        return self.points[0].grid if self.points else ()

    def column(self, name: str) -> str:
        """The one of `varied` that has this flag or name."""
        if column_of(name) not in self.varied:
            varied = ", ".join(self.varied) or "nothing"
            raise ValueError(f"{name} is not varied: these results vary {varied}")
        return column_of(name)

    def curve(self, detector: str, **varied: Any) -> list[Point]:
        """The points of the detector with this spelling, or with this name if only one has it.

        In a grid, keywords give the varied values. At a single SNR, they may be left open.
        """
        points = list(self.points)
        for name, value in varied.items():
            column = column_of(name) if column_of(name) in SETTINGS else self.column(name)
            points = _matching(points, column, value)
        named = [point for point in points if point.family.partition(":")[0] == detector]
        chosen = [point for point in points if detector in (point.detector, point.family)]
        if not chosen and len({point.family for point in named}) != 1:
            known = ", ".join(dict.fromkeys(point.detector for point in points))
            raise ValueError(f"expected one of {known}, got {detector!r}")
        chosen = chosen or named
        left_open = [n for n in self.varied if len({p.varied.get(n) for p in chosen}) > 1]
        if left_open and len({getattr(point, self.axis) for point in chosen}) > 1:
            raise ValueError(f"{detector} has several curves: choose by {', '.join(left_open)}")
        return chosen

    def rows(self) -> list[dict[str, object]]:
        """The rows of the result file, as for `pandas.DataFrame`."""
        return to_rows(self.points, self.label, self.axis)

    def _shared(self, name: str) -> Any:
        first, *others = (getattr(point, name) for point in self.points)
        if any(other is not first and other != first for other in others):
            raise ValueError(
                f"these results vary {', '.join(self.varied)}, so they have no one {name}: "
                f"each point has its own, as point.{name}"
            )
        return first

    def __iter__(self) -> Iterator[Point]:
        return iter(self.points)

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        return f"<Results: {len(self)} points of {', '.join(self.detectors)}>"


def load_results(path: StrPath) -> Results:
    """Reads a sweep's .csv or .mat file. It runs no code and opens no other file."""
    return Results.from_rows(read_table(path))


def save_results(results: Results, path: StrPath) -> None:
    """Writes MATLAB's format if `path` ends in .mat, and otherwise CSV."""
    if not isinstance(results, Results):
        raise ValueError(f"expected what simulate returns, got {type(results).__name__}")
    write_table(path, results.rows())


def holds_sweep(path: StrPath) -> bool:
    try:
        return read_table(path)[0].has("format_version")
    except ValueError:
        return False


def _matching(points: list[Point], column: str, value: Any) -> list[Point]:
    """Those with this value, and those that do not depend on the column."""
    if column in SETTINGS:
        value = checked_value(column, value)
    wanted = rounded(as_value(spelt_out(column, value)))

    options = [name for name in CODE_OPTIONS if points and name in points[0].grid]
    typed = with_placeholders(wanted, options) if column == "code" else wanted

    def matches(point: Point) -> bool:
        if isinstance(value, Codebook):
            return point.system.codebook == value
        if column not in SETTINGS:
            return rounded(point.varied.get(column, wanted)) == wanted
        cell = point.scenario.cells.get(column)
        held = rounded(as_value(spelt_out("", cell))), point.varied.get(column)
        return wanted in held or typed in held

    if not (found := list(filter(matches, points))):
        held = (str(p.varied.get(column, p.scenario.cells.get(column))) for p in points)
        known = ", ".join(dict.fromkeys(held))
        raise ValueError(f"no point has {column} = {wanted}: there are {known}")
    return found
