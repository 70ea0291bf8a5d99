"""Codebooks as text: their size, and rows of complex numbers without a header."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import limits
from ...files.cells import Line
from ...files.decoding import check_text_size, read_text

_ADVICE = ": use .npz or .mat"


def read(path: Path) -> str:
    return read_text(path, limits.TEXT_BYTES, _ADVICE)


def encoded(lines: Iterable[str]) -> bytes:
    """A file that `read` will take."""
    data = bytearray()
    for line in lines:
        data += f"{line}\n".encode()
        check_text_size(len(data), limits.TEXT_BYTES, _ADVICE)
    return bytes(data)


def starts_matrix(row: Line) -> bool:
    """Whether it is no title, even if one cell is mistyped."""
    wrong, width = row.non_numbers(), len(row.cells)
    return (wrong == 0 and width > 1) or (wrong == 1 and width > 3 and row.has_complex())


def complex_matrix(rows: Sequence[Line]) -> NDArray[Any]:
    """Real numbers alone could be pairs or values, so they need a header."""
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
