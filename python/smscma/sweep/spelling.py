"""A {NAME} in a spelling, which stands for each of a grid's values in turn."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

PLACEHOLDER = re.compile(r"\{([A-Za-z_][A-Za-z0-9_]*)\}")

Value = int | float | str


@dataclass(frozen=True)
class Spelt:
    """How spellings were typed, and what stood for the names in them."""

    templates: Mapping[str, str] = field(default_factory=dict)  # by column: "detector", "code", …
    values: Mapping[str, Value] = field(default_factory=dict)  # but for those of settings


def as_value(text: str) -> Value:
    """A number, where the text is one."""
    try:
        number = math.nan if "_" in text else float(text)
    except ValueError:
        return text
    if not math.isfinite(number):
        return text
    if text.strip().lstrip("+-").isdecimal():  # a seed has more digits than a float
        return int(text)
    return int(number) if number.is_integer() and abs(number) < 1e15 else number
