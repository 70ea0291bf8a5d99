from collections import deque

import numpy as np
import pmt
from numpy.typing import NDArray

from ..runtime import Arrays, Block
from .timing import TX_TIME, Time


class Outgoing:
    """Samples [outputs, any length] that wait for room in a block's outputs."""

    def __init__(self, length_tag: str = "") -> None:
        self._length_tag = length_tag
        self._pieces: deque[tuple[NDArray[np.complex64], list[tuple[int, str, object]]]] = deque()
        self._given = 0  # of the first piece

    def __bool__(self) -> bool:
        return bool(self._pieces)

    def add(self, samples: NDArray[np.complex64]) -> None:
        if samples.size:
            self._pieces.append((samples, []))

    def add_burst(self, samples: NDArray[np.complex64], time: Time | None) -> None:
        """With the tags that a radio's sink reads."""
        length = samples.shape[1]
        tags = [(0, "tx_sob", pmt.PMT_T), (length - 1, "tx_eob", pmt.PMT_T)]
        if self._length_tag:
            tags.append((0, self._length_tag, pmt.from_long(length)))
        if time:
            tags.append((0, TX_TIME, time.to_pmt()))
        self._pieces.append((samples, tags))

    def clear(self) -> None:
        self._pieces.clear()
        self._given = 0

    def give(self, block: Block, outputs: Arrays) -> int:
        """Writes what fits of the first piece, and gives its count."""
        if not self._pieces:
            return 0
        (samples, tags), first = self._pieces[0], self._given
        count = min(samples.shape[1] - first, *map(len, outputs))
        for port, (space, row) in enumerate(zip(outputs, samples, strict=True)):
            space[:count] = row[first : first + count]
            for index, key, value in tags:
                if first <= index < first + count:
                    offset = block.nitems_written(port) + index - first
                    block.add_item_tag(port, offset, pmt.intern(key), value, block.alias_pmt())
        self._given = (first + count) % samples.shape[1]
        if not self._given:
            self._pieces.popleft()
        return count
