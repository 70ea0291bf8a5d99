"""What is read for a figure, from a sweep or from someone's table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..point import Point
from ..results import Results

AXES = ("snr_db", "ebn0_db")


@dataclass(frozen=True)
class Sample:
    name: str  # of the detector or curve; empty for a table's only curve
    values: Mapping[str, Any]  # by column
    point: Point | None = None  # of a sweep


@dataclass(frozen=True)
class Source:
    name: str
    samples: list[Sample]
    axis: str  # one of AXES
    is_labelled: bool = False  # else `name` is only the file's
    results: Results | None = None

    def has(self, column: str) -> bool:
        return any(isinstance(sample.values.get(column), int | float) for sample in self.samples)
