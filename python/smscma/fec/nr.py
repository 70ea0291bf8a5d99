"""The LDPC code of 5G NR: 3GPP TS 38.212, 5.3.2 and 5.4.2.1."""

from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core, checks
from .base import MOST_ITERATIONS, Code, Decoded, Feedback, with_options
from .repeats import Repeats

ITERATIONS = 20
MOST_TRANSMISSIONS = 16
_LONGEST_FRAME = 2**17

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


class TooFewBitsError(ValueError):
    """A code's transmissions hold no more different bits than its data."""


class _Shape(NamedTuple):
    """All that decides a code's codewords."""

    info_bits: int
    coded_bits: int
    versions: tuple[int, ...]
    base_graph: int
    lifting: int


class NrLdpcCode(Code):
    """One code block, without CRC or bit interleaver, read from the full circular buffer.

    `rv` is the redundancy version. With several, such as (0, 2), the codeword is a transmission
    of `coded_bits` for each in turn, and the decoder combines them. `base_graph` is 1 or 2; by
    default the standard's rule picks it, from `info_bits` and the rate of one transmission.
    """

    _detects_errors = True
    _limits: ClassVar = {"iterations": MOST_ITERATIONS}
    _fixed = "info_bits", "coded_bits", "base_graph", "lifting"

    def __init__(
        self,
        info_bits: int,
        coded_bits: int,
        iterations: int = ITERATIONS,
        rv: int | Sequence[int] = 0,
        base_graph: int | None = None,
    ) -> None:
        self.info_bits = k = checks.whole("info_bits", info_bits)
        n = checks.whole("coded_bits", coded_bits, high=_LONGEST_FRAME)
        self.iterations, self.rv = iterations, rv
        self.coded_bits = n * len(self.versions)
        if self.coded_bits <= k:
            raise TooFewBitsError(
                f"coded_bits must exceed info_bits, got {k} bits in {self.coded_bits}"
            )
        graph = standard_graph(k, n) if base_graph is None else base_graph
        self.base_graph = checks.whole("base_graph", graph, 1, 2)
        self.lifting = _lifting(k, self.base_graph)
        if n <= k and (distinct := len(np.unique(_sent(self)))) <= k:
            raise TooFewBitsError(
                f"the transmissions of {self.spelling} hold {distinct} different bits, which must "
                f"exceed info_bits: add another redundancy version"
            )

    @property
    def versions(self) -> tuple[int, ...]:
        """The redundancy version of each transmission."""
        return checked_versions(self.rv)

    @property
    def spelling(self) -> str:
        k, n = self.info_bits, self.coded_bits // len(self.versions)
        return with_options(
            f"nr:{k},{n}",
            iterations=(self.iterations, ITERATIONS),
            rv=("+".join(map(str, self.versions)), "0"),
            base_graph=(self.base_graph, standard_graph(k, n)),
        )

    def with_versions(self, rv: Sequence[int]) -> "NrLdpcCode":
        """This code with other redundancy versions, whose transmissions are as long as its own."""
        n = self.coded_bits // len(self.versions)
        return NrLdpcCode(self.info_bits, n, self.iterations, rv, self.base_graph)

    def defect(self) -> str | None:
        # A bit that the decoder cannot reach comes out as 0, so a word of ones shows them all.
        ones = np.ones((1, self.info_bits), np.uint8)
        llrs = np.where(self._encode(ones), np.float32(np.inf), np.float32(-np.inf))
        sound = self._decode(llrs, Feedback.NONE).bits.all()
        return None if sound else undecodable(self.spelling, self.versions)

    def _encode(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        encoder, _, repeats = _kernels(self._codewords())
        words = encoder.encode_by_steps(bits)
        return words if repeats is None else repeats.repeated(words)

    def _decode(self, llrs: NDArray[np.float32], feedback: Feedback) -> Decoded:
        _, decoder, repeats = _kernels(self._codewords())

        def decode(combined: NDArray[np.float32]) -> Decoded:
            return Decoded(*decoder.decode(self.iterations, combined, *feedback.flags()))

        return decode(llrs) if repeats is None else repeats.decode(llrs, decode)

    def _codewords(self) -> _Shape:
        return _Shape(self.info_bits, self.coded_bits, self.versions, self.base_graph, self.lifting)

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "rv":
            versions = checked_versions(value)
            if "rv" in vars(self) and len(versions) != len(self.versions):
                raise ValueError("the number of versions in rv cannot be changed: make a new code")
            value = versions if len(versions) > 1 else versions[0]
        super().__setattr__(name, value)


def standard_graph(k: int, n: int) -> int:
    """The base graph that section 7.2.2 gives to k bits which are sent in n."""
    return 2 if k <= 292 or (k <= 3824 and 100 * k <= 67 * n) or 4 * k <= n else 1


def checked_versions(rv: Any) -> tuple[int, ...]:
    """One redundancy version or several, as a tuple."""
    given = tuple(rv) if np.ndim(rv) == 1 else (rv,)
    checks.whole("the number of versions in rv", len(given), high=MOST_TRANSMISSIONS)
    return tuple(checks.whole("rv", version, 0, 3) for version in given)


def undecodable(spelling: str, versions: tuple[int, ...]) -> str:
    """The warning for a code that leaves the decoder too little even without noise."""
    return (
        f"{spelling} cannot decode even perfect LLRs, so frames are lost at any SNR: "
        f"use {'' if 0 in versions else 'rv=0 or '}a lower rate"
    )


def _lifting(k: int, graph: int) -> int:
    columns = 22 if graph == 1 else 10 if k > 640 else 9 if k > 560 else 8 if k > 192 else 6  # Kb
    if k > (most := columns * max(_LIFTING_SETS)):
        raise ValueError(
            f"info_bits is limited to {most} with base graph {graph}, got {k}: use "
            f"{'base_graph=1 or ' if graph == 2 else ''}a transport block, which has segments"
        )
    return min(z for z in _LIFTING_SETS if columns * z >= k)


class _Kernels(NamedTuple):
    encoder: Any
    decoder: Any
    repeats: Repeats | None  # None if no bit is sent twice


Blocks = NDArray[np.int32]  # [count, 3]: row, column, shift


def _sent(shape: _Shape | NrLdpcCode) -> NDArray[np.int32]:
    """For each bit of the codeword, its place in the base graph's whole word."""
    k, z, graph = shape.info_bits, shape.lifting, _GRAPHS[shape.base_graph]
    buffer = np.arange(_PUNCTURED_COLUMNS * z, graph.columns * z, dtype=np.int32)
    transmissions = []
    for version in shape.versions:
        turned = np.roll(buffer, -graph.starts[version] * z)
        without_fillers = turned[(turned < k) | (turned >= graph.info_columns * z)]
        transmissions.append(np.resize(without_fillers, shape.coded_bits // len(shape.versions)))
    return np.concatenate(transmissions)


def structure(shape: _Shape | NrLdpcCode) -> tuple[Blocks, NDArray[np.int32], NDArray[np.int32]]:
    """The blocks of a code's parity-check matrix, the bits that it sends, and its fillers."""
    k, z, info_columns = shape.info_bits, shape.lifting, _GRAPHS[shape.base_graph].info_columns
    sent = _sent(shape)

    # A row says nothing if its own parity column is not sent, nor does a column of fillers.
    table = _table(shape.base_graph)
    row, column, shift = table[:, 0], table[:, 1], table[:, 2 + _LIFTING_SETS[z]] % z
    needed = (row < _CORE_ROWS) | np.isin(info_columns + row, sent // z)
    needed &= (column * z < k) | (column >= info_columns)
    blocks = np.stack([row, column, shift], axis=1)[needed]
    return blocks, sent, np.arange(k, info_columns * z, dtype=np.int32)


@lru_cache(maxsize=64)
def _kernels(shape: _Shape) -> _Kernels:
    blocks, sent, fillers = structure(shape)
    repeats = Repeats(sent)

    def kernel(rows: Blocks) -> Any:
        width = blocks[:, 1].max() + 1
        matrix = _core.BlockMatrix(shape.lifting, width, *np.ascontiguousarray(rows.T))
        info = np.arange(shape.info_bits, dtype=np.int32)
        return _core.Ldpc(matrix, info, repeats.distinct, fillers)

    any_repeat = len(repeats.distinct) < len(sent)
    return _Kernels(
        kernel(_steps(blocks)), kernel(_layers(blocks)), repeats if any_repeat else None
    )


def _steps(blocks: Blocks) -> Blocks:
    """The rows in the order for encoding: each ends in the one column that is still unknown."""
    # In the sum of the core rows, all parity blocks cancel in pairs but one, in the first column.
    in_core = blocks[:, 0] < _CORE_ROWS
    terms, counts = np.unique(blocks[in_core, 1:], axis=0, return_counts=True)
    total = np.insert(terms[counts % 2 == 1], 0, -1, axis=1)
    return np.concatenate([total, blocks[blocks[:, 0] != _CORE_ROWS - 1]])


def _layers(blocks: Blocks) -> Blocks:
    """The rows in the order that decodes soonest: by their punctured bits, and then by length."""
    row, column, _ = blocks.T
    punctured = np.bincount(row, column < _PUNCTURED_COLUMNS)
    return blocks[np.lexsort([row, np.bincount(row)[row], punctured[row]])]


@cache
def _table(graph: int) -> NDArray[np.int32]:
    """A line for each block of a base graph: row, column, and the shift for each lifting set."""
    path = Path(__file__).with_name(f"base_graph_{graph}.csv")
    return np.loadtxt(path, np.int32, delimiter=",", skiprows=2)
