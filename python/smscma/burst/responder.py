"""What every terminal does with samples: it hears beacons, and times its bursts by them."""

import sys
import warnings
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from .clocks import Mixer, stretched
from .format.layout import Layout
from .format.modulation import within_full_scale
from .receiver.beacons import Beacon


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


class Responder:
    """The base of both kinds of terminal. A subclass writes `_replies`.

    One oscillator serves both directions, so a burst is shifted by the beacon's frequency offset.
    Given `carrier_frequency` and `sample_rate`, in hertz, that offset also tells the sample clock's
    error, which is then taken out too.
    """

    beacon: Beacon | None = None  # the last one heard
    beacons = 0  # how many were heard

    def __init__(
        self, layout: Layout, carrier_frequency: float | None, sample_rate: float | None
    ) -> None:
        self._layout, self._frequencies = layout, (carrier_frequency, sample_rate)
        self._spacing = _relative_spacing(layout.fft_size, carrier_frequency, sample_rate)
        self._unsent: deque[Reply] = deque()  # those that `feed` has not finished
        self._position = 0  # the samples heard
        self._free = 0  # the first sample at which another burst may start
        if self._spacing:  # builds the interpolator's table now, or the first answer would be late
            stretched(np.zeros((1, 1), np.complex64), 0.5, 1)

    @property
    def carrier_frequency(self) -> float | None:
        return self._frequencies[0]

    @property
    def sample_rate(self) -> float | None:
        return self._frequencies[1]

    @property
    def frequency_offset(self) -> float | None:
        """Where the last beacon was heard, in subcarriers: negative if our oscillator is high."""
        return self.beacon.frequency_offset if self.beacon else None

    @property
    def busy(self) -> bool:
        """Whether `feed` has yet to finish a reply."""
        return bool(self._unsent)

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
        self._position += samples.size
        return self._replies(checks.packed(samples.reshape(-1), np.complex64))

    def listen(self, heard: ArrayLike) -> None:
        """In place of `answer`, while the radio cannot send: beacons count, and get no reply."""
        free, self._free = self._free, sys.maxsize
        try:
            self.answer(heard)
        finally:
            self._free = free

    def reset(self) -> None:
        """Starts afresh after a gap in the samples."""
        self._unsent.clear()
        self._position = self._free = 0

    def _replies(self, samples: NDArray[np.complex64]) -> list[Reply]:
        """The replies to the beacons that `samples` complete."""
        raise NotImplementedError

    def _clock_rate(self, beacon: Beacon) -> float:
        """Our samples in one of the base station's: 1 + ε, where ε·carrier = −offset·(1 + ε)."""
        return 1 / (1 + beacon.frequency_offset * self._spacing)

    def _corrected(self, burst: NDArray[np.complex64], beacon: Beacon) -> NDArray[np.complex64]:
        """The samples that come out of our oscillator as `burst` would from the base station's."""
        if (rate := self._clock_rate(beacon)) != 1:
            burst = within_full_scale(stretched(burst, 1 / rate, round(burst.shape[1] * rate)))
        return Mixer(beacon.frequency_offset / self._layout.fft_size)(burst)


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
            "without sample_rate, a terminal keeps its sample clock's error", stacklevel=5
        )
    return rate / fft_size / carrier
