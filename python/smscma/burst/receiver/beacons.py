"""A terminal's receiver: finds beacons, and measures when and at what frequency they came."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import fft
from ..format.beacon import BeaconFormat
from ..format.layout import PREAMBLE_SIGNS
from . import sync
from .search import PreambleSearch

_SHIFTS = np.arange(-8, 9)  # of a segment's spectrum; a bin is two subcarriers
_FINE = 4  # delays tried in a sample
# The share of a segment's energy that the paths within one prefix must explain. For any other
# signal it is about prefix / segment, and the test asks for this much of the way from there to 1.
_LEAST_MATCH = 0.6
_WEAKEST_PATH = 0.15  # of the strongest one's power; a path's own sidelobes reach 0.05


@dataclass(frozen=True)
class Beacon:
    """A beacon as a terminal heard it."""

    start: int  # the first sample of its earliest path
    sequence: int | None  # None where the beacon was too weak for its number to be read
    frequency_offset: float  # subcarriers; negative if the terminal's oscillator is high
    snr_db: float  # of a sample


class BeaconFinder:
    """Searches a stream, and gives each beacon at most `latency` samples after its start."""

    def __init__(self, beacon: BeaconFormat) -> None:
        from scipy import ndimage  # here, since neither --help nor the first beacon can wait for it

        self._format, self._moving_mean = beacon, ndimage.uniform_filter1d
        self._search = PreambleSearch(1, beacon.segment, beacon.segment // 16, beacon.segment)
        self.latency = 2 * beacon.preamble_samples + 2 * beacon.segment
        self.restart = self._search.restart

    def feed(self, samples: NDArray[np.complex64]) -> list[Beacon]:
        search, beacons = self._search, []
        for first in range(0, len(samples), search.piece):
            for position in search.push(samples[None, first : first + search.piece]):
                if beacon := self._measure(position):
                    beacons.append(beacon)
        return beacons

    def _measure(self, position: int) -> Beacon | None:
        """The beacon that starts within half a segment of `position`, if a whole one does."""
        beacon = self._format
        preamble = self._search.samples(position, beacon.preamble_samples)
        turn = sync.segment_turn(preamble, beacon.cyclic_prefix)
        if turn is None:
            return None
        bins = turn / (2 * np.pi)
        match = self._match(self._segments(self._unturned(position, bins)).mean(axis=0))
        if match is None:
            return None
        start, bins = position + match[0], bins + match[1]
        samples = self._unturned(start, bins)
        segments = self._segments(samples)
        mean = segments.mean(axis=0)
        power = np.vdot(mean, mean).real
        # The remains of a cut-off beacon would match as well a whole segment early or late.
        if (segments @ mean.conj()).real.min() < power / 4:
            return None
        steady = segments[:, beacon.cyclic_prefix : -2]  # clear of the echoes of a change of sign
        noise = max(steady.var(axis=0, ddof=1).mean() * beacon.segment, 1e-10 * power)
        snr_db = float(10 * np.log10(max(power / noise - 1 / len(segments), 0.01)))
        offset = bins * beacon.fft_size / beacon.segment
        return Beacon(start, self._sequence(samples, mean), offset, snr_db)

    def _unturned(self, start: int, bins: float) -> NDArray[np.complex128]:
        """The beacon's samples, less the radio's DC offset and a frequency offset."""
        beacon = self._format
        samples = self._search.samples(start, beacon.signal_samples)[0].astype(complex)
        cycles = bins / beacon.segment * np.arange(len(samples))
        return (samples - samples.mean()) * np.exp(-2j * np.pi * cycles)

    def _segments(self, samples: NDArray[np.complex128]) -> NDArray[np.complex128]:
        preamble = samples[: self._format.preamble_samples]
        return preamble.reshape(len(PREAMBLE_SIGNS), -1) * np.array(PREAMBLE_SIGNS)[:, None]

    def _match(self, segment: NDArray[np.complex128]) -> tuple[int, int] | None:
        """The earliest path's delay, and the shift in bins, if `segment` is the beacon's."""
        beacon = self._format
        size, width = _FINE * beacon.segment, _FINE * (beacon.cyclic_prefix + 2)
        gains = np.zeros((len(_SHIFTS), size), complex)
        gains[:, beacon.bins] = fft.fft(segment)[beacon.bins + _SHIFTS[:, None]] / beacon.pilots
        profiles = np.abs(fft.ifft(gains)) ** 2  # [shifts, delays]
        gathered = width * self._moving_mean(profiles, width, mode="wrap")
        best, middle = np.unravel_index(gathered.argmax(), gathered.shape)
        profile, chance = profiles[best], width / size
        if not gathered[best, middle] > (chance + _LEAST_MATCH * (1 - chance)) * profile.sum():
            return None
        floor = (profile.sum() - gathered[best, middle]) / (size - width)
        threshold = min(max(_WEAKEST_PATH * profile.max(), 10 * floor), profile.max())
        delays = middle + np.arange(-width // 2 - _FINE, width // 2 + _FINE)
        power = profile.take(delays, mode="wrap")
        first = delays[np.argmax((power >= threshold) & (power >= np.roll(power, -1)))]
        return round(((first + size // 2) % size - size // 2) / _FINE), int(_SHIFTS[best])

    def _sequence(
        self, samples: NDArray[np.complex128], segment: NDArray[np.complex128]
    ) -> int | None:
        beacon = self._format
        prefix = beacon.cyclic_prefix
        symbols = samples[beacon.preamble_samples :].reshape(-1, prefix + beacon.segment)
        gains = fft.fft(segment)[beacon.bins] / beacon.pilots
        return beacon.sequence(fft.fft(symbols[:, prefix:])[:, beacon.bins] * gains.conj())
