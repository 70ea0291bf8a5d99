"""CSV with a row per value: user, resource, codeword, and real and imag or a complex value."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import limits
from ...files.cells import NumberLine
from .variables import check_version

_INDICES = ("user", "resource", "codeword")
_ALIASES = {"re": "real", "im": "imag", "imaginary": "imag"}

Index = tuple[int, ...]


def is_header(row: NumberLine) -> bool:
    names = set(_names(row))
    return names >= {*_INDICES} and bool(names & {"real", "imag", "value"})


def read(header: NumberLine, rows: Iterable[NumberLine]) -> NDArray[Any]:
    names = _names(header)
    wanted = [*_INDICES, *(["value"] if "value" in names else ["real", "imag"])]
    for name in wanted:
        if names.count(name) != 1:
            raise header.error(f"expected one column named {name}, got {names.count(name)}")
    columns = [names.index(name) for name in wanted]
    values: dict[Index, complex] = {}
    for row in rows:
        extra = len(row.cells) - len(names)  # pandas adds an index column that has no name
        if extra == 1 and row.cells[0] == str(len(values)):
            row = NumberLine(row.number, row.cells[1:])
        if not max(columns) < len(row.cells) <= len(names):
            raise row.error(
                f"expected {len(names)} cells as on line {header.number}, got {len(row.cells)}"
            )
        if "version" in names[: len(row.cells)]:
            check_version(row.real(names.index("version")))
        index = tuple(map(row.whole, columns[:3]))
        if index in values:
            raise row.error(f"{_spelt(index)} occurs twice")
        parts = columns[3:]
        values[index] = row.value(*parts) if len(parts) == 1 else complex(*map(row.real, parts))
    if not values:
        raise header.error("no rows follow the header")
    return _array(values)


def _array(values: dict[Index, complex]) -> NDArray[Any]:
    first = min(min(map(min, values)), 1)  # indices count from 0 or from 1
    shape = tuple(max(column) + 1 - first for column in zip(*values, strict=True))
    limits.check_codebook_shape(*shape)
    where = tuple(np.array(list(values)).T - first)
    array, listed = np.zeros(shape, complex), np.zeros(shape, bool)
    array[where], listed[where] = list(values.values()), True
    # Unoccupied resources may be left out, but only all of them: any other gap is a lost row.
    occupied = np.broadcast_to(array.any(axis=2, keepdims=True), shape)
    sparse = (listed <= occupied).all() and len({*Counter(where[0]).values()}) == 1
    missing = np.argwhere(~listed & (occupied | (not sparse)))
    if missing.size:
        raise ValueError(f"there is no row for {_spelt(tuple(missing[0] + first))}")
    return array


def _names(row: NumberLine) -> list[str]:
    words = (re.sub(r"[^a-z]", "", cell.lower()).removesuffix("part") for cell in row.cells)
    return [_ALIASES.get(word, word) for word in words]


def _spelt(index: Index) -> str:
    return ", ".join(f"{name} {value}" for name, value in zip(_INDICES, index, strict=True))
