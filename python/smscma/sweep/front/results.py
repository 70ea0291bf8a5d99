"""A sweep's points, and their file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...channels import ChannelModel
from ...experiments.base import rounded
from ...files import StrPath
from ...files.row import Row
from ...model import Codebook, System
from ..rows import from_rows, to_rows
from ..table import read_table, write_table
from ..templates import as_value, with_placeholders
from ..varying import checked_value, spelt_out
from .point import Point


@dataclass(frozen=True, repr=False)
class Results:
    """Points, curve after curve and by rising SNR, with what is needed to run them again."""

    points: tuple[Point, ...]
    label: str = ""
    axis: str = "snr_db"  # or "ebn0_db": how the points were asked for
    reused: int = field(default=0, compare=False)  # points that a sweep took whole from its file

    @classmethod
    def from_rows(cls, rows: Sequence[Row]) -> Results:
        points, label, axis = from_rows(rows)
        return cls(tuple(map(Point.of, points)), label, axis)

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
        """The column of the varied setting or {NAME} that has this flag or name."""
        column = self.points[0].experiment.column_of(name) if self.points else name
        if column not in self.varied:
            varied = ", ".join(self.varied) or "nothing"
            raise ValueError(f"{name} is not varied: these results vary {varied}")
        return column

    def curve(self, detector: str | None = None, **varied: Any) -> list[Point]:
        """The points of the detector with this spelling, or with this name if only one has it.

        In a grid, keywords give the varied values. At a single SNR, they may be left open.
        Without a detector, the results must have only one.
        """
        points = list(self.points)
        for name, value in varied.items() if points else ():
            kind = points[0].experiment
            is_setting = kind.column_of(name) in kind.settings()
            points = _matching(
                points, kind.column_of(name) if is_setting else self.column(name), value
            )
        named = [point for point in points if detector in (None, point.family.partition(":")[0])]
        chosen = [point for point in points if detector in (point.detector, point.family)]
        if not chosen and len({point.family for point in named}) != 1:
            known = ", ".join(dict.fromkeys(point.detector for point in points))
            raise ValueError(f"expected one of {known}, got {detector!r}")
        chosen = chosen or named
        left_open = [n for n in self.varied if len({p.varied.get(n) for p in chosen}) > 1]
        if left_open and len({getattr(point, self.axis) for point in chosen}) > 1:
            name = chosen[0].family if detector is None else detector
            raise ValueError(f"{name} has several curves: choose by {', '.join(left_open)}")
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
    """Whether the file is a sweep's, so that another command must not replace it."""
    try:
        return read_table(path)[0].has("format_version")
    except ValueError:
        return False


def _matching(points: list[Point], column: str, value: Any) -> list[Point]:
    """The points with this value in the column, and those that do not depend on it."""
    kind, grid = points[0].experiment, points[0].grid
    declared = kind.settings().get(column)
    value = checked_value(declared, value)
    wanted = [rounded(as_value(spelt_out(declared, value)))]
    if column == kind.optioned and value:  # "nr:64,128" also stands for it with varied options
        text = str(wanted[0])
        options = [name for name in grid if name not in kind.cells and kind.has_option(text, name)]
        wanted.append(with_placeholders(text, options))

    def matches(point: Point) -> bool:
        if isinstance(value, Codebook):
            return point.system.codebook == value
        if column in grid and column not in point.varied:
            return True
        cell = as_value(spelt_out(None, point.experiment.cells.get(column)))
        held = [point.varied.get(column), *([cell] if declared else [])]
        return any(rounded(each) in wanted for each in held)

    if not (found := list(filter(matches, points))):
        held = (str(p.varied.get(column, p.experiment.cells.get(column))) for p in points)
        known = ", ".join(dict.fromkeys(held))
        raise ValueError(f"no point has {column} = {wanted[0]}: there are {known}")
    return found
