"""Finds the bursts in an endless stream, however it is cut, in constant memory."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import checks
from ..format.layout import Layout
from . import tones
from .front_end import Burst, FrontEnd, Lock
from .search import PreambleSearch

# A burst that has ended, as its carriers. The rest of its estimate can wait for another thread.
Pending = tuple[NDArray[np.complex64], Lock]


class BurstEstimator:
    """Turns antenna samples into `Burst`s, each as soon as its last sample has come."""

    def __init__(self, layout: Layout, front_end: FrontEnd) -> None:
        self._layout, self._front_end = layout, front_end
        self._antennas = layout.system.rx_antennas
        # Searches are rare, yet a burst is always found before its end.
        latest = layout.signal_samples - 2 * layout.preamble_samples - 2 * layout.cyclic_prefix
        self._search = PreambleSearch(
            self._antennas, layout.segment, layout.segment // 12, min(latest, 2048)
        )
        self._found: deque[tuple[int, bool]] = deque()  # starts, and if among strong tones
        self._locks: deque[Lock] = deque()

    def feed(self, samples: ArrayLike) -> list[Burst]:
        """The bursts that end in `samples` [Nr, any length]."""
        return list(self.scan(samples))

    def scan(self, samples: ArrayLike) -> Iterator[Burst]:
        """As `feed`, one burst at a time: their gains take far more memory than the samples."""
        return self._bursts(self._pending(self._checked(samples)))

    def flush(self) -> list[Burst]:
        """Gives a last burst that lacks at most a prefix, and begins a new stream."""
        return list(self._bursts(self._last()))

    def _bursts(self, pending: Iterable[Pending]) -> Iterator[Burst]:
        return (fit.burst for each in pending if (fit := self._front_end.fit(*each)))

    def _pending(self, array: NDArray[Any]) -> Iterator[Pending]:
        piece = self._search.piece
        for first in range(0, array.shape[1], piece):
            yield from self._take(_with_packed_rows(array[:, first : first + piece]))

    def _last(self) -> list[Pending]:
        last = list(self._pending(np.zeros((self._antennas, self._layout.cyclic_prefix))))
        self._search.restart()
        self._found.clear()
        self._locks.clear()
        return last

    def _checked(self, samples: ArrayLike) -> NDArray[np.complex64]:
        array = checks.numeric("samples", samples)
        if array.ndim == 1 and self._antennas == 1:
            return array[None]
        if array.ndim != 2 or len(array) != self._antennas:
            raise ValueError(
                f"samples must have shape [{self._antennas}, any length], one row for each "
                f"receive antenna, got {list(array.shape)}"
            )
        return array

    def _take(self, piece: NDArray[np.complex64]) -> Iterator[Pending]:
        search, front_end = self._search, self._front_end
        oldest = min(
            [search.end, *(start for start, _ in self._found), *(k.start for k in self._locks)]
        )
        # The search goes on inside bursts too: one that lost samples ends early.
        self._found += self._starts(*search.take(piece, oldest - 2 * self._layout.cyclic_prefix))
        training, length = front_end.training, self._layout.signal_samples
        while True:
            if self._locks and self._locks[0].start + length <= search.end:
                whole = self._locks.popleft()
                yield front_end.demodulate(search.samples(whole.start, length), whole), whole
            elif self._found and self._found[0][0] + training <= search.end:
                position, has_tones = self._found.popleft()
                if lock := front_end.lock(search.samples(position, training), position, has_tones):
                    self._locks.append(lock)
            else:
                return

    def _starts(self, first: int, samples: NDArray[np.complex64]) -> list[tuple[int, bool]]:
        """Each stride is tested for strong tones by itself, so cuts change nothing here either."""
        search, found = self._search, []
        if not samples.size:
            return []
        middles = samples[:, (search.stride + search.margin - tones.GLANCE) // 2 :]
        strides = range(0, samples.shape[1] - search.margin, search.stride)
        toned = tones.any_strong(np.array([middles[:, i : i + tones.GLANCE] for i in strides]))
        if not toned.any():
            return [(first + start, False) for start in search.starts(samples)]
        for place, has_tones in zip(strides, toned.tolist(), strict=True):
            part = samples[:, place : place + search.stride + search.margin]
            starts = search.starts(tones.notched(part) if has_tones else part)
            found += [(first + place + start, has_tones) for start in starts]
        return found


def _with_packed_rows(array: NDArray[Any]) -> NDArray[np.complex64]:
    if array.dtype == np.complex64 and array.strides[1] == array.itemsize and array.flags.aligned:
        return array
    return checks.packed(array, np.complex64)
