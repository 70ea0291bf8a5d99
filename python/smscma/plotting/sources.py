"""The plain data that a figure is made of, whether a sweep or someone's table gave it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

AXES = ("snr_db", "ebn0_db")


def split_names(names: Sequence[str], is_column: Callable[[str], bool]) -> list[str]:
    """Columns as a user has named them. A name that is no column may be a list with commas."""
    return [part for name in names for part in ([name] if is_column(name) else name.split(","))]


@dataclass(frozen=True)
class Sample:
    """One row of a source.

    values: its cells by column. A rate NAME may have an interval, in NAME_low and NAME_high.
    name: its detector, or its curve's name in a table. It may be empty.
    family: its detector as typed, such as mpa:{k}, if that is not `name`.
    varied: its place in a grid, less the settings on which it does not depend.
    settings: all the settings that apply to it. A legend names those in which files differ.
    bound: gives the union bound on its BER at an SNR in dB. Equal ones are drawn once.
    """

    values: Mapping[str, Any]
    name: str = ""
    family: str = ""
    varied: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    bound: Callable[[float], float] | None = None


@dataclass(frozen=True)
class Source:
    """A sweep, or a table of curves from elsewhere.

    axis: the one of AXES on which its points were asked for.
    rates: the columns to draw by default, the first choice first.
    label: what its user calls it.
    file: its file's name. It is empty for a sweep in memory.
    column_of: gives the column of a setting that is named by its flag.
    advice: for each column that it lacks, how to get it.
    table: how its columns were taken, if it is no sweep.
    """

    samples: Sequence[Sample]
    axis: str
    rates: Sequence[str]
    label: str = ""
    file: str = ""
    column_of: Callable[[str], str] = str
    advice: Mapping[str, str] = field(default_factory=dict)
    table: "Table | None" = None

    def has(self, column: str) -> bool:
        """Whether any sample has a number in this column."""
        return any(isinstance(sample.values.get(column), int | float) for sample in self.samples)

    @property
    def varied(self) -> list[str]:
        """The settings that a sweep varies."""
        names = (name for sample in self.samples for name in sample.varied)
        return [] if self.table else list(dict.fromkeys(names))


@dataclass(frozen=True)
class Table:
    """How the columns of a table from elsewhere were taken, by their headings as written.

    columns: for each column of values, its name in `Sample.values`.
    by: the columns that name a row's curve.
    others: the columns that are neither of those, nor an SNR.
    doubtful: those of `others` that were taken for spreads, but might be curves.
    """

    columns: Mapping[str, str]
    by: Sequence[str]
    others: Sequence[str]
    doubtful: Sequence[str]
