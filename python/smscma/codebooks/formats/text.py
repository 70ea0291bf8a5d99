"""Codebooks as text: their size, and rows of complex numbers without a header."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import limits
from ...files.cells import NumberLine
from ...files.decoding import check_text_size, read_text

_ADVICE = ": use .npz or .mat"


def read(path: Path) -> str:
    return read_text(path, limits.TEXT_BYTES, _ADVICE)


def check_size(size: int) -> None:
    check_text_size(size, limits.TEXT_BYTES, _ADVICE)


def starts_matrix(row: NumberLine) -> bool:
    """Whether a line is a row of numbers and no title, even if one of its cells is mistyped."""
    wrong, width = row.non_numbers(), len(row.cells)
    return (wrong == 0 and width > 1) or (wrong == 1 and width > 3 and row.has_complex())


def complex_matrix(rows: Sequence[NumberLine]) -> NDArray[Any]:
    """The rows as a matrix. Real numbers alone are refused, since they could be pairs."""
    first, width = rows[0], len(rows[0].cells)
    if not any(row.has_complex() for row in rows):
        raise first.error(
            "expected a header before these numbers: the sizes U R M, "
            "or the columns user, resource, codeword, real, imag"
        )
    for row in rows:
        if len(row.cells) != width:
            raise row.error(
                f"expected {width} values as on line {first.number}, got {len(row.cells)}"
            )
    return np.array([[row.value(column) for column in range(width)] for row in rows])
