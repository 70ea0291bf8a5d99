"""Lines of numbers, as editors, spreadsheets, MATLAB and NumPy save them."""

import cmath
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import limits
from ...files import decoded

_LONGEST_LINE = 2**16
_PLAIN = str.maketrans(
    {"−": "-", "–": "-", "\xa0": " ", "\u202f": " "} | dict.fromkeys("\ufeff\u200b\x1a")
)
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|%|//|^```")  # a spreadsheet's #NAME? is a wrong cell
# MATLAB shows 0.5 - 0.2i, which is one number.
_SPACED_SIGN = re.compile(
    r"(?<=[\d.]) {1,4}([+-]) {1,4}(?=[\d.,]{1,40}(?:e[+-]?\d{1,3})?[ij])", re.I
)
_IMAGINARY = re.compile(r"[\d.*][ij]\)?$", re.I)
_DECIMAL_COMMA = re.compile(r"[+-]?\d+(,\d+)?(e[+-]?\d+)?([+-]\d+(,\d+)?(e[+-]?\d+)?)?[ij]?", re.I)


class Row(NamedTuple):
    """The cells of a line that has any."""

    line: int
    cells: list[str]

    def is_numbers(self) -> bool:
        return len(self.cells) > 1 and None not in map(_number, self.cells)

    def is_data(self) -> bool:
        """Whether it is no title, even if one cell is mistyped."""
        wrong = [_number(cell) for cell in self.cells].count(None)
        return self.is_numbers() or (wrong == 1 and len(self.cells) > 3 and self.has_complex())

    def number(self, column: int) -> complex:
        cell = self.cells[column]
        value = _number(cell)
        if value is None or not cmath.isfinite(value):
            raise self.error(f"expected a finite number in column {column + 1}, got {cell[:40]!r}")
        return value

    def real(self, column: int) -> float:
        value = self.number(column)
        if value.imag:
            raise self.error(f"expected a real number in column {column + 1}, got {value}")
        return value.real

    def whole(self, column: int) -> int:
        value = self.real(column)
        if value < 0 or not value.is_integer():
            raise self.error(f"expected a whole number in column {column + 1}, got {value:g}")
        return int(value)

    def has_complex(self) -> bool:
        return any(_IMAGINARY.search(cell) and _number(cell) is not None for cell in self.cells)

    def error(self, message: str) -> ValueError:
        return ValueError(f"line {self.line}: {message}")


def read_rows(path: Path) -> Iterator[Row]:
    with path.open("rb") as file:
        data = file.read(limits.TEXT_BYTES + 1)
    _check_size(len(data))
    text = _decoded(data)
    if text.startswith("# Created by Octave"):
        raise ValueError("this is Octave's text format: write it with save -v7")
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        if len(line) > _LONGEST_LINE:
            raise ValueError(f"line {number}: a line is limited to {_LONGEST_LINE} characters")
        if not line.isspace() and (cells := _cells(line)):
            yield Row(number, cells)


def encoded(lines: Iterable[str]) -> bytes:
    """A file that `read_rows` will take."""
    data = bytearray()
    for line in lines:
        data += f"{line}\n".encode()
        _check_size(len(data))
    return bytes(data)


def _check_size(size: int) -> None:
    if size > limits.TEXT_BYTES:
        raise ValueError(
            f"a codebook as text is limited to {limits.TEXT_BYTES >> 20} MiB: use .npz or .mat"
        )


def complex_matrix(rows: Sequence[Row]) -> NDArray[Any]:
    """Rows that came without a header. Real numbers alone could be pairs or values."""
    first, width = rows[0], len(rows[0].cells)
    if not any(row.has_complex() for row in rows):
        raise first.error(
            "expected a header before these numbers: the sizes U R M, "
            "or the columns user, resource, codeword, real, imag"
        )
    for row in rows:
        if len(row.cells) != width:
            raise row.error(
                f"expected {width} values as on line {first.line}, got {len(row.cells)}"
            )
    return np.array([[row.number(column) for column in range(width)] for row in rows])


def _decoded(data: bytes) -> str:
    text = decoded(data)
    if "\0" in text:
        raise ValueError("this is not text, a NumPy file or a MATLAB file of version 5 or later")
    return text


def _cells(line: str) -> list[str]:
    line = _COMMENT.split(line.translate(_PLAIN), maxsplit=1)[0].strip().strip("[]")
    line = _SPACED_SIGN.sub(r"\1", line).rstrip(";")
    delimiter = next((mark for mark in ";|\t," if mark in line), None)
    words = line.split()
    if delimiter == "," and len(words) > 1 and all(map(_DECIMAL_COMMA.fullmatch, words)):
        return words
    if delimiter is None or (delimiter == "\t" and '"' not in line and ",\t" not in line):
        return [word.strip("\"'") for word in words]
    delimiter = "," if delimiter == "\t" and ",\t" in line else delimiter
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    cells = [cell.strip().strip("'") for cell in cells]
    filled = [column for column, cell in enumerate(cells) if cell]
    return cells[filled[0] : filled[-1] + 1] if filled else []


def _number(cell: str) -> complex | None:
    text = cell.lower().replace(",", ".").replace("+-", "-").replace("*", "")
    text = re.sub(r"i(?=\)?$)", "j", text)
    # Python would take 1_0, and (0.5), by which a spreadsheet means −0.5.
    if "_" in text or ("(" in text and "j" not in text):
        return None
    try:
        return complex(text)
    except ValueError:
        return None
