"""The LDPC code of any parity-check matrix."""

import os
import sys
import warnings
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core, checks
from .base import KNOWN, MOST_ITERATIONS, Code, Decoded, Feedback, with_options
from .matrix import ParityMatrix
from .matrix_files import read_matrix

STOCK_MATRIX = "n_1800_k_0902_gap_28.alist"
ITERATIONS = 50
_LONGEST_RECORD = 2**18  # characters of a matrix
# Up to so many entries, rows·columns, the codewords are gr-fec's. Its way takes cubic time.
_MOST_ELIMINATED = 2**26


class LdpcCode(Code):
    """The code whose words x have H·x = 0, decoded by layered belief propagation.

    `alist` is H, of any rank: an array, a SciPy sparse matrix, or a file (alist, .qc, text or
    CSV of zeros and ones, .mat, .npy). Columns that a .qc file punctures are not sent.
    A bare name that is no file here means one of GNU Radio's own, in share/gnuradio/fec/ldpc.
    `variable` picks among several matrices in a file; "code.H" is a struct's field.
    """

    _detects_errors = True
    _limits: ClassVar = {"iterations": MOST_ITERATIONS}
    _fixed = "info_bits", "coded_bits"
    _prefixes: tuple[str, ...] = sys.prefix, sys.base_prefix, "/usr/local", "/usr"  # of GNU Radio

    def __init__(
        self, alist: Any = STOCK_MATRIX, iterations: int = ITERATIONS, variable: str | None = None
    ) -> None:
        self.iterations = iterations
        self._variable, self._name = variable, "matrix"
        if isinstance(alist, str | os.PathLike):
            self._matrix = read_matrix(alist, variable, self._prefixes)
            self._name = os.fspath(alist)
        else:
            self._matrix = alist if isinstance(alist, ParityMatrix) else ParityMatrix.of(alist)
        self._kernels = _kernels(self._matrix)
        self.info_bits, self.coded_bits = len(self.info_columns), len(self._kernels.sent)
        # The transpose of a matrix with dependent rows is a code too, of very few bits.
        if self._matrix.height > self.coded_bits > 4 * self.info_bits:
            warnings.warn(
                f"the matrix has {self._matrix.height} rows and {self.coded_bits} columns, which "
                f"gives a code of rate {self.info_bits}/{self.coded_bits}. Is it transposed?",
                stacklevel=2,
            )

    @property
    def info_columns(self) -> NDArray[np.int32]:
        """Where a codeword holds its information bits before any puncturing: columns of H."""
        return self._kernels.info_columns

    @property
    def spelling(self) -> str:
        return with_options(
            f"ldpc:{self._name}",
            iterations=(self.iterations, ITERATIONS),
            variable=(self._variable, None),
        )

    @property
    def fingerprint(self) -> str:
        return f"sha256:{self._matrix.sha256}"

    def record(self) -> dict[str, Any]:
        record = {**super().record(), "sha256": self._matrix.sha256, "iterations": self.iterations}
        text = self._matrix.packed()
        return {**record, "matrix": text} if len(text) <= _LONGEST_RECORD else record

    def defect(self) -> str | None:
        if not self._matrix.punctured:
            return None
        if self._decode(np.full((1, self.coded_bits), -KNOWN, np.float32), Feedback.NONE).sure[0]:
            return None
        return f"{self.spelling} is punctured so far that it cannot decode even perfect LLRs"

    def _encode(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        words = self._kernels.encoder.encode(bits)
        return words.take(self._kernels.sent, axis=1) if self._matrix.punctured else words

    def _decode(self, llrs: NDArray[np.float32], feedback: Feedback) -> Decoded:
        return Decoded(*self._kernels.decoder.decode(self.iterations, llrs, *feedback.flags()))

    def _codewords(self) -> object:
        return self._matrix

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_kernels": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _kernels=_kernels(state["_matrix"]))


def encodes_as_gr_fec(matrix: ParityMatrix) -> bool:
    return matrix.height * matrix.width <= _MOST_ELIMINATED


class _Kernels(NamedTuple):
    encoder: Any
    decoder: Any
    info_columns: NDArray[np.int32]
    sent: NDArray[np.int32]  # the columns that are not punctured


@lru_cache(maxsize=4)
def _kernels(matrix: ParityMatrix) -> _Kernels:
    blocks = _core.BlockMatrix(
        1, matrix.width, matrix.rows, matrix.columns, np.zeros_like(matrix.rows)
    )
    encoder = _core.MatrixEncoder(blocks, not encodes_as_gr_fec(matrix))
    info = checks.frozen(np.array(encoder.info, np.int32))
    if not len(info):
        raise ValueError(
            f"the matrix leaves no information bits: it needs fewer rows than columns, or rows "
            f"that depend on others, and has {matrix.height} rows and {matrix.width} columns. "
            "Is it transposed?"
        )
    sent = np.delete(np.arange(matrix.width, dtype=np.int32), list(matrix.punctured))
    if len(sent) < len(info):
        raise ValueError(f"the puncturing leaves {len(sent)} bits for {len(info)} information bits")
    return _Kernels(encoder, _core.Ldpc(blocks, info, sent, sent[:0]), info, sent)
