"""Finds preambles by their repetition, which needs no knowledge of who is sending."""

import math

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..format.layout import PREAMBLE_SIGNS

Samples = NDArray[np.complex64]

_THRESHOLD = 3.0  # noise passes it with probability e^−9; later tests weed those out
_PIECE_VALUES = 2**16  # taken in at a time, over all antennas; the search then stays in the cache


class PreambleSearch:
    """Keeps a stream's recent samples, and finds where nine signed segments probably start.

    A start is judged from the preamble's length before it and twice that after it. No other sample
    matters, so the way the stream is cut changes nothing. Positions count from the stream's first
    sample, and silence comes before it. Starts are tried every `step` samples, `stride` at a time.
    """

    def __init__(self, antennas: int, segment: int, step: int, stride: int) -> None:
        self._segment, self._step, self.stride = segment, step, stride // step * step
        self._reach = len(PREAMBLE_SIGNS) * segment  # of a preamble's sidelobes
        self.margin = 3 * self._reach
        products = (len(PREAMBLE_SIGNS) - 1) * segment * antennas
        self._threshold = _THRESHOLD / math.sqrt(products)
        self.piece = max(_PIECE_VALUES // antennas, 4096)  # the most to `push` at once
        self._buffer = np.zeros((antennas, segment + self._reach), np.complex64)
        self.restart()

    def restart(self) -> None:
        self._searched = -self._segment  # all starts before this have been judged
        self._first = self._searched - self._reach  # the position of the buffer's first sample
        self.end = 0
        self._buffer[:, : -self._first] = 0

    def push(self, piece: NDArray[np.complex64], keep: int | None = None) -> list[int]:
        """The starts that `piece` decides. Samples from position `keep` on are still wanted."""
        first, samples = self.take(piece, keep)
        return [first + start for start in self.starts(samples)]

    def take(self, piece: NDArray[np.complex64], keep: int | None) -> tuple[int, Samples]:
        """The first half of `push`: the samples that decide the next starts, and their position.

        They are a number of strides and a `margin` long.
        """
        oldest = self._searched - self._reach
        self._make_room(piece.shape[1], oldest if keep is None else min(keep, oldest))
        _core.copy_finite(piece, self.samples(self.end, piece.shape[1]))
        self.end += piece.shape[1]
        count = max(self.end - 2 * self._reach - self._searched, 0) // self.stride * self.stride
        self._searched += count
        return oldest, self.samples(oldest, count + self.margin if count else 0)

    def starts(self, samples: Samples) -> list[int]:
        """The second half of `push`, for all of those samples or for some of their strides."""
        if not samples.size:
            return []
        return _core.find_preambles(
            samples, PREAMBLE_SIGNS, self._segment, self._step, self._threshold
        )

    def samples(self, first: int, count: int) -> NDArray[np.complex64]:
        """A view, which the next `push` may overwrite."""
        return self._buffer[:, first - self._first :][:, :count]

    def _make_room(self, count: int, keep: int) -> None:
        if self.end + count - self._first <= self._buffer.shape[1]:
            return
        keep = max(keep, self._first)
        kept = self.samples(keep, self.end - keep)
        if (wanted := 2 * (kept.shape[1] + count)) > self._buffer.shape[1]:
            self._buffer = np.empty((len(kept), wanted), np.complex64)
        self._buffer[:, : kept.shape[1]], self._first = kept, keep
