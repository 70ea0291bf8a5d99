"""The LDPC code of 5G NR: 3GPP TS 38.212, 5.3.2 and 5.4.2.1."""

from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core, checks
from .base import MOST_ITERATIONS, Code, Decoded, Feedback, with_options

_ITERATIONS = 20
_LONGEST_FRAME = 2**17
_LARGEST_LLR = 1e30  # so that the copies of a bit have a finite sum

_CORE_ROWS = 4  # each later row has a parity column to itself
_PUNCTURED_COLUMNS = 2
# Each lifting size Z = a·2^j, and the index of its set.
_LIFTING_SETS = {
    a << j: index
    for index, a in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for j in range(8)
    if a << j <= 384
}


class _BaseGraph(NamedTuple):
    info_columns: int
    columns: int
    starts: tuple[int, ...]  # of each redundancy version in the circular buffer, in columns


_GRAPHS = {1: _BaseGraph(22, 68, (0, 17, 33, 56)), 2: _BaseGraph(10, 52, (0, 13, 25, 43))}


class NrLdpcCode(Code):
    """One code block, without CRC or bit interleaver, read from the full circular buffer.

    `rv` is the redundancy version. The decoder stops early when all checks hold.
    """

    def __init__(
        self, info_bits: int, coded_bits: int, iterations: int = _ITERATIONS, rv: int = 0
    ) -> None:
        self.info_bits = k = checks.whole("info_bits", info_bits)
        self.coded_bits = n = checks.whole("coded_bits", coded_bits, high=_LONGEST_FRAME)
        if n <= k:
            raise ValueError(f"coded_bits must exceed info_bits, got {k} bits in {n}")
        self.iterations = checks.whole("iterations", iterations, high=MOST_ITERATIONS)
        self.rv = checks.whole("rv", rv, 0, 3)
        self.base_graph = 2 if k <= 292 or (k <= 3824 and 100 * k <= 67 * n) or 4 * k <= n else 1
        self.lifting = _lifting(k, self.base_graph)

    @property
    def spelling(self) -> str:
        return with_options(
            f"nr:{self.info_bits},{self.coded_bits}",
            iterations=(self.iterations, _ITERATIONS),
            rv=(self.rv, 0),
        )

    def defect(self) -> str | None:
        # A bit that the decoder cannot reach comes out as 0, so a word of ones shows them all.
        ones = np.ones((1, self.info_bits), np.uint8)
        llrs = np.where(self._encode(ones), np.float32(np.inf), np.float32(-np.inf))
        if self._decode(llrs, Feedback.NONE).bits.all():
            return None
        return (
            f"{self.spelling} cannot decode even perfect LLRs, so frames are lost at any SNR: "
            f"use {'rv=0 or ' if self.rv else ''}a lower rate"
        )

    def _encode(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return self._repeated(_kernels(self).encoder.encode_by_steps(bits))

    def _decode(self, llrs: NDArray[np.float32], feedback: Feedback) -> Decoded:
        _, decoder, period = _kernels(self)
        if period == self.coded_bits:
            return Decoded(*decoder.decode(self.iterations, llrs, *feedback.flags()))
        laps = -(-self.coded_bits // period)
        copies = np.zeros((len(llrs), laps * period), np.float32)
        copies[:, : self.coded_bits] = llrs.clip(-_LARGEST_LLR, _LARGEST_LLR)
        copies = copies.reshape(len(llrs), laps, period)
        bits, sure, added = decoder.decode(self.iterations, copies.sum(axis=1), *feedback.flags())
        if added is None:
            return Decoded(bits)
        # A copy also hears those before and after it. The sum less its own would lose them.
        extrinsic = np.repeat(added[:, None], laps, axis=1)
        extrinsic[:, 1:] += copies[:, :-1].cumsum(axis=1)
        extrinsic[:, -2::-1] += copies[:, :0:-1].cumsum(axis=1)
        return Decoded(bits, sure, extrinsic.reshape(-1, laps * period)[:, : self.coded_bits])

    def _repeated(self, words: NDArray[np.uint8]) -> NDArray[np.uint8]:
        if words.shape[1] == self.coded_bits:
            return words
        return words.take(np.arange(self.coded_bits), axis=1, mode="wrap")

    def _codewords(self) -> object:
        return "nr", self.info_bits, self.coded_bits, self.rv


def _lifting(k: int, graph: int) -> int:
    columns = 22 if graph == 1 else 10 if k > 640 else 9 if k > 560 else 8 if k > 192 else 6  # Kb
    if k > (most := columns * max(_LIFTING_SETS)):
        which = "at a rate of ¼ or less, " if graph == 2 else ""
        raise ValueError(f"{which}info_bits is limited to {most} (base graph {graph}), got {k}")
    return min(z for z in _LIFTING_SETS if columns * z >= k)


class _Kernels(NamedTuple):
    encoder: Any
    decoder: Any
    period: int  # the bits that are sent before any repeats


Blocks = NDArray[np.int32]  # [count, 3]: row, column, shift


def structure(code: NrLdpcCode) -> tuple[Blocks, NDArray[np.int32], NDArray[np.int32]]:
    """The blocks of the checks, the bits that are sent before any repeats, and the fillers."""
    k, z = code.info_bits, code.lifting
    info_columns, columns, starts = _GRAPHS[code.base_graph]
    buffer = np.arange(_PUNCTURED_COLUMNS * z, columns * z, dtype=np.int32)
    buffer = np.roll(buffer, -starts[code.rv] * z)
    sent = buffer[(buffer < k) | (buffer >= info_columns * z)][: code.coded_bits]

    # A row says nothing if its own parity column is not sent, nor does a column of fillers.
    table = _table(code.base_graph)
    row, column, shift = table[:, 0], table[:, 1], table[:, 2 + _LIFTING_SETS[z]] % z
    needed = (row < _CORE_ROWS) | np.isin(info_columns + row, sent // z)
    needed &= (column * z < k) | (column >= info_columns)
    blocks = np.stack([row, column, shift], axis=1)[needed]
    return blocks, sent, np.arange(k, info_columns * z, dtype=np.int32)


@lru_cache(maxsize=64)
def _kernels(code: NrLdpcCode) -> _Kernels:
    blocks, sent, fillers = structure(code)

    def kernel(rows: Blocks) -> Any:
        width = blocks[:, 1].max() + 1
        matrix = _core.BlockMatrix(code.lifting, width, *np.ascontiguousarray(rows.T))
        return _core.Ldpc(matrix, np.arange(code.info_bits, dtype=np.int32), sent, fillers)

    return _Kernels(kernel(_steps(blocks)), kernel(_layers(blocks)), len(sent))


def _steps(blocks: Blocks) -> Blocks:
    """Rows that each end in the one column which is still unknown."""
    # In the sum of the core rows, all parity blocks cancel in pairs but one, in the first column.
    in_core = blocks[:, 0] < _CORE_ROWS
    terms, counts = np.unique(blocks[in_core, 1:], axis=0, return_counts=True)
    total = np.insert(terms[counts % 2 == 1], 0, -1, axis=1)
    return np.concatenate([total, blocks[blocks[:, 0] != _CORE_ROWS - 1]])


def _layers(blocks: Blocks) -> Blocks:
    """Rows that wait on fewer punctured bits go first, then short ones: it saves iterations."""
    row, column, _ = blocks.T
    punctured = np.bincount(row, column < _PUNCTURED_COLUMNS)
    return blocks[np.lexsort([row, np.bincount(row)[row], punctured[row]])]


@cache
def _table(graph: int) -> NDArray[np.int32]:
    """Row, column, and the shift for each set of lifting sizes."""
    path = Path(__file__).with_name(f"base_graph_{graph}.csv")
    return np.loadtxt(path, np.int32, delimiter=",", skiprows=2)
