"""The names and values of `vary`, as people give them."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from itertools import islice
from typing import Any

import numpy as np

from .. import checks
from ..files import user_path
from ..model import Codebook
from ..settings import read_numbers
from .settings import SETTINGS, column_of
from .spelling import PLACEHOLDER, Spelt, as_value

MOST_POINTS = 10_000
CODE_OPTIONS = ("iterations", "rv")


def checked_vary(vary: Any) -> dict[str, list[Any]]:
    """By column or {NAME}. Words such as "1:1:10" become their numbers."""
    if vary is None:
        return {}
    if not isinstance(vary, Mapping):
        raise ValueError(f'vary must be like {{"rx_antennas": [1, 2, 4]}}, got {vary!r}')
    checked: dict[str, list[Any]] = {}
    for name, given in vary.items():
        column = column_of(str(name))
        if column.lower() in map(str.lower, checked):
            raise ValueError(f"{column} is varied twice: give all its values at once")
        is_one = isinstance(given, str) or not isinstance(given, Iterable)
        items = [given] if is_one or getattr(given, "ndim", 1) == 0 else given
        if isinstance(items, Sized):  # before a range becomes a list
            count_points(max(len(items), 1))
        values = list(islice(_expanded(column, list(islice(items, MOST_POINTS + 1))), 2**20))
        if not values:
            raise ValueError(f"{name} is varied, but has no values")
        count_points(len(values))
        checked[column] = [checked_value(column, value) for value in values]
    return checked


def count_points(count: int) -> None:
    checks.whole("the number of points", count, high=MOST_POINTS)


def checked_value(column: str, value: Any) -> Any:
    """A spelling is left as it is until its {NAME}s are filled in."""
    declared = SETTINGS.get(column)
    if declared is None or (isinstance(value, str) and "{" in value):
        return value
    if isinstance(value, str):
        none = value.strip().lower() == "none" and declared.default is None
        return None if none else declared.read(value)
    return declared.check(checks.whole_float(value) if declared.kind is int else value)


def spelt_out(column: str, value: Any) -> str:
    """A value as it stands in a spelling or a message."""
    if value is None:
        return "none"
    if isinstance(value, Codebook):
        return value.name or repr(value)
    if column == "code" and not isinstance(value, str):
        return str(value.spelling)
    if column in SETTINGS and not isinstance(value, str | os.PathLike):
        value = SETTINGS[column].cell(value)
    if isinstance(value, list | tuple | np.ndarray):
        return ",".join(spelt_out("", item) for item in value)
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)


def placeholders(spelling: str) -> list[str]:
    """Braces in the name of a file that exists are a part of that name."""
    if "{" not in spelling:
        return []
    head = spelling.removeprefix("ldpc:").partition(":")[0]
    is_file = "{" in head and "\0" not in head and user_path(head[:255]).exists()
    return PLACEHOLDER.findall(spelling.replace(head, "") if is_file else spelling)


def with_placeholders(code: Any, options: Sequence[str]) -> Any:
    """The code's spelling with `option={option}` for each, in place of any value that it states."""
    if not options or checked_value("code", code) is None:
        return code
    text = spelt_out("code", code).strip()
    head, _, last = text.rpartition(":")
    head, stated = (head, last.split(",")) if re.fullmatch(r"\s*\w+\s*=[^/]*", last) else (text, [])
    kept = [item for item in stated if item.partition("=")[0].strip() not in options]
    return f"{head}:{','.join([*kept, *(f'{name}={{{name}}}' for name in options)])}"


def filled_in(
    spellings: Mapping[str, Any], place: Mapping[str, Any]
) -> tuple[dict[str, Any], Spelt]:
    """`spellings`, by column, with each {NAME} replaced by its value in `place`."""
    filled, templates, values = dict(spellings), {}, {}
    for column, typed in spellings.items():
        for name in placeholders(typed) if isinstance(typed, str) else ():
            varied = column_of(name)
            text = spelt_out(varied, place[varied])
            templates[column] = typed.strip()
            filled[column] = filled[column].replace(f"{{{name}}}", text)
            if varied not in SETTINGS:
                values[name] = as_value(text)
    return filled, Spelt(templates, values)


def _expanded(column: str, items: list[Any]) -> Iterator[Any]:
    """Commas part a setting's numbers. In a {NAME} they may belong to a value, as in 35,70,50, so
    there they part values only in a lone word."""
    kind = SETTINGS[column].kind if column in SETTINGS else None
    for item in items:
        if isinstance(item, str) and kind in (bool, int, float) and set(item) & set(":,"):
            for word in item.strip("[]").replace(",", " ").split():
                try:  # a lone number stays a word, as a seed has more digits than a float
                    yield from read_numbers(word) if ":" in word else (word,)
                except ValueError as error:
                    raise ValueError(f"{column}: {error}") from None
        elif isinstance(item, str) and kind is None and _is_list(item, len(items) == 1):
            try:
                yield from read_numbers(item)
            except ValueError:
                yield item
        else:
            yield item


def _is_list(word: str, alone: bool) -> bool:
    return alone if "," in word else ":" in word
