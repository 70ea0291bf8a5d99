"""AFF3CT's text format: a line U R M, then a row per user and resource of M (real, imag) pairs."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import limits
from ...files.cells import NumberLine


def is_header(row: NumberLine) -> bool:
    return len(row.cells) == 3 and not row.non_numbers() and not row.has_complex()


def read(header: NumberLine, rows: Iterable[NumberLine]) -> NDArray[Any]:
    users, resources, codewords = map(header.whole, range(3))
    try:
        limits.check_codebook_shape(users, resources, codewords)
    except ValueError as error:
        raise header.error(str(error)) from None
    wanted = f"{users * resources} rows for {users} users and {resources} resources"
    values: list[list[complex]] = []
    row = header
    for row in rows:
        if len(values) == users * resources:
            raise row.error(f"expected the end after {wanted}")
        values.append(_codewords(row, codewords))
    if len(values) < users * resources:
        raise row.error(f"expected {wanted}, but the file ends after {len(values)}")
    return np.reshape(values, (users, resources, codewords))


def _codewords(row: NumberLine, count: int) -> list[complex]:
    if len(row.cells) == 2 * count:
        return [complex(row.real(2 * each), row.real(2 * each + 1)) for each in range(count)]
    if len(row.cells) == count:
        values = [row.value(column) for column in range(count)]
        if row.has_complex() or not any(values):  # else it may be half a row of pairs
            return values
    raise row.error(
        f"expected {2 * count} numbers, the real and imaginary parts of {count} codewords, "
        f"got {len(row.cells)}"
    )
