"""Cuts snapshots from a stream: each burst that the receiver found, or else its loudest stretch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..link import BurstLink

Samples = NDArray[np.complex64]


class Snapshot(NamedTuple):
    start: int  # in the stream: that of its burst, or else of its samples
    samples: Samples  # [Nr, n]
    has_burst: bool


class Sampler:
    def __init__(self, link: BurstLink) -> None:
        self._margin = 4 * link.fft_size
        self._length = link.burst_samples + 2 * self._margin
        self._kept = np.zeros((link.system.rx_antennas, 0), np.complex64)
        self._end = self._last = 0  # positions: of the stream's end, and of the last snapshot's

    def take(self, samples: Samples, starts: Sequence[int]) -> list[Snapshot]:
        """The snapshots that the next `samples` complete. `starts` are their bursts'."""
        self._kept = np.concatenate([self._kept[:, -3 * self._length :], samples], axis=1)
        self._end += samples.shape[1]
        if not starts:
            return self.flush() if self._end - self._last >= 3 * self._length else []
        self._last = self._end
        return [Snapshot(at, self._cut(at - self._margin, self._length), True) for at in starts]

    def flush(self) -> list[Snapshot]:
        """A snapshot of the samples since the last one, if there are any. It can hold a burst."""
        first, self._last = max(self._last, self._end - self._kept.shape[1]), self._end
        rest = self._cut(first, self._end - first)
        if not rest.size:
            return []
        with np.errstate(all="ignore"):
            heights = np.nan_to_num(np.abs(rest[:, ::16]).sum(axis=0), posinf=0).cumsum(dtype=float)
        span = min(2 * self._length // 16, len(heights) - 1)
        first += 16 * int((heights[span:] - heights[: len(heights) - span]).argmax())
        return [Snapshot(first, self._cut(first, 2 * self._length), False)]

    def _cut(self, first: int, count: int) -> Samples:
        index = max(first - self._end + self._kept.shape[1], 0)
        return self._kept[:, index : index + count]
