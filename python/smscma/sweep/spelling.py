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
    for kind in (int, float):
        try:
            if "_" not in text and math.isfinite(number := kind(text)):
                return number
        except (ValueError, OverflowError):
            continue
    return text
