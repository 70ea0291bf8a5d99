"""A user's end of the link when radios share no clock: it answers the base station's beacons."""

import math
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from .format.beacon import BeaconFormat
from .format.framing import SEQUENCE_COUNT, Framer, checked_sequence
from .format.layout import Layout
from .format.modulation import modulate
from .receiver.beacons import Beacon, BeaconFinder
from .responder import Reply, Responder


class Terminal(Responder):
    """Sends one waiting packet `reply_delay` samples after the start of each beacon that it hears.

    It takes its time and frequency from that beacon. Make one with `BurstLink.terminal`.
    """

    sent = 0  # packets

    def __init__(
        self,
        layout: Layout,
        framer: Framer,
        user: int,
        reply_delay: int,
        carrier_frequency: float | None = None,
        sample_rate: float | None = None,
    ) -> None:
        super().__init__(layout, carrier_frequency, sample_rate)
        self.user, self._framer, self._reply_delay = user, framer, reply_delay
        self._finder = BeaconFinder(BeaconFormat(layout))
        self._queue: deque[tuple[bytes, int]] = deque()
        self._sequence = 0

    @property
    def user(self) -> int:
        """The codebook's user that the next bursts are sent as."""
        return self._user

    @user.setter
    def user(self, user: int) -> None:
        self._user = checks.whole("user", user, 0, self._layout.system.users - 1)

    @property
    def waiting(self) -> int:
        """The number of packets that wait for a beacon. There is no limit."""
        return len(self._queue)

    def send(self, payload: Any, sequence: int | None = None) -> None:
        """Queues a packet. They are numbered from 0, or on from `sequence`."""
        number = self._sequence if sequence is None else checked_sequence(sequence)
        self._queue.append((self._framer.checked_payload(self.user, payload), number))
        self._sequence = (number + 1) % SEQUENCE_COUNT

    def reset(self) -> None:
        """Starts afresh after a gap in the samples. Packets stay, also one that was cut short."""
        self._queue.extendleft((each.payload, each.sequence) for each in reversed(self._unsent))
        self.sent -= len(self._unsent)
        self._finder.restart()
        super().reset()

    def _replies(self, samples: NDArray[np.complex64]) -> list[Reply]:
        return [reply for beacon in self._finder.feed(samples) if (reply := self._reply(beacon))]

    def _reply(self, beacon: Beacon) -> Reply | None:
        self.beacon, self.beacons = beacon, self.beacons + 1
        layout, rate = self._layout, self._clock_rate(beacon)
        start = beacon.start + max(round(self._reply_delay * rate), self._finder.latency)
        if not self._queue or start < self._free:
            return None
        payload, sequence = self._queue[0]
        burst = modulate(layout, self.user, self._framer.pack(self.user, payload, sequence))
        self._queue.popleft()
        self.sent += 1
        self._free = start + math.floor(layout.signal_samples * rate)
        return Reply(start, self._corrected(burst, beacon), payload, sequence)
