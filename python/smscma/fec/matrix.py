"""A parity-check matrix that can be compared, hashed and stored as text."""

from __future__ import annotations

import base64
import hashlib
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks

MOST_COLUMNS = 64_800  # DVB-S2's; it holds for the rows too
MOST_ONES = 2**21
MOST_DENSE_VALUES = 2**26  # a larger matrix must be sparse


class ParityMatrix:
    """The places of the ones, row by row, without the rows that have none.

    `punctured` lists the columns whose bits are not sent, in rising order.
    """

    punctured: tuple[int, ...] = ()

    def __init__(
        self,
        shape: tuple[int, ...],
        rows: NDArray[Any],
        columns: NDArray[Any],
        punctured: Iterable[int] = (),
    ) -> None:
        check_size(shape[0], shape[1], len(rows))
        if not len(rows):
            raise ValueError("the parity-check matrix has no ones")
        self.width = int(shape[1])
        places = np.sort(rows.astype(np.int64) * self.width + columns)
        self.rows = np.unique(places // self.width, return_inverse=True)[1].astype(np.int32)
        self.columns = (places % self.width).astype(np.int32)
        self.height = int(self.rows[-1]) + 1
        if unsent := tuple(map(int, punctured)):
            self.punctured = unsent
        self.sha256 = hashlib.sha256(self._bytes()).hexdigest()

    @classmethod
    def of(cls, array: Any) -> ParityMatrix:
        """The matrix of a NumPy array or a SciPy sparse matrix of zeros and ones."""
        sparse = hasattr(array, "tocoo")
        array = array if sparse else checks.numeric("the parity-check matrix", array, "biuf")
        if array.ndim != 2:
            raise ValueError(f"a parity-check matrix has two axes, got shape {list(array.shape)}")
        check_size(*array.shape)
        if not sparse and array.size > MOST_DENSE_VALUES:
            raise ValueError(
                f"a matrix that is not sparse is limited to 2^26 values, got {list(array.shape)}: "
                "give it as a scipy.sparse matrix"
            )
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
        """The matrix as short text, which `unpacked` reads."""
        return base64.b64encode(zlib.compress(self._bytes())).decode()

    @classmethod
    def unpacked(cls, text: str) -> ParityMatrix:
        """The matrix that `packed` gave this text for."""
        try:
            most = 4 * (MOST_ONES + MOST_COLUMNS + 2)
            data = zlib.decompressobj().decompress(base64.b64decode(text), most)
            numbers = np.frombuffer(data, "<u4").astype(np.int64)
            end = np.append(numbers, 0).argmin()
            (width, *_), punctured = numbers[:end], np.unique(numbers[end + 1 :])
            if punctured.max(initial=0) >= width:
                raise ValueError
        except (ValueError, TypeError, zlib.error):
            raise ValueError("the recorded parity-check matrix is damaged") from None
        rows, columns = np.divmod(numbers[1:end].cumsum() - 1, width)
        return cls((rows.max(initial=0) + 1, width), rows, columns, punctured)

    def _bytes(self) -> bytes:
        """The width, then the step from each one to the next, starting before the first entry.

        If any columns are punctured, a zero and those columns follow.
        """
        steps = np.diff(self.rows.astype(np.int64) * self.width + self.columns, prepend=-1)
        unsent = (0, *self.punctured) if self.punctured else ()
        return np.concatenate([[self.width], steps, unsent]).astype("<u4").tobytes()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ParityMatrix) and self.sha256 == other.sha256

    def __hash__(self) -> int:
        return hash(self.sha256)


def check_size(rows: int, columns: int, ones: int = 0) -> None:
    checks.whole("the number of columns", columns, high=MOST_COLUMNS)
    checks.whole("the number of rows", rows, high=MOST_COLUMNS)
    checks.whole("the number of ones", ones, 0, MOST_ONES)
