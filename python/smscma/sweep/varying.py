"""Reads the names and values of `vary`, as people give them."""

import csv
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from itertools import islice
from typing import Any

import numpy as np

from .. import checks
from ..experiments import Experiment
from ..settings import Setting, read_decimals

MOST_POINTS = 10_000

Place = Mapping[str, Any]  # a value for each of some columns or {NAME}s


def read_axes(kind: type[Experiment], vary: Any) -> list[list[Place]]:
    """The places along each axis of the grid. An axis of paired values has several names."""
    if vary is None:
        return []
    if not isinstance(vary, Mapping):
        raise ValueError(f'vary must be like {{"rx_antennas": [1, 2, 4]}}, got {vary!r}')
    axes, seen = list[list[Place]](), set()
    for key, given in vary.items():
        columns = columns_of(kind, key)
        for column in columns:
            if column.lower() in seen:
                raise ValueError(f"{column} is varied twice: give all its values at once")
            seen.add(column.lower())
        settings, items = [kind.settings().get(column) for column in columns], _items(given)
        if len(columns) == 1:
            rows: Iterable[Sequence[Any]] = ([value] for value in _expanded(settings[0], items))
        else:
            rows = (_paired(columns, settings, item) for item in items)
        if not (rows := list(islice(rows, 2**20))):
            raise ValueError(f"{','.join(columns)} is varied, but has no values")
        count_points(len(rows))
        checked = (map(checked_value, settings, row) for row in rows)
        axes.append([dict(zip(columns, values, strict=True)) for values in checked])
    return axes


def columns_of(kind: type[Experiment], key: Any) -> tuple[str, ...]:
    """The columns that a key of `vary` names: "rx", "fading,doppler" or ("fading", "doppler")."""
    names = key if isinstance(key, tuple) else str(key).split(",")
    return tuple(kind.column_of(str(name).strip()) for name in names)


def count_points(count: int) -> None:
    checks.whole("the number of points", count, high=MOST_POINTS)


def checked_value(declared: Setting | None, value: Any) -> Any:
    """A setting's value in its one form. A spelling waits until its {NAME}s are filled in."""
    if declared is None or (isinstance(value, str) and "{" in value):
        return value
    if isinstance(value, str):
        none = value.strip().lower() == "none" and declared.default is None
        return None if none else declared.read(value)
    return declared.check(checks.whole_float(value) if declared.kind is int else value)


def spelt_out(declared: Setting | None, value: Any) -> str:
    """A value as it stands in a spelling or a message."""
    if value is None:
        return "none"
    if declared and not isinstance(value, str | os.PathLike):
        if declared.kind is str and not declared.writer:  # an object, which may know its name
            names = (getattr(value, name, None) for name in ("spelling", "name", "__name__"))
            return next((name for name in names if name and isinstance(name, str)), repr(value))
        value = declared.cell(value)
    if isinstance(value, list | tuple | np.ndarray):
        return ",".join(spelt_out(None, item) for item in value)
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)


def _items(given: Any) -> list[Any]:
    is_one = isinstance(given, str) or not isinstance(given, Iterable)
    items = [given] if is_one or getattr(given, "ndim", 1) == 0 else given
    if isinstance(items, Sized):  # before a range becomes a list
        count_points(max(len(items), 1))
    return list(islice(items, MOST_POINTS + 1))


def _expanded(declared: Setting | None, items: list[Any]) -> Iterator[Any]:
    """The items, with words such as 1:1:10 and 2,4 as their numbers.

    In a {NAME} commas may belong to a value, as in 35,70,50, so there they part values only in a
    lone word.
    """
    for item in items:
        if not isinstance(item, str) or not set(item) & set(":,"):
            yield item
        elif declared is None:
            try:
                is_list = len(items) == 1 or "," not in item
                yield from _numbers(item) if is_list else [item]
            except ValueError:
                yield item
        elif declared.kind in (bool, int, float):
            try:
                for word in item.strip("[]").replace(",", " ").split():
                    yield from _numbers(word) if ":" in word else [word]
            except ValueError as error:
                raise ValueError(f"{declared.name}: {error}") from None
        else:
            yield item


def _numbers(text: str) -> list[Any]:
    """The numbers of a list or a range. Whole ones keep every digit."""
    return [int(n) if n == int(n) and abs(n) <= 2**64 else float(n) for n in read_decimals(text)]


def _paired(columns: Sequence[str], settings: Sequence[Setting | None], item: Any) -> list[Any]:
    """A value for each of the columns, from a tuple or from a word such as tdl-a,30e-9."""
    if isinstance(item, str):
        values = next(csv.reader([item], skipinitialspace=True), [])
        # Where only one of the values can hold commas, the surplus ones are its own.
        roomy = [i for i, s in enumerate(settings) if s is None or s.kind in (str, tuple)]
        if (surplus := len(values) - len(columns)) > 0 and len(roomy) == 1:
            own = slice(roomy[0], roomy[0] + surplus + 1)
            values[own] = [",".join(values[own])]
    else:
        values = list(item) if isinstance(item, Iterable) else [item]
    if len(values) != len(columns):
        advice = ": put one that has commas in double quotes, as in 'qam4,\"nr:512,1024\"'"
        raise ValueError(
            f"{','.join(columns)} takes {len(columns)} values at a time, got {item!r}"
            + (advice if isinstance(item, str) and len(values) > len(columns) else "")
        )
    return [
        declared.default if declared and declared.kind is not str and _is_blank(value) else value
        for declared, value in zip(settings, values, strict=True)
    ]


def _is_blank(value: Any) -> bool:
    """Whether a pair leaves this value out, as rayleigh,none does the delay spread."""
    return value is None or (isinstance(value, str) and value.strip() in ("", "none"))
