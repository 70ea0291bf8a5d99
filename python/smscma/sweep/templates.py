"""A {NAME} in a spelling, which stands for each of a grid's values in turn."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..files import user_path
from ..parts.options import split_options

PLACEHOLDER = re.compile(r"\{([A-Za-z_][A-Za-z0-9_]*)\}")
_WITH_OPTIONS = re.compile(r"(.*?:.*?):(\s*\w+\s*=.*)", re.DOTALL)

Value = int | float | str


class Template(NamedTuple):
    """A spelling as it was typed, and what stood for those of its names that are no settings."""

    text: str
    values: Mapping[str, Value]


def fitted(text: str, spelling: str) -> Template | None:
    """The template `text` with the values that make it `spelling`, if any do."""
    pieces = PLACEHOLDER.split(text)
    match = re.fullmatch("([^:,=]+)".join(map(re.escape, pieces[::2])), spelling)
    if match is None:
        return None
    return Template(text, dict(zip(pieces[1::2], map(as_value, match.groups()), strict=True)))


def placeholders(spelling: object) -> list[str]:
    """The names in a spelling. Braces in the name of a file that exists belong to that name."""
    if not isinstance(spelling, str) or "{" not in spelling:
        return []
    for piece in spelling.split(":")[:2]:
        if "{" in piece and "\0" not in piece and user_path(piece[:255]).exists():
            spelling = spelling.replace(piece, "")
    return PLACEHOLDER.findall(spelling)


def with_placeholders(spelling: str, options: Sequence[str]) -> str:
    """The spelling with `option={option}` for each, in place of any value that it states."""
    match = _WITH_OPTIONS.fullmatch(spelling.strip())
    head, stated = (match[1], split_options(match[2])) if match else (spelling.strip(), [])
    kept = [item for item in stated if item.partition("=")[0].strip() not in options]
    return f"{head}:{','.join([*kept, *(f'{name}={{{name}}}' for name in options)])}"


def as_value(text: str) -> Value:
    """The number that the text states, or else the text."""
    try:
        number = math.nan if "_" in text else float(text)
    except ValueError:
        return text
    if not math.isfinite(number):
        return text
    if text.strip().lstrip("+-").isdecimal():  # a seed has more digits than a float
        return int(text)
    return int(number) if number.is_integer() and abs(number) < 1e15 else number
