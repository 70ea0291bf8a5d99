"""Lines of text as cells, and cells as numbers: the tolerance that all text readers share."""

import cmath
import csv
import io
import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import lru_cache
from itertools import chain, islice
from typing import NamedTuple

_LONGEST_LINE = 2**16
_PLAIN = str.maketrans(
    {"−": "-", "–": "-", "\xa0": " ", "\u202f": " "} | dict.fromkeys("\ufeff\u200b\x1a")
)
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|%|//|^```")  # a spreadsheet's #NAME? is a wrong cell
_RULE = re.compile(r"(?=.*[-=]{3})[-=:+| ]+|:-+:?|-+:")
_TOTAL = re.compile(r"((grand |sub-? ?)?totals?|sum|average|mean) ?:?", re.I)
# MATLAB shows 0.5 - 0.2i, which is one number.
_SPACED_SIGN = re.compile(
    r"(?<=[\d.]) {1,4}([+-]) {1,4}(?=[\d.,]{1,40}(?:e[+-]?\d{1,3})?[ij])", re.I
)
_IMAGINARY = re.compile(r"[\d.*][ij]\)?$", re.I)
_COMMA_NUMBER = re.compile(r"[+-]?\d+(,\d+)?(e[+-]?\d+)?([+-]\d+(,\d+)?(e[+-]?\d+)?)?[ij]?", re.I)
_REAL = re.compile(r"[-+]?([0-9]{1,40}\.?[0-9]{0,400}|\.[0-9]{1,400})([eE][-+]?[0-9]{1,3})?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([\s,'’][0-9]{3})+(\.[0-9]*)?")
_POWER_OF_TEN = re.compile(r"(?:([\d.,]{1,40}) ?[x×*·] ?)?10(?:\^[({]?|(?=⁻))(.{1,4}?)[)}]?")
_LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_SWAP_MARKS = str.maketrans(",.", ".,")


def plain(text: str) -> str:
    """The text with plain minus signs and spaces in place of a word processor's."""
    return text.translate(_PLAIN)


@lru_cache(1024)  # most columns of a result file repeat a few values
def real_number(cell: str, decimal_comma: bool = False) -> Decimal | None:
    """The cell's exact number, or None. It may be grouped, a percentage or a power of ten."""
    text = plain(cell).strip().strip("*").lstrip("'~≈")  # Markdown's bold, and "about"
    if power := _POWER_OF_TEN.fullmatch(text):
        text = f"{power[1] or 1}e{power[2].translate(_LOWERED)}"
    is_share = text.endswith("%")
    text = text.removesuffix("%").rstrip()
    # The file's habit settles whether 1.000 is a thousand; elsewhere either mark is decimal.
    if decimal_comma:
        text = text.translate(_SWAP_MARKS)
    text = re.sub(r"[\s,'’]", "", text) if _GROUPED.fullmatch(text) else text.replace(",", ".")
    if not _REAL.fullmatch(text):
        return None
    return Decimal(text) / 100 if is_share else Decimal(text)


def complex_number(cell: str) -> complex | None:
    """The cell's number, or None. It may have i or j and either decimal mark, but no grouping."""
    text = cell.lower().replace(",", ".").replace("+-", "-").replace("*", "")
    text = re.sub(r"i(?=\)?$)", "j", text)
    # Python would take 1_0, and (0.5), by which a spreadsheet means −0.5.
    if "_" in text or ("(" in text and "j" not in text):
        return None
    try:
        return complex(text)
    except ValueError:
        return None


def is_data(cells: Iterable[str]) -> bool:
    """Whether a line is more than a blank, a rule, or a spreadsheet's Total."""
    filled = (text for cell in cells if (text := plain(cell).strip()) and not _RULE.fullmatch(text))
    if (first := next(filled, None)) is None:
        return False
    words = (text for text in chain([first], filled) if text[0].isalpha())
    # In a row with two more words, such as "Mean,qam4,awgn", Mean is a name and no total.
    return not (_TOTAL.fullmatch(next(words, "")) and len([*islice(words, 2)]) < 2)


def delimiters(line: str) -> list[str]:
    """What may set this line's cells apart, the likeliest first. The last is a space."""
    words = line.split()
    if len(words) > 1 and all(map(_COMMA_NUMBER.fullmatch, words)):  # its commas are decimal
        line = line.replace(",", "")
    return [mark for mark in (";|,\t" if ",\t" in line else ";|\t,") if mark in line] + [" "]


def split(line: str, delimiter: str) -> list[str]:
    """The line's cells. A space as the delimiter stands for any run of blanks."""
    if delimiter == " ":
        return [word.strip("\"'") for word in line.split()]
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


class NumberLine(NamedTuple):
    """The cells of a line of numbers."""

    number: int
    cells: list[str]

    def non_numbers(self) -> int:
        return sum(complex_number(cell) is None for cell in self.cells)

    def has_complex(self) -> bool:
        return any(_IMAGINARY.search(c) and complex_number(c) is not None for c in self.cells)

    def value(self, column: int) -> complex:
        cell = self.cells[column]
        value = complex_number(cell)
        if value is None or not cmath.isfinite(value):
            raise self.error(f"expected a finite number in column {column + 1}, got {cell[:40]!r}")
        return value

    def real(self, column: int) -> float:
        value = self.value(column)
        if value.imag:
            raise self.error(f"expected a real number in column {column + 1}, got {value}")
        return value.real

    def whole(self, column: int) -> int:
        value = self.real(column)
        if value < 0 or not value.is_integer():
            raise self.error(f"expected a whole number in column {column + 1}, got {value:g}")
        return int(value)

    def error(self, message: str) -> ValueError:
        return ValueError(f"line {self.number}: {message}")


def lines(text: str, longest: int = _LONGEST_LINE) -> Iterator[NumberLine]:
    """The lines that hold data, without their comments. Each may have its own delimiter."""
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        if len(line) > longest:
            raise ValueError(f"line {number}: a line is limited to {longest} characters")
        if not line.isspace() and is_data(cells := _cells(line)):
            yield NumberLine(number, cells)


def _cells(line: str) -> list[str]:
    line = _COMMENT.split(plain(line), maxsplit=1)[0].strip().strip("[]")
    line = _SPACED_SIGN.sub(r"\1", line).rstrip(";")
    mark = delimiters(line)[0]
    is_aligned = mark == "\t" and '"' not in line  # by any number of tabs and spaces
    cells = [cell.strip().strip("'") for cell in split(line, " " if is_aligned else mark)]
    filled = [column for column, cell in enumerate(cells) if cell]
    return cells[filled[0] : filled[-1] + 1] if filled else []
