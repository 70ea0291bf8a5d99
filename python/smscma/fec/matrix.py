"""A parity-check matrix, as a value."""

from __future__ import annotations

import base64
import hashlib
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks

MOST_COLUMNS = 64_800  # DVB-S2's; it holds for the rows too
MOST_ONES = 2**21


class ParityMatrix:
    """The places of the ones, row by row, without the rows that have none."""

    def __init__(self, shape: tuple[int, ...], rows: NDArray[Any], columns: NDArray[Any]) -> None:
        check_size(shape[0], shape[1], len(rows))
        if not len(rows):
            raise ValueError("the parity-check matrix has no ones")
        self.width = int(shape[1])
        places = np.sort(rows.astype(np.int64) * self.width + columns)
        self.rows = np.unique(places // self.width, return_inverse=True)[1].astype(np.int32)
        self.columns = (places % self.width).astype(np.int32)
        self.height = int(self.rows[-1]) + 1
        self.sha256 = hashlib.sha256(self._bytes()).hexdigest()

    @classmethod
    def of(cls, array: Any) -> ParityMatrix:
        """From a NumPy array or a SciPy sparse matrix of zeros and ones."""
        sparse = hasattr(array, "tocoo")
        array = array if sparse else checks.numeric("the parity-check matrix", array, "biuf")
        if array.ndim != 2:
            raise ValueError(f"a parity-check matrix has two axes, got shape {list(array.shape)}")
        check_size(array.shape[0], array.shape[1], array.nnz if sparse else np.count_nonzero(array))
        if sparse:
            array = array.tocsr(copy=True)
            array.sum_duplicates()
        rows, columns = array.nonzero()
        values = array.data[array.data != 0] if sparse else array[rows, columns]
        if (values != 1).any():
            raise ValueError(
                f"a parity-check matrix holds only 0 and 1, got {values[values != 1][0]}. "
                "A table of shifts belongs in a .qc file"
            )
        return cls(array.shape, rows, columns)

    def packed(self) -> str:
        """As short text, for `unpacked`."""
        return base64.b64encode(zlib.compress(self._bytes())).decode()

    @classmethod
    def unpacked(cls, text: str) -> ParityMatrix:
        try:
            data = zlib.decompressobj().decompress(base64.b64decode(text), 4 * (MOST_ONES + 2))
            width, *_ = numbers = np.frombuffer(data, "<u4").astype(np.int64)
            if width < 1 or not numbers[1:].all():
                raise ValueError
        except (ValueError, TypeError, zlib.error):
            raise ValueError("the recorded parity-check matrix is damaged") from None
        rows, columns = np.divmod(numbers[1:].cumsum() - 1, width)
        return cls((rows.max(initial=0) + 1, width), rows, columns)

    def _bytes(self) -> bytes:
        """The width, and the step from each one to the next, starting before the first entry."""
        steps = np.diff(self.rows.astype(np.int64) * self.width + self.columns, prepend=-1)
        return np.concatenate([[self.width], steps]).astype("<u4").tobytes()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ParityMatrix) and self.sha256 == other.sha256

    def __hash__(self) -> int:
        return hash(self.sha256)


def check_size(rows: int, columns: int, ones: int = 0) -> None:
    checks.whole("the number of columns", columns, high=MOST_COLUMNS)
    checks.whole("the number of rows", rows, high=MOST_COLUMNS)
    checks.whole("the number of ones", ones, 0, MOST_ONES)
