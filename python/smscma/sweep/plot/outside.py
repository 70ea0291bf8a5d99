"""Curves from elsewhere: typed tables, AFF3CT's traces, and vectors in a .mat or .npz file."""

import re
import unicodedata
import warnings
from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import islice, pairwise
from typing import Any

from ...files import StrPath, decoded
from ...files.cells import real_number
from ...files.row import Row, column_key
from ...files.table import parse_table
from ...limits import SNR_DB
from .headings import (
    AXIS_WANTED,
    NAMES,
    RATES,
    axis_columns,
    axis_of,
    own_axis_columns,
    rate_of,
    without_unit,
)
from .layouts import array_rows, upright
from .sample import Sample, Source

_TITLE = re.compile(r"^title ?=(.*)$", re.M)  # AFF3CT's
_MISSING = {"", "-", "--", "–", "—", "nan", "na", "n/a", "#n/a", "none", "null"}

# By key: our column, and the name of its curve.
Columns = dict[str, tuple[str, str]]


def read_outside(path: StrPath, data: bytes, y: str | None) -> Source:
    """`y` names a column to read beside the error rates. The source's name may be empty."""
    text = decoded(data)
    rows = ("\0" in text and array_rows(path)) or parse_table(path, text, _is_header)
    if not rows:
        raise ValueError(
            f"{path} is not a table of results: no line has headings with one for {AXIS_WANTED}, "
            "beside one for BER, FER, BLER or each curve"
        )
    rows = upright(rows)
    axes = axis_columns(rows[0].headings.items())
    samples = _samples(rows, axes, _value_columns(rows, axes.values(), y))
    _warn_of_zigzags(path, samples, next(iter(axes)))
    title = _TITLE.search(text.replace("\r", "\n")) if "[trace]" in text else None
    return Source(title[1].strip() if title else "", samples, next(iter(axes)))


def _is_header(keys: set[str]) -> bool:
    return len(keys) > 1 and any(map(axis_of, keys))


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
    return {
        key: (y if y in RATES else "ber", without_unit(first.headings[key])[0]) for key in curves
    }


def _holds_rates(rows: list[Row], key: str) -> bool:
    """Mostly, so that one mistyped cell is reported and hides no curve."""
    filled = [row for row in rows if _is_filled(row, key)]
    numbers = (_value(row, key) for row in filled if _is_number(row, key))
    rates = [number for number in numbers if 0 <= number <= 1]
    return 2 * len(rates) >= len(filled) and any(0 < rate < 1 for rate in rates)


def _value(row: Row, key: str) -> float:
    """A cell's own % takes the place of its heading's unit."""
    _, unit = without_unit(row.headings[key])
    return row.real(key) if unit == 1 or "%" in row.text(key) else float(row.number(key) * unit)


def _is_number(row: Row, key: str) -> bool:
    return real_number(row.text(key), row.decimal_comma) is not None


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
    is_plain = key == "detector" or not _is_number(row, key)
    return text if is_plain else f"{row.headings[key]} = {text}"


def _samples(rows: list[Row], axes: dict[str, str], columns: Columns) -> list[Sample]:
    # Some rows have no values, such as a line of units.
    rows = [row for row in rows if any(_is_filled(row, key) for key in columns)] or rows[:1]
    names = _row_names(rows, next(iter(axes.values())), {*axes.values(), *columns})
    headings = rows[0].headings.items()
    axes_of = {key: own_axis_columns(headings, name) or axes for key, (_, name) in columns.items()}
    columns = {
        key: (rate, _curve_name(rate, name, columns)) for key, (rate, name) in columns.items()
    }
    found: dict[tuple[Any, ...], dict[str, float]] = {}
    for row, row_name in zip(rows, names, strict=True):
        for key, (column, name) in columns.items():
            if not _is_filled(row, key):
                continue
            snrs, value = _snrs(row, axes_of[key]), _value(row, key)
            if column in RATES and not 0 <= value <= 1:  # an interval's ends may lie outside
                raise row.error(f"{key} must lie in 0…1, got {value:g}")
            curve = unicodedata.normalize("NFC", ", ".join(filter(None, [row_name, name])))
            values = found.setdefault((curve, *snrs.items()), dict(snrs))
            if values.setdefault(column, value) != value:
                raise row.error(
                    f"{curve or 'the curve'} is there twice at this SNR: give each its own name"
                )
    return [Sample(curve, values) for (curve, *_), values in found.items()]


def _snrs(row: Row, axes: dict[str, str]) -> dict[str, float]:
    # Under our own names, a cell may end in dB and an error names the column.
    named = replace(row, cells={a: row.text(k) for a, k in axes.items()}, headings=axes)
    if not (snrs := {axis: named.real(axis, SNR_DB) for axis in axes if named.text(axis)}):
        raise row.error("a row needs an SNR")
    return snrs


def _warn_of_zigzags(path: StrPath, samples: list[Sample], axis: str) -> None:
    """Curves that stand one under another without names show by SNRs that start again."""
    curves: dict[tuple[str, str], list[tuple[float, float]]] = {}
    for sample in samples:
        for rate in sample.values.keys() & RATES if axis in sample.values else ():
            point = sample.values[axis], sample.values[rate]
            curves.setdefault((sample.name, rate), []).append(point)
    for (name, _), points in curves.items():
        rising = sorted(points)
        if rising not in (points, points[::-1]) and any(a[1] < b[1] for a, b in pairwise(rising)):
            warnings.warn(
                f"{path}: the SNRs of {name or 'the curve'} start again, and it zigzags: "
                "if these are several curves, give their names in a column called curve",
                stacklevel=2,
            )
            return


def _curve_name(column: str, name: str, columns: Columns) -> str:
    """BER beside BER_theory is called BER, and BER_2 is called BER 2."""
    rate = column.partition("_")[0]
    has_others = any(other == rate and other_name for other, other_name in columns.values())
    is_nameless = re.fullmatch(r"[\d,.]+", name) or (has_others and not name)
    return f"{rate.upper()} {name}".strip() if is_nameless else name
