"""Samples that a block has made, on their way into its outputs."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from smscma.burst import BurstLink

from ..runtime import Arrays, Block
from .timing import TX_TIME, Progress, Time

Tags = Sequence[tuple[int, str, Any]]  # each one's sample, key and value


def timed_batch(link: BurstLink) -> int:
    """A `batch` whose buffers hold all the bursts that may wait for their time at a radio."""
    return min(max(link.reply_delay + 2 * link.burst_samples, 2**16), 2**21)


class Outgoing:
    """Samples [outputs, any length] that wait for room in a block's outputs.

    The scheduler never calls a block whose outputs are full. With `spare`, one item of them stays
    free, so that a block whose sink is blocked can go on reading: see `can_give`.
    """

    def __init__(self, length_tag: str = "", spare: bool = False) -> None:
        self._length_tag, self._spare = length_tag, spare
        self._pieces: deque[tuple[NDArray[np.complex64], Tags, Time | None]] = deque()
        self._given = 0  # of the first piece
        self._kept_free = 0  # stays 0 while the block is never offered more than one item

    def __bool__(self) -> bool:
        return bool(self._pieces)

    def can_give(self, room: int) -> bool:
        """Whether samples wait, and outputs with `room` items would take some."""
        return bool(self._pieces) and room > self._kept_free

    def add(self, samples: NDArray[np.complex64], tags: Tags = ()) -> None:
        if samples.size:
            self._pieces.append((samples, tags, None))

    def add_burst(self, samples: NDArray[np.complex64], time: Time | None) -> None:
        """Adds samples with the tags by which a radio's sink knows a burst."""
        length = samples.shape[1]
        tags = [(0, "tx_sob", pmt.PMT_T), (length - 1, "tx_eob", pmt.PMT_T)]
        if self._length_tag:
            tags.append((0, self._length_tag, pmt.from_long(length)))
        if time:
            tags.append((0, TX_TIME, time.to_pmt()))
        self._pieces.append((samples, tags, time))

    def clear(self) -> None:
        self._pieces.clear()
        self._given = 0

    def give(self, block: Block, outputs: Arrays) -> int:
        """Writes what fits of the first piece, and returns its count."""
        room = min(map(len, outputs))
        self._kept_free |= self._spare and room > 1
        if not self.can_give(room):
            return 0
        (samples, tags, time), first = self._pieces[0], self._given
        count = min(samples.shape[1] - first, room - self._kept_free)
        for port, (space, row) in enumerate(zip(outputs, samples, strict=True)):
            space[:count] = row[first : first + count]
            for index, key, value in tags:
                if first <= index < first + count:
                    offset = block.nitems_written(port) + index - first
                    block.add_item_tag(port, offset, pmt.intern(key), value, block.alias_pmt())
        if time:
            Progress.of(block).due = time
        self._given = (first + count) % samples.shape[1]
        if not self._given:
            self._pieces.popleft()
        return count
