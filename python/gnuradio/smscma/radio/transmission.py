import time
from collections import deque
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from smscma import checks
from smscma.burst import SEQUENCE_COUNT, BurstLink
from smscma.burst.link import checked_link

from ..runtime import Arrays, Block, Port
from .messages import payload_of

_LONGEST_QUEUE = 8192  # as GNU Radio's own message queues
_IDLE_SECONDS = 0.002
_TIME = "tx_time"


class burst_transmitter(Block):
    """One user's packets in, on the message port `in`; a complex stream for each antenna out.

    A burst carries the tags `tx_sob`, `tx_eob` and `length_tag`, and its PDU's `tx_time` if it has
    one. With `continuous`, the streams never pause and carry no tags: silence fills the bursts for
    which no packet waits, so several users stay aligned sample by sample.
    """

    def __init__(
        self, link: BurstLink, user: int, continuous: bool = False, length_tag: str = "packet_len"
    ) -> None:
        system = checked_link(link).system
        self._link, self._user = link, checks.whole("user", user, 0, system.users - 1)
        super().__init__("smscma_burst_transmitter", [], [Port(np.complex64)] * system.tx_antennas)
        self._continuous, self._length_tag = continuous, length_tag
        self._queue: deque[tuple[bytes, int, Any]] = deque()
        self._sequence = self._dropped = 0
        self._silence = np.zeros((system.tx_antennas, link.burst_samples), np.complex64)
        self._unsent = self._silence[:, :0]
        self.listen("in", self._accept)

    def dropped(self) -> int:
        """Messages that were too long, of a wrong kind, or too many. Each was logged."""
        return self._dropped

    def _accept(self, message: Any) -> None:
        # A dropped message uses up its number, so that the receiver sees the loss.
        sequence, self._sequence = self._sequence, (self._sequence + 1) % SEQUENCE_COUNT
        try:
            payload, meta = payload_of(message)
            if len(payload) > self._link.payload_bytes:
                raise ValueError(
                    f"it has {len(payload)} bytes, and payload_bytes is {self._link.payload_bytes}"
                )
            if len(self._queue) >= _LONGEST_QUEUE:
                raise ValueError(f"{_LONGEST_QUEUE} are waiting already: send fewer")
        except ValueError as error:
            self._dropped += 1
            self.warn(f"dropped a message: {error}")
        else:
            self._queue.append((payload, sequence, meta))

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        if not self._unsent.size and not self._begin_burst():
            time.sleep(_IDLE_SECONDS)  # the scheduler calls an idle source again at once
            return 0
        count, self._unsent = give(self._unsent, outputs)
        if not self._unsent.size:
            self._tag(count - 1, "tx_eob", pmt.PMT_T)
        return count

    def _begin_burst(self) -> bool:
        if not self._queue:
            if self._continuous:
                self._unsent = self._silence
            return self._continuous
        payload, sequence, meta = self._queue.popleft()
        link = self._link
        self._unsent = link.modulate(self._user, link.encode(self._user, payload, sequence))
        self._tag(0, "tx_sob", pmt.PMT_T)
        if self._length_tag:
            self._tag(0, self._length_tag, pmt.from_long(link.burst_samples))
        if pmt.dict_has_key(meta, pmt.intern(_TIME)):
            self._tag(0, _TIME, pmt.dict_ref(meta, pmt.intern(_TIME), pmt.PMT_NIL))
        return True

    def _tag(self, index: int, key: str, value: Any) -> None:
        for port in range(0 if self._continuous else len(self._silence)):
            offset = self.nitems_written(port) + index
            self.add_item_tag(port, offset, pmt.intern(key), value, self.alias_pmt())


def give(samples: NDArray[np.complex64], outputs: Arrays) -> tuple[int, NDArray[np.complex64]]:
    """Writes what fits of [outputs, any length], and gives its count and the rest."""
    count = min(samples.shape[1], *map(len, outputs))
    for space, row in zip(outputs, samples, strict=True):
        space[:count] = row[:count]
    return count, samples[:, count:]
