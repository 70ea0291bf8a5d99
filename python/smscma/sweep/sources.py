"""What a figure draws: sweeps, and tables of curves from elsewhere."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from ..files import StrPath
from ..files.row import Row
from ..limits import SNR_DB
from .results import Results
from .table import read_table

_AXES = ("snr_db", "ebn0_db")
_RATES = ("ber", "ber_low", "ber_high", "ser")
_SUMMARY = re.compile(r"((grand |sub-? ?)?totals?|sum|average|mean) ?:?", re.I)


@dataclass(frozen=True)
class Source:
    name: str
    rows: list[dict[str, Any]]
    axis: str
    results: Results | None = None  # None for a table from another program


def read_sources(given: Any, labels: Sequence[str], y: str) -> list[Source]:
    several = isinstance(given, Iterable) and not isinstance(given, Results | str)
    items = list(given) if several else [given]
    for item in items:
        if not isinstance(item, Results | str | PathLike):
            raise ValueError(f"expected what simulate returns, or a file's name, got {item!r}")
    names = [labels] if isinstance(labels, str) else list(labels)
    if not items:
        raise ValueError("there are no results to draw")
    if names and len(names) != len(items):
        raise ValueError(f"give one label for each of the {len(items)} sweeps, got {len(names)}")
    stems = [
        f"sweep {i + 1}" if isinstance(r, Results) else Path(r).stem for i, r in enumerate(items)
    ]
    return [
        _source(item, name, stem if stems.count(stem) == 1 else str(item), y)
        for item, name, stem in zip(items, names or [""] * len(items), stems, strict=True)
    ]


def _source(item: Results | StrPath, label: str, fallback: str, y: str) -> Source:
    if not isinstance(item, Results):
        rows = read_table(item)
        if not rows[0].has("format_version"):
            axis = "snr_db" if rows[0].has("snr_db") else "ebn0_db"
            return Source(label or fallback, _typed_rows(rows, y), axis)
        item = Results.from_rows(rows)
    return Source(label or item.label or fallback, item.rows(), item.axis, item)


def _typed_rows(rows: list[Row], y: str) -> list[dict[str, Any]]:
    """Of a table that holds only curves, such as figures typed in from a paper."""
    points: dict[tuple[object, ...], dict[str, Any]] = {}
    for row in rows:
        detector = row.text("detector")
        if _SUMMARY.fullmatch(detector):  # a spreadsheet's, and no curve
            continue
        filled = [name for name in (*_AXES, *_RATES, y) if row.has(name) and row.text(name)]
        cells = {
            name: row.real(name, SNR_DB) if name in _AXES else row.real(name) for name in filled
        }
        for name in _RATES:
            if not 0 <= cells.get(name, 0) <= 1:
                raise row.error(f"{name} must lie in 0…1, got {cells[name]:g}")
        if not (cells.keys() & _AXES and detector):
            raise row.error("a row needs a detector and an SNR")
        point = {"detector": detector, **cells}
        if points.setdefault((detector, *map(cells.get, _AXES)), point) != point:
            raise row.error(f"{detector} is there twice at this SNR: give each curve its own name")
    return list(points.values())
