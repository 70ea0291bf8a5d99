"""Reads what a figure draws: sweeps, their files, and tables of curves from elsewhere."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from ...files import StrPath, decoded
from ...files.table import table_bytes
from ..results import Results
from ..table import read_table
from .outside import read_outside
from .sample import Sample, Source

_OURS = re.compile(r"format[\s_-]+version", re.I)


def read_sources(given: Any, labels: Sequence[str], y: str | None) -> list[Source]:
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
    sources = []
    for item, label, stem in zip(items, names or [""] * len(items), stems, strict=True):
        source = _source(item, y)
        name = label or source.name
        fallback = stem if stems.count(stem) == 1 else str(item)
        sources.append(replace(source, name=name or fallback, is_labelled=bool(name)))
    return sources


def _source(item: Results | StrPath, y: str | None) -> Source:
    if not isinstance(item, Results):
        data = table_bytes(item)
        if not _OURS.search(decoded(data)):
            return read_outside(item, data, y)
        item = Results.from_rows(read_table(item, data))
    samples = [Sample(p.detector, row, p) for p, row in zip(item, item.rows(), strict=True)]
    return Source(item.label, samples, item.axis, results=item)
