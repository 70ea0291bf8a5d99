"""Tables that are not stored with a row for each SNR: turned ones, and arrays in a file."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from ...files import ArrayLimits, StrPath, Variables, listing, read_arrays, user_path
from ...files.cells import real_number
from ...files.row import Row, column_key
from .headings import AXIS_WANTED, axis_columns, axis_of, rate_of

_LIMITS = ArrayLimits(50_000, 2**20)
_MOST_IN_MATRIX = 72  # curves


def upright(rows: list[Row]) -> list[Row]:
    """A table with the SNRs as headings and a row for each curve is turned."""
    filled = [item for item in rows[0].headings.items() if any(row.text(item[0]) for row in rows)]
    (corner, axis), *snrs = filled
    has_names = all(real_number(row.text(corner)) is None for row in rows)
    if not (axis_of(axis) and has_names and all(real_number(s) is not None for _, s in snrs)):
        return rows
    names = [axis, *(row.text(corner) for row in rows)]
    table = [[snr, *(row.text(key) for row in rows)] for key, snr in snrs]
    return _rows(rows[0], "column", 2, names, table) or rows


def _rows(like: Row, unit: str, first: int, names: list[str], table: list[list[str]]) -> list[Row]:
    """Of a table that was not stored by rows. An error names its `unit`, counted from `first`."""
    headings = {column_key(name): name for name in names}
    if len(headings) < len(names):
        raise ValueError(f"{like.path} has two curves of one name")
    return [
        replace(
            like,
            line=line,
            cells=dict(zip(headings, cells, strict=True)),
            headings=headings,
            unit=unit,
        )
        for line, cells in enumerate(table, first)
    ]


def array_rows(path: StrPath) -> list[Row] | None:
    """A column for each vector as long as the SNR's, and for each such line of a matrix."""
    try:
        variables = read_arrays(user_path(path), _LIMITS)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if variables is None:
        return None
    arrays = _real_arrays(variables)
    vectors = {name: array for name, array in arrays.items() if array.ndim == 1}
    if not any(map(axis_of, vectors)):
        raise ValueError(
            f"{path} has no vector with a name for {AXIS_WANTED}: it holds {listing(variables)}"
        )
    length = len(vectors[next(iter(axis_columns((name, name) for name in vectors).values()))])
    columns = {}
    for name, array in arrays.items():
        if array.shape == (length,):
            columns[name] = array
        elif array.ndim == 2 and length in array.shape and array.size <= length * _MOST_IN_MATRIX:
            if rate_of(name):
                curves = array if array.shape[1] == length else array.T
                columns |= {f"{name} {place}": curve for place, curve in enumerate(curves, 1)}
        elif rate_of(name):
            warnings.warn(
                f"{path}: {name} {list(array.shape)} is left out, as there are {length} SNRs",
                stacklevel=2,
            )
    table = [list(map(repr, row)) for row in np.column_stack([*columns.values()]).tolist()]
    return _rows(Row(str(path), 0, {}, {}, False), "element", 1, list(columns), table)


def _real_arrays(variables: Variables) -> dict[str, Any]:
    """Without their axes of length one. A workspace's scalars are no curves."""
    return {
        name: array.squeeze().astype(float)
        for name, array in variables.items()
        if not isinstance(array, str) and array.size > 1 and array.dtype.kind != "c"
    }
