"""A user's end of the link when radios share no clock: it answers the base station's beacons."""

import math
import warnings
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from .clocks import Mixer, stretched
from .format.beacon import BeaconFormat
from .format.framing import SEQUENCE_COUNT, Framer, checked_sequence
from .format.layout import Layout
from .format.modulation import modulate, within_full_scale
from .receiver.beacons import Beacon, BeaconFinder


@dataclass(frozen=True, eq=False)
class Reply:
    """A burst, and when to send it."""

    start: int  # in the samples that the terminal has heard
    samples: NDArray[np.complex64]  # [Nt, about burst_samples]
    payload: bytes
    sequence: int

    @property
    def end(self) -> int:
        return self.start + self.samples.shape[1]


class Terminal:
    """Sends one waiting packet `reply_delay` samples after the start of each beacon that it hears.

    One oscillator serves both directions, so it shifts its burst by the beacon's frequency offset.
    Given `carrier_frequency` and `sample_rate`, in hertz, it knows its sample clock's error from
    that offset, and takes it out too. Make one with `BurstLink.terminal`.
    """

    beacon: Beacon | None = None  # the last one heard
    beacons = 0  # how many were heard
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
        self.user = user
        self._layout, self._framer, self._reply_delay = layout, framer, reply_delay
        self._spacing = _relative_spacing(layout.fft_size, carrier_frequency, sample_rate)
        self._finder = BeaconFinder(BeaconFormat(layout))
        self._queue: deque[tuple[bytes, int]] = deque()
        self._unsent: deque[Reply] = deque()  # those that `feed` has not finished
        self._sequence = 0
        self.reset()

    @property
    def frequency_offset(self) -> float | None:
        """Where the last beacon was heard, in subcarriers: negative if our oscillator is high."""
        return self.beacon.frequency_offset if self.beacon else None

    @property
    def waiting(self) -> int:
        """Packets that wait for a beacon. There is no limit."""
        return len(self._queue)

    @property
    def busy(self) -> bool:
        """Whether `feed` has yet to finish a reply."""
        return bool(self._unsent)

    def send(self, payload: Any, sequence: int | None = None) -> None:
        """Queues a packet. They are numbered from 0, or on from `sequence`."""
        number = self._sequence if sequence is None else checked_sequence(sequence)
        self._queue.append((self._framer.checked_payload(self.user, payload), number))
        self._sequence = (number + 1) % SEQUENCE_COUNT

    def feed(self, heard: ArrayLike) -> NDArray[np.complex64]:
        """What to send [Nt, n] while `heard` [n] is received, on the same sample clock."""
        first = self._position
        self._unsent += self.answer(heard)
        out = np.zeros((self._layout.system.tx_antennas, self._position - first), np.complex64)
        for reply in self._unsent:
            part = reply.samples[:, max(first - reply.start, 0) :]
            space = out[:, max(reply.start - first, 0) :][:, : part.shape[1]]
            space += part[:, : space.shape[1]]
        while self._unsent and self._unsent[0].end <= self._position:
            self._unsent.popleft()
        return out

    def answer(self, heard: ArrayLike) -> list[Reply]:
        """In place of `feed`, for a radio that sends at a given time: each reply, ahead of time."""
        samples = checks.numeric("heard", heard)
        if samples.ndim != 1 and samples.shape[:-1] != (1,):
            raise ValueError(
                f"heard must have shape [n], one antenna's samples, got {list(samples.shape)}"
            )
        beacons = self._finder.feed(checks.packed(samples.reshape(-1), np.complex64))
        self._position += samples.size
        return [reply for beacon in beacons if (reply := self._reply(beacon))]

    def reset(self) -> None:
        """Starts afresh after a gap in the samples. Packets stay, also one that was cut short."""
        self._queue.extendleft((each.payload, each.sequence) for each in reversed(self._unsent))
        self.sent -= len(self._unsent)
        self._unsent.clear()
        self._finder.restart()
        self._position = self._free = 0

    def _reply(self, beacon: Beacon) -> Reply | None:
        layout = self._layout
        self.beacon, self.beacons = beacon, self.beacons + 1
        # Our samples in one of the base station's: (1 + ε), where ε·carrier = −offset·(1 + ε).
        rate = 1 / (1 + beacon.frequency_offset * self._spacing)
        start = beacon.start + max(round(self._reply_delay * rate), self._finder.latency)
        if not self._queue or start < self._free:
            return None
        payload, sequence = self._queue[0]
        samples = modulate(layout, self.user, self._framer.pack(self.user, payload, sequence))
        if rate != 1:
            samples = within_full_scale(stretched(samples, 1 / rate, round(layout.samples * rate)))
        samples = Mixer(beacon.frequency_offset / layout.fft_size)(samples)
        self._queue.popleft()
        self.sent += 1
        self._free = start + math.floor(layout.signal_samples * rate)
        return Reply(start, samples, payload, sequence)


def _relative_spacing(
    fft_size: int, carrier_frequency: float | None, sample_rate: float | None
) -> float:
    """A subcarrier as a share of the carrier frequency, or 0 if that is unknown."""
    rate = 0.0 if sample_rate is None else checks.real("sample_rate", sample_rate, 1)
    if carrier_frequency is None:
        return 0.0
    carrier = checks.real("carrier_frequency, in hertz,", carrier_frequency, max(rate, 1))
    if not rate:
        warnings.warn(
            "without sample_rate, a terminal keeps its sample clock's error", stacklevel=4
        )
    return rate / fft_size / carrier
