"""Tables that are not stored with a row for each SNR: turned ones, and arrays in a file."""

import warnings
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from ...files import ArrayLimits, StrPath, Variables, listing, read_arrays, user_path
from ...files.cells import real_number
from ...files.row import Row, column_key
from .headings import AXIS_WANTED, axis_columns, axis_of, rate_of

_LIMITS = ArrayLimits(50_000, 2**20)
_MOST_IN_ARRAY = 72  # curves


def upright(rows: list[Row]) -> list[Row]:
    """Turns a table that has the SNRs as headings and a row for each curve. Others stay."""
    filled = [item for item in rows[0].headings.items() if any(row.text(item[0]) for row in rows)]
    (corner, axis), *snrs = filled
    has_names = all(real_number(row.text(corner)) is None for row in rows)
    has_snrs = all(real_number(snr.lower().removesuffix("db")) is not None for _, snr in snrs)
    if not (axis_of(axis) and has_names and has_snrs):
        return rows
    names = [axis, *(row.text(corner) for row in rows)]
    table = [[snr, *(row.text(key) for row in rows)] for key, snr in snrs]
    return _rows(rows[0], "column", 2, names, table) or rows


def _rows(like: Row, unit: str, first: int, names: list[str], table: list[list[str]]) -> list[Row]:
    """The rows of a table that was stored otherwise. Errors count in `unit`s from `first`."""
    headings = {column_key(name): name for name in names}
    if len(headings) < len(names):
        ((twice, _),) = Counter(map(column_key, names)).most_common(1)
        raise ValueError(f"{like.path} has {twice[:40]} twice, in capitals or not: rename one")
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


def array_rows(path: StrPath) -> tuple[list[Row], list[str]]:
    """The rows of a .mat or .npz file, and the names of the variables that they leave out.

    Each vector as long as the SNR's is a column, and so is each such line of an array.
    A file of another kind has no rows.
    """
    try:
        variables = read_arrays(user_path(path), _LIMITS)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if variables is None:
        return [], []
    arrays = _without_ratios(_real_arrays(variables))
    vectors = {name: array for name, array in arrays.items() if array.ndim == 1}
    if not any(map(axis_of, vectors)):
        raise ValueError(
            f"{path} has no vector with a name for {AXIS_WANTED}: it holds {listing(variables)}"
        )
    length = len(vectors[next(iter(axis_columns((name, name) for name in vectors).values()))])
    columns, left_out = {}, dict.fromkeys(variables)
    for name, array in arrays.items():
        if array.shape == (length,):
            columns[name] = array
            del left_out[name]
        elif not rate_of(name):
            continue
        elif length in array.shape and array.size <= length * _MOST_IN_ARRAY:
            columns |= _lines(path, name, array, length)
            del left_out[name]
        else:
            warnings.warn(
                f"{path}: {name} {list(array.shape)} is left out, as it is not up to "
                f"{_MOST_IN_ARRAY} curves of {length} values, one for each SNR",
                stacklevel=2,
            )
    table = [list(map(repr, row)) for row in np.column_stack([*columns.values()]).tolist()]
    return _rows(Row(str(path), 0, {}, {}, False), "element", 1, list(columns), table), [*left_out]


def _lines(path: StrPath, name: str, array: Any, length: int) -> dict[str, Any]:
    """An array's curves, named by their subscripts. They run along the axis that falls most."""
    logs = np.log(np.fmax(array, 1e-12))
    fitting = [axis for axis in range(array.ndim) if array.shape[axis] == length]
    axis = max(reversed(fitting), key=lambda axis: abs(np.diff(logs, axis=axis).sum()))
    if len(fitting) > 1:
        warnings.warn(
            f"{path}: several axes of {name} {list(array.shape)} fit the SNRs: "
            f"taking number {axis + 1}, along which it falls most",
            stacklevel=2,
        )
    lines = np.moveaxis(array, axis, -1)
    places = np.ndindex(lines.shape[:-1])
    return {f"{name} {','.join(str(n + 1) for n in place)}": lines[place] for place in places}


def _without_ratios(arrays: dict[str, Any]) -> dict[str, Any]:
    """Leaves out an SNR such as k·10^(EbN0/10), which a workspace holds beside the one in dB."""
    snrs = [array for name, array in arrays.items() if axis_of(name) and np.ptp(array) > 0]

    def is_ratio(array: Any) -> bool:
        alike = (db for db in snrs if db.shape == array.shape and (array > 0).all())
        return any(np.ptp(10 * np.log10(array) - db) < 1e-4 < np.ptp(array - db) for db in alike)

    return {name: a for name, a in arrays.items() if not (axis_of(name) and is_ratio(a))}


def _real_arrays(variables: Variables) -> dict[str, Any]:
    """The real arrays that are no scalars, without their axes of length one."""
    return {
        name: array.squeeze().astype(float)
        for name, array in variables.items()
        if not isinstance(array, str) and array.size > 1 and array.dtype.kind != "c"
    }
