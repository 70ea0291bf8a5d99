"""Curves from elsewhere: typed tables, AFF3CT's traces, and vectors in a .mat or .npz file."""

import re
import unicodedata
import warnings
from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from ...files import ArrayLimits, StrPath, Variables, decoded, listing, read_arrays, user_path
from ...files.cells import real_number
from ...files.row import Row, column_key
from ...files.table import parse_table
from ...limits import SNR_DB
from .headings import NAMES, RATES, axis_of, rate_of
from .sample import AXES, Sample, Source

_LIMITS = ArrayLimits(50_000, 2**20)
_MOST_IN_MATRIX = 72  # curves
_TITLE = re.compile(r"^title ?=(.*)$", re.M)  # AFF3CT's
_MISSING = {"", "-", "--", "–", "—", "nan", "na", "n/a", "#n/a", "none", "null"}
_AXIS_WANTED = "the SNR, such as snr_db, SNR (dB), EbN0_dB or Eb/N0"

# By key: our column, and the name of its curve.
Columns = dict[str, tuple[str, str]]


def read_outside(path: StrPath, data: bytes, y: str | None) -> Source:
    """`y` names a column to read beside the error rates. The source's name may be empty."""
    text = decoded(data)
    rows = ("\0" in text and _array_rows(path)) or parse_table(path, text, _is_header)
    if not rows:
        raise ValueError(
            f"{path} is not a table of results: no line has headings with one for {_AXIS_WANTED}, "
            "beside one for BER, FER, BLER or each curve"
        )
    rows = _upright(rows)
    axes = _axis_columns(rows[0].headings.items())
    samples = _samples(rows, axes, _value_columns(rows, axes.values(), y))
    title = _TITLE.search(text.replace("\r", "\n")) if "[trace]" in text else None
    return Source(title[1].strip() if title else "", samples, next(iter(axes)))


def _is_header(keys: set[str]) -> bool:
    return len(keys) > 1 and any(map(axis_of, keys))


def _axis_columns(headings: Iterable[tuple[str, str]]) -> dict[str, str]:
    """The key of each of our axes that the table has."""
    found = [(axis, key, "db" in text.lower()) for key, text in headings if (axis := axis_of(text))]
    any_in_db = any(in_db for *_, in_db in found)  # then SNR beside SNR_dB is a plain ratio
    keys = {axis: key for axis, key, in_db in reversed(found) if in_db == any_in_db}
    # Programs that give both differ in what Es is: AFF3CT's holds the bits of all users.
    return {axis: keys[axis] for axis in AXES if axis in keys} or {"snr_db": keys["esn0_db"]}


def _value_columns(rows: list[Row], axes: Iterable[str], y: str | None) -> Columns:
    first = rows[0]
    rates = {key: rate for key, heading in first.headings.items() if (rate := rate_of(heading))}
    if y and y not in RATES and first.has(key := column_key(y)):
        return {**{k: rate for k, rate in rates.items() if not rate[1]}, key: (y, "")}
    if _name_columns(first):  # then its rows name the curves, and ber_theory is no further one
        plain = {rate for rate, name in rates.values() if not name}
        rates = {key: rate for key, rate in rates.items() if not (rate[1] and rate[0] in plain)}
    if rates:
        return rates
    others = [key for key in first.headings if key not in axes and not axis_of(key)]
    curves = [key for key in others if _holds_rates(rows, key)]
    if not curves:
        raise ValueError(
            f"{first.path} has no column {y if y and y not in RATES else 'of error rates'}: looked "
            "for a heading with BER, FER, BLER or SER, or else for columns of numbers in 0…1, "
            f"among {', '.join(first.headings.values())[:200]}"
        )
    return {key: (y if y in RATES else "ber", first.headings[key]) for key in curves}


def _holds_rates(rows: list[Row], key: str) -> bool:
    """Mostly, so that one mistyped cell is reported and hides no curve."""
    cells = [real_number(row.text(key), row.decimal_comma) for row in rows if _is_filled(row, key)]
    rates = [cell for cell in cells if cell is not None and 0 <= cell <= 1]
    return 2 * len(rates) >= len(cells) and any(0 < rate < 1 for rate in rates)


def _is_filled(row: Row, key: str) -> bool:
    return row.text(key).lower() not in _MISSING


def _name_columns(row: Row) -> list[str]:
    return ["detector"] if row.has("detector") else [key for key in row.headings if key in NAMES]


def _row_names(rows: list[Row], axis: str, taken: Collection[str]) -> list[str]:
    """By the columns that are meant for it, and if need be by one that tells equal SNRs apart."""
    first = rows[0]
    keys = [key for key in _name_columns(first) if key not in taken]
    for row in rows:
        if keys and not any(map(row.text, keys)):
            raise row.error(f"a row needs a {row.headings[keys[0]]} and an SNR")

    def count(*columns: str) -> int:
        return len({tuple(map(row.text, columns)) for row in rows})

    if count(axis, *keys) < len(rows) and not first.has("detector"):
        settings = (k for k in first.headings if k not in taken and 2 * count(k) <= len(rows))
        keys += islice((key for key in settings if count(axis, key, *keys) == len(rows)), 1)
    keys = [key for key in keys if count(key) > 1] or keys[:1]
    return [", ".join(filter(None, (_name(row, key) for key in keys))) for row in rows]


def _name(row: Row, key: str) -> str:
    text = row.text(key)
    is_plain = key == "detector" or real_number(text) is None
    return text if is_plain else f"{row.headings[key]} = {text}"


def _samples(rows: list[Row], axes: dict[str, str], columns: Columns) -> list[Sample]:
    # Some rows have no values, such as a line of units.
    rows = [row for row in rows if any(_is_filled(row, key) for key in columns)] or rows[:1]
    names = _row_names(rows, next(iter(axes.values())), {*axes.values(), *columns})
    columns = {
        key: (rate, _curve_name(rate, name, columns)) for key, (rate, name) in columns.items()
    }
    found: dict[tuple[Any, ...], dict[str, float]] = {}
    for row, row_name in zip(rows, names, strict=True):
        # Under our own names, a cell may end in dB and an error names the column.
        named = replace(row, cells={a: row.text(k) for a, k in axes.items()}, headings=axes)
        snrs = {axis: named.real(axis, SNR_DB) for axis in axes if named.text(axis)}
        if not snrs:
            raise row.error("a row needs an SNR")
        for key, (column, name) in columns.items():
            if not _is_filled(row, key):
                continue
            value = row.real(key)
            if column.partition("_")[0] in RATES and not 0 <= value <= 1:
                raise row.error(f"{key} must lie in 0…1, got {value:g}")
            curve = unicodedata.normalize("NFC", ", ".join(filter(None, [row_name, name])))
            if (
                found.setdefault((curve, *snrs.items()), dict(snrs)).setdefault(column, value)
                != value
            ):
                raise row.error(
                    f"{curve or 'the curve'} is there twice at this SNR: give each its own name"
                )
    return [Sample(curve, values) for (curve, *_), values in found.items()]


def _curve_name(column: str, name: str, columns: Columns) -> str:
    """BER beside BER_theory is called BER, and BER_2 is called BER 2."""
    rate = column.partition("_")[0]
    has_others = any(other == rate and other_name for other, other_name in columns.values())
    return f"{rate.upper()} {name}".strip() if name.isdigit() or (has_others and not name) else name


def _upright(rows: list[Row]) -> list[Row]:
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


def _array_rows(path: StrPath) -> list[Row] | None:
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
            f"{path} has no vector with a name for {_AXIS_WANTED}: it holds {listing(variables)}"
        )
    length = len(vectors[next(iter(_axis_columns((name, name) for name in vectors).values()))])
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
