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

    def fitted(self, column: str, template: str, spelling: str) -> "Spelt":
        """As if `spelling` had been typed as `template`, where it can be."""
        pieces = PLACEHOLDER.split(template)
        match = re.fullmatch("([^:,=]+)".join(map(re.escape, pieces[::2])), spelling)
        if column in self.templates or not match:
            return self
        values = dict(zip(pieces[1::2], map(as_value, match.groups()), strict=True))
        return Spelt({**self.templates, column: template}, {**self.values, **values})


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
