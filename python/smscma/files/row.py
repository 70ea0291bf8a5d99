"""A table's row, whose cells read as a spreadsheet or a person may have written them."""

import json
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Any

from .cells import plain, real_number
from .writing import cell_text


@lru_cache(4096)  # every row asks for the same headings
def column_key(heading: str) -> str:
    """The form in which headings are compared: in lower case, with _ for spaces and dashes."""
    return re.sub(r"[\s-]+", "_", plain(heading).strip().lower())


@dataclass(frozen=True)
class Row:
    """The cells of one row, by column key. Its errors name the file and the line."""

    path: str
    line: int
    cells: Mapping[str, str]  # by column key
    headings: Mapping[str, str]  # as written, by column key
    decimal_comma: bool
    unit: str = "line"  # what `line` counts

    def error(self, message: str) -> ValueError:
        return ValueError(f"{self.path}, {self.unit} {self.line}: {message}")

    def has(self, column: str) -> bool:
        return column in self.headings

    def text(self, column: str) -> str:
        if not self.has(column):
            raise ValueError(f"{self.path} has no column {column}")
        return cell_text(self.cells.get(column, "").strip())

    def real(self, column: str, largest: float = 1e300) -> float:
        number = float(self.number(column))
        if not math.isfinite(number) or abs(number) > largest:
            raise self.error(f"{column} must lie within ±{largest:g}, got {self._shown(column)}")
        return number

    def whole(self, column: str, high: int = 2**128, low: int = 0) -> int:
        number = self.number(column)
        if not low <= number <= high or number != int(number):
            within = f" in {low}…{high}" if high < 2**128 else ""
            raise self.error(f"{column} must be a whole number{within}, got {self._shown(column)}")
        return int(number)

    def json(self, column: str) -> list[Any]:
        text = self.text(column)
        try:
            value = json.loads(text)
        except (ValueError, RecursionError):
            value = None
        if not isinstance(value, list):
            raise self.error(f"{column} must be a list in brackets, got {self._shown(column)}")
        return value

    def others(self, known: Collection[str]) -> dict[str, str]:
        """The filled cells of the other columns, by heading."""
        columns = (column for column in self.cells if column not in known and self.text(column))
        return {self.headings[column]: self.text(column) for column in columns}

    def number(self, column: str) -> Decimal:
        """The cell's exact number, whatever its marks, grouping or unit."""
        text = self.text(column)
        if column.endswith("_db"):
            text = text.lower().removesuffix("db")
        if (number := real_number(text, self.decimal_comma)) is None:
            raise self.error(f"{column} must be a number, got {self._shown(column)}")
        return number

    def _shown(self, column: str) -> str:
        text = self.text(column)
        return repr(text if len(text) <= 40 else f"{text[:40]}…")
