"""The transport block of 5G NR: 3GPP TS 38.212, 7.2.1 to 7.2.6."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from .base import Code, Decoded, Feedback, signed, with_options
from .crc import CRC16, CRC24A, CRC24B
from .nr import (
    ITERATIONS,
    NrLdpcCode,
    TooFewBitsError,
    checked_versions,
    standard_graph,
    undecodable,
)

_MOST_BITS, _LONGEST_FRAME = 2**19, 2**21
_LARGEST_SHORT_BLOCK = 3824  # up to here the CRC has 16 bits
_LARGEST_SEGMENT = {1: 8448, 2: 3840}  # by base graph
_MODULATION_BITS = 1, 2, 4, 6, 8, 10


class NrTransportBlock(Code):
    """A CRC, and LDPC segments with their rate matching and bit interleaver, for one layer.

    `info_bits` does not count any CRC. `modulation_bits` is the standard's Qm, which shapes the
    interleaver. With several `rv`, the codeword is a transmission of `coded_bits` for each in
    turn, and the decoder combines them. There is no scrambler.
    """

    _detects_errors = True
    _fixed = (*NrLdpcCode._fixed, "modulation_bits", "rv", "iterations", "segments")

    def __init__(
        self,
        info_bits: int,
        coded_bits: int,
        modulation_bits: int = 2,
        rv: int | Sequence[int] = 0,
        iterations: int = ITERATIONS,
    ) -> None:
        self.info_bits = k = checks.whole("info_bits", info_bits, high=_MOST_BITS)
        n = checks.whole("coded_bits", coded_bits, high=_LONGEST_FRAME)
        self.modulation_bits = checks.whole("modulation_bits", modulation_bits)
        if modulation_bits not in _MODULATION_BITS:
            raise ValueError(f"modulation_bits must be 1, 2, 4, 6, 8 or 10, got {modulation_bits}")
        if n % modulation_bits:
            raise ValueError(
                f"coded_bits must be a multiple of modulation_bits, {modulation_bits}, got {n}"
            )
        versions = checked_versions(rv)
        self.rv = versions if len(versions) > 1 else versions[0]
        self.coded_bits, self.base_graph = n * len(versions), standard_graph(k, n)
        self._crc = CRC16 if k <= _LARGEST_SHORT_BLOCK else CRC24A
        self.segments, segment_bits = _segmentation(k, self._crc.length, self.base_graph)
        if self.segments * segment_bits >= self.coded_bits:
            raise TooFewBitsError(
                f"coded_bits must exceed info_bits and the CRCs, got "
                f"{k} + {self.segments * segment_bits - k} bits in {self.coded_bits}"
            )

        # The first segments may be a modulation symbol shorter than the others.
        self._groups: list[tuple[NrLdpcCode, slice, NDArray[np.intp]]] = []
        for members, places in _segment_places(n, self.segments, self.modulation_bits):
            code = NrLdpcCode(segment_bits, places.shape[1], iterations, versions, self.base_graph)
            every_version = np.hstack([places + start for start in range(0, self.coded_bits, n)])
            self._groups.append((code, members, every_version))
        self.lifting, self.iterations = code.lifting, code.iterations
        self._sources = np.argsort(np.concatenate([places.ravel() for *_, places in self._groups]))

    @property
    def versions(self) -> tuple[int, ...]:
        """The redundancy version of each transmission."""
        return checked_versions(self.rv)

    @property
    def spelling(self) -> str:
        return with_options(
            f"tb:{self.info_bits},{self.coded_bits // len(self.versions)}",
            modulation_bits=(self.modulation_bits, 2),
            rv=("+".join(map(str, self.versions)), "0"),
            iterations=(self.iterations, ITERATIONS),
        )

    def with_versions(self, rv: Sequence[int]) -> "NrTransportBlock":
        """This code with other redundancy versions, whose transmissions are as long as its own."""
        n = self.coded_bits // len(self.versions)
        return NrTransportBlock(self.info_bits, n, self.modulation_bits, rv, self.iterations)

    def defect(self) -> str | None:
        sound = all(code.defect() is None for code, *_ in self._groups)
        return None if sound else undecodable(self.spelling, self.versions)

    def _encode(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        block = self._crc.attach(bits)
        segments = block.reshape(len(bits), self.segments, block.shape[1] // self.segments)
        if self.segments > 1:
            segments = CRC24B.attach(segments)
        words = [
            code.encode(segments[:, members].reshape(-1, code.info_bits))
            for code, members, _ in self._groups
        ]
        return self._joined(words)

    def _decode(self, llrs: NDArray[np.float32], feedback: Feedback) -> Decoded:
        results = [
            _decode_segments(code, llrs.take(places, axis=1, mode="wrap"), feedback)
            for code, _, places in self._groups
        ]
        segments = np.concatenate([result.bits for result in results], axis=1)
        # A segment that the decoder could not reach is all zeros, which would pass any CRC.
        good = segments.any(axis=2) | np.hstack([result.sure for result in results])
        if self.segments > 1:
            good &= CRC24B.holds(segments)
            segments = segments[:, :, : -CRC24B.length]
        block = segments.reshape(len(llrs), self.info_bits + self._crc.length)
        bits = np.ascontiguousarray(block[:, : self.info_bits])
        passed = good.all(axis=1) & self._crc.holds(block)
        if feedback is Feedback.NONE:
            return Decoded(bits, passed)
        return Decoded(bits, passed, self._joined([result.extrinsic for result in results]))

    def _joined(self, words: list[NDArray[Any]]) -> NDArray[Any]:
        """Joins each group's segments [frames·members, their n] into frames [frames, n]."""
        groups = zip(words, self._groups, strict=True)
        frames = np.hstack([word.reshape(-1, places.size) for word, (*_, places) in groups])
        return frames.take(self._sources, axis=1, mode="wrap")

    def _codewords(self) -> object:
        return "tb", self.info_bits, self.coded_bits, self.modulation_bits, self.rv


def _segmentation(k: int, crc: int, graph: int) -> tuple[int, int]:
    """The number of segments, and the bits in each with its own CRC (5.2.2)."""
    if k + crc <= _LARGEST_SEGMENT[graph]:
        return 1, k + crc
    count = -(-(k + crc) // (_LARGEST_SEGMENT[graph] - CRC24B.length))
    size, rest = divmod(k + crc, count)
    if rest:
        raise ValueError(
            f"{k} info_bits and their CRC do not split evenly into {count} segments: "
            f"try {k - rest} or {k - rest + count}"
        )
    return count, size + CRC24B.length


def _segment_places(n: int, segments: int, width: int) -> list[tuple[slice, NDArray[np.intp]]]:
    """Groups of equally long segments, and where their bits [members, E] lie in a transmission.

    A segment's bits are written into `width` rows, and sent by columns (5.4.2.2).
    """
    symbols, longer = divmod(n // width, segments)
    shorter = segments - longer
    parts = np.split(np.arange(n), [shorter * symbols * width])
    groups = zip(
        parts, (slice(0, shorter), slice(shorter, segments)), (shorter, longer), strict=True
    )
    return [
        (members, part.reshape(count, -1, width).swapaxes(1, 2).reshape(count, -1))
        for part, members, count in groups
        if count
    ]


def _decode_segments(code: NrLdpcCode, llrs: NDArray[np.float32], feedback: Feedback) -> Decoded:
    """Decodes `llrs` [frames, members, n]. Bits and checks keep the first two axes."""
    frames, members, _ = llrs.shape
    bits, sure, extrinsic = code._decode(llrs.reshape(-1, code.coded_bits), feedback)
    if feedback is Feedback.UNSURE:  # a sure segment stopped early, but its frame may need it
        extrinsic[sure] = signed(code.encode(bits[sure]))
    shape = frames, members
    return Decoded(bits.reshape(*shape, code.info_bits), sure.reshape(shape), extrinsic)
