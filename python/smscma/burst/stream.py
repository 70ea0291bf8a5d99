"""Finds the bursts in an endless stream, however it is cut, in constant memory."""

from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from .layout import Layout
from .observer import Burst, Lock, Observer
from .search import PreambleSearch

_PIECE_VALUES = 2**16  # taken in at a time, over all antennas; the search then stays in the cache


class BurstEstimator:
    """Turns antenna samples into `Burst`s, each as soon as its last sample has come."""

    def __init__(self, layout: Layout, observer: Observer) -> None:
        self._layout, self._observer = layout, observer
        self._search = search = PreambleSearch(layout)
        self._antennas = layout.system.rx_antennas
        # Searches are rare, yet a burst is always found before its end.
        latest = layout.signal_samples - search.after - 2 * layout.cyclic_prefix
        self._stride = min(latest, 4096)
        self._piece = max(_PIECE_VALUES // self._antennas, 4096)
        self._restart()

    def feed(self, samples: ArrayLike) -> list[Burst]:
        """The bursts that end in `samples` [Nr, any length]."""
        return list(self.scan(samples))

    def scan(self, samples: ArrayLike) -> Iterator[Burst]:
        """As `feed`, one burst at a time: their gains take far more memory than the samples."""
        array = self._checked(samples)
        for first in range(0, array.shape[1], self._piece):
            piece = np.array(checks.packed(array[:, first : first + self._piece], np.complex64))
            if not np.isfinite(parts := piece.view(np.float32)).all():
                parts[~np.isfinite(parts)] = 0
            yield from self._take(piece)

    def flush(self) -> list[Burst]:
        """Gives a last burst that lacks at most a prefix, and begins a new stream."""
        bursts = list(
            self._take(np.zeros((self._antennas, self._layout.cyclic_prefix), np.complex64))
        )
        self._restart()
        return bursts

    def _restart(self) -> None:
        # Positions count from the stream's first sample, and silence comes before it.
        self._searched = -self._layout.segment  # all starts before this have been judged
        self._first = self._searched - self._search.before
        self._end = 0
        self._pieces = [np.zeros((self._antennas, -self._first), np.complex64)]
        self._found: deque[int] = deque()
        self._locks: deque[Lock] = deque()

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

    def _take(self, piece: NDArray[np.complex64]) -> Iterator[Burst]:
        self._pieces.append(piece)
        self._end += piece.shape[1]
        self._find()
        training, length = self._observer.training, self._layout.signal_samples
        while self._found and self._found[0] + training <= self._end:
            position = self._found.popleft()
            if lock := self._observer.lock(self._samples(position, training), position):
                self._locks.append(lock)
        while self._locks and self._locks[0].start + length <= self._end:
            lock = self._locks.popleft()
            if burst := self._observer.observe(self._samples(lock.start, length), lock):
                yield burst

    def _find(self) -> None:
        """Searches on, inside bursts too: one that lost samples ends early."""
        search = self._search
        count = (self._end - search.after - self._searched) // search.step * search.step
        if count < self._stride:
            return
        first = self._searched - search.before
        samples = self._samples(first, search.before + count + search.after)
        oldest = min([first, *self._found, *(lock.start for lock in self._locks)])
        keep = max(oldest - 2 * self._layout.cyclic_prefix, self._first)
        self._pieces, self._first = [self._samples(keep, self._end - keep)], keep
        self._found += [first + start for start in search(samples)]
        self._searched += count

    def _samples(self, first: int, count: int) -> NDArray[np.complex64]:
        if len(self._pieces) > 1:
            self._pieces = [np.concatenate(self._pieces, axis=1)]
        return self._pieces[0][:, first - self._first :][:, :count]
