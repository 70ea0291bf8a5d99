"""Turns the rows of someone's table into samples."""

import re
import unicodedata
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from ...files import StrPath, decoded
from ...files.row import Row, column_key
from ...files.table import parse_table
from ...limits import SNR_DB
from ..sources import Sample, Source, Table, split_names
from .columns import Meaning, is_filled, is_number, naming_columns, value_columns, value_of
from .headings import (
    AXIS_WANTED,
    RATES,
    axis_columns,
    axis_of,
    own_axis_columns,
    plain_rate,
    rate_of,
)
from .layouts import array_rows, upright

_TITLE = re.compile(r"^title ?=(.*)$", re.M)  # AFF3CT's
_RENAMED = {"source": "Source", "column": "Column"}  # a chart has its own traits of those names


def read_outside(
    path: StrPath, data: bytes, y: str | None, columns: Sequence[str], by: Sequence[str]
) -> Source:
    """The table in `data`, the bytes of the file `path`.

    `y`, `columns` and `by` are those of `plot_results`. Names that this table lacks are ignored.
    """
    text = decoded(data)
    rows, left_out = array_rows(path) if "\0" in text else ([], [])
    if not (rows := rows or parse_table(path, text, _is_header) or []):
        raise ValueError(
            f"{path} is not a table of results: no line has headings with one for {AXIS_WANTED}, "
            "beside one for BER, FER, BLER or each curve"
        )
    rows = upright(rows)
    headings = rows[0].headings
    axes = axis_columns(headings.items())
    axis = next(iter(axes))
    chosen, naming = _keys(columns, headings), _keys(by, headings)
    meanings = value_columns(rows, y and (plain_rate(y) or y), chosen, naming)
    # Some rows have no values, such as a line of units.
    rows = [row for row in rows if any(is_filled(row, key) for key in meanings)] or rows[:1]
    naming = naming or naming_columns(rows, axes[axis], {*axes.values(), *meanings})
    samples = _samples(rows, axes, meanings, naming)
    _warn_of_zigzags(path, samples, axis)
    title = _TITLE.search(text.replace("\r", "\n")) if "[trace]" in text else None
    table = _table(headings, meanings, naming, left_out)
    return Source(samples, axis, RATES, title[1].strip() if title else "", str(path), table=table)


def _keys(names: Sequence[str], headings: Mapping[str, str]) -> list[str]:
    """The keys of those named columns that the table has."""
    names = split_names(names, lambda name: column_key(name) in headings)
    return [key for key in map(column_key, names) if key in headings]


def _is_header(keys: set[str]) -> bool:
    return len(keys) > 1 and any(map(axis_of, keys))


def _table(
    headings: Mapping[str, str], meanings: dict[str, Meaning], naming: list[str], more: list[str]
) -> Table:
    used = {*meanings, *naming}
    for meaning in meanings.values():
        used |= {*own_axis_columns(headings.items(), meaning.curve).values()}
    others = [text for key, text in headings.items() if key not in used and not axis_of(text)]
    # With no plain BER or mean for it to belong to, ber_sd may be a sphere decoder's curve.
    has_owner = any(meaning.curve.lower() in ("", "mean") for meaning in meanings.values())
    doubtful = [text for text in others if (rate_of(text) or ("", ""))[1] == "sd" and not has_owner]
    columns = {headings[key]: meaning.column for key, meaning in meanings.items()}
    return Table(columns, [headings[key] for key in naming], [*others, *more], doubtful)


def _samples(
    rows: list[Row], axes: dict[str, str], meanings: dict[str, Meaning], naming: list[str]
) -> list[Sample]:
    headings = rows[0].headings
    axes_of = {k: own_axis_columns(headings.items(), m.curve) or axes for k, m in meanings.items()}
    names = {key: _curve_name(meaning, meanings) for key, meaning in meanings.items()}
    found: dict[tuple[Any, ...], tuple[dict[str, float], dict[str, str]]] = {}
    for row in rows:
        place = {_RENAMED.get(key, key): _word(row, key) for key in naming}
        for key, (column, _) in meanings.items():
            if not is_filled(row, key):
                continue
            snrs, value = _snrs(row, axes_of[key]), value_of(row, key)
            if column in RATES and not 0 <= value <= 1:  # an interval's ends may lie outside
                raise row.error(
                    f"{key} must lie in 0…1, got {value:g}: if it is no error rate, "
                    "name the curves with --columns"
                )
            curve = ", ".join(filter(None, [*place.values(), names[key]]))
            traits = {**place, "column": names[key]} if names[key] else place
            values, _ = found.setdefault((curve, *snrs.items()), (dict(snrs), traits))
            if values.setdefault(column, value) != value:
                raise row.error(
                    f"{curve or 'the curve'} is there twice at this SNR: give each its own name, "
                    "or say with --by which columns tell them apart"
                )
    return [Sample(values, key[0], varied=traits) for key, (values, traits) in found.items()]


def _word(row: Row, key: str) -> str:
    """A cell as part of its curve's name. A number needs its heading."""
    text = unicodedata.normalize("NFC", row.text(key))
    return text if key == "detector" or not is_number(row, key) else f"{row.headings[key]} = {text}"


def _snrs(row: Row, axes: dict[str, str]) -> dict[str, float]:
    # Under our own names, a cell may end in dB and an error names the column.
    named = replace(row, cells={a: row.text(k) for a, k in axes.items()}, headings=axes)
    if not (snrs := {axis: named.real(axis, SNR_DB) for axis in axes if named.text(axis)}):
        raise row.error("a row needs an SNR")
    return snrs


def _warn_of_zigzags(path: StrPath, samples: list[Sample], axis: str) -> None:
    """Warns where SNRs start again, as they do if nameless curves stand one under another."""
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


def _curve_name(meaning: Meaning, meanings: dict[str, Meaning]) -> str:
    """The name of a column's curve. BER beside BER_theory is called BER, and BER_2 is BER 2."""
    rate, name = meaning.column.removesuffix("_low").removesuffix("_high"), meaning.curve
    has_others = any(other.column == rate and other.curve for other in meanings.values())
    is_nameless = re.fullmatch(r"[\d,.]+", name) or (has_others and not name)
    return f"{rate.upper()} {name}".strip() if is_nameless else name
