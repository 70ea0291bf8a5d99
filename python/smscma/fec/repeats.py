"""Repeating bits, and combining the LLRs of their copies."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .base import Code, Decoded, Feedback

_LARGEST_LLR = 1e30  # so that the copies of a bit have a finite sum


class Repeats:
    """A codeword whose bit i is bit `sent[i]` of a mother code's word, so that some may repeat."""

    def __init__(self, sent: NDArray[np.int32]) -> None:
        _, first, inverse, counts = np.unique(
            sent, return_index=True, return_inverse=True, return_counts=True
        )
        self.distinct = sent[np.sort(first)]  # in the order in which they first appear
        self._sources = np.argsort(np.argsort(first))[inverse]  # of each bit, among `distinct`
        # The LLRs are laid out as [copies, distinct]. A gap in that table reads a zero at the end.
        by_bit = np.argsort(sent, kind="stable")
        copy = np.empty(len(sent), np.intp)
        copy[by_bit] = np.arange(len(sent)) - np.repeat(counts.cumsum() - counts, counts)
        self._cells = copy * len(first) + self._sources
        self._table = np.full((counts.max(), len(first)), len(sent))
        self._table.flat[self._cells] = np.arange(len(sent))

    def repeated(self, words: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """The codewords [frames, n], from the bits at `distinct`."""
        return words.take(self._sources, axis=1, mode="wrap")

    def decode(
        self, llrs: NDArray[np.float32], decode: Callable[[NDArray[np.float32]], Decoded]
    ) -> Decoded:
        """Sums the copies in `llrs` [frames, n] for `decode`, which takes those at `distinct`."""
        padded = np.zeros((len(llrs), len(self._cells) + 1), np.float32)
        llrs.clip(-_LARGEST_LLR, _LARGEST_LLR, out=padded[:, :-1])
        copies = padded.take(self._table, axis=1, mode="wrap")
        result = decode(copies.sum(axis=1))
        if result.extrinsic is None:
            return result
        # A copy also hears those before and after it. The sum less its own could round them away.
        extrinsic = np.repeat(result.extrinsic[:, None], len(self._table), axis=1)
        extrinsic[:, 1:] += copies[:, :-1].cumsum(axis=1)
        extrinsic[:, -2::-1] += copies[:, :0:-1].cumsum(axis=1)
        cells = extrinsic.reshape(len(llrs), self._table.size)
        return result._replace(extrinsic=cells.take(self._cells, axis=1, mode="wrap"))


class RepeatedCode(Code):
    """Sends each codeword of `code` several times. Decoding it is Chase combining."""

    def __init__(self, code: Code, copies: int) -> None:
        self.info_bits, self.coded_bits = code.info_bits, copies * code.coded_bits
        self.soft, self.weak_check = code.soft, code.weak_check
        self._detects_errors, self._stalls = code.has_check, code._stalls
        self._code = code
        self._repeats = Repeats(np.tile(np.arange(code.coded_bits, dtype=np.int32), copies))

    def _encode(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return self._repeats.repeated(self._code.encode(bits))

    def _decode(self, llrs: NDArray[np.float32], feedback: Feedback) -> Decoded:
        return self._repeats.decode(llrs, lambda combined: self._code.decoded(combined, feedback))


class IdentityCode(Code):
    """Sends each bit once, as it is."""

    soft = False

    def __init__(self, bits: int) -> None:
        self.info_bits = self.coded_bits = bits

    def _encode(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return bits

    def _decode(self, llrs: NDArray[np.float32], feedback: Feedback) -> Decoded:
        return Decoded((llrs > 0).view(np.uint8))
