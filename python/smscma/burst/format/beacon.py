"""The base station's beacon: a preamble of its own, and then its sequence number."""

import math
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import fft
from .layout import PREAMBLE_SIGNS, Layout, around_centre, pseudo_random_bits, qpsk
from .modulation import with_prefix, within_full_scale

_POWER = 1 / 8
_NUMBER_SYMBOLS = 4
_NUMBER_BITS = 48  # 32, and a check of 16


class BeaconFormat:
    """Where everything lies in a beacon. One with another `label` has other pilots.

    A beacon's segments are longer than a burst's, so that neither preamble looks like the other.
    """

    def __init__(self, layout: Layout, label: str = "beacon") -> None:
        self.fft_size, self.cyclic_prefix = layout.fft_size, layout.cyclic_prefix
        self.segment = layout.fft_size // 2
        self.preamble_samples = len(PREAMBLE_SIGNS) * self.segment
        number_samples = _NUMBER_SYMBOLS * (self.segment + self.cyclic_prefix)
        self.signal_samples = self.preamble_samples + number_samples
        self.samples = self.signal_samples + self.cyclic_prefix
        # In a segment's spectrum. 5/8 of the band leaves room for an offset and a radio's filter.
        self.bins = around_centre(5 * self.segment // 8)
        self.pilots = qpsk(pseudo_random_bits(label, 2 * len(self.bins)))
        self._scrambler = pseudo_random_bits("beacon number", 2 * _NUMBER_SYMBOLS * len(self.bins))

    def waveform(self, sequence: int) -> NDArray[np.complex64]:
        """The beacon that carries the number `sequence`."""
        bits = np.resize(_checked_number(sequence), len(self._scrambler)) ^ self._scrambler
        preamble = np.kron(PREAMBLE_SIGNS, self._bodies(self.pilots[None])[0])
        return self.with_symbols(preamble, qpsk(bits).reshape(_NUMBER_SYMBOLS, -1))

    def with_symbols(self, head: NDArray[Any], points: NDArray[Any]) -> NDArray[np.complex64]:
        """The samples `head`, then a symbol for each row of `points`, and a silent tail."""
        symbols = with_prefix(self._bodies(points), self.cyclic_prefix).ravel()
        parts = [head, symbols, np.zeros(self.cyclic_prefix, np.complex64)]
        return within_full_scale(np.concatenate(parts).astype(np.complex64, copy=False))

    def _bodies(self, points: NDArray[Any]) -> NDArray[Any]:
        spectra = np.zeros((len(points), self.segment), points.dtype)
        spectra[:, self.bins] = points
        return fft.ifft(spectra, norm="forward") * math.sqrt(_POWER / (2 * len(self.bins)))

    def sequence(self, points: NDArray[np.complex128]) -> int | None:
        """The number in equalised `points` [symbols, bins], or None if its check fails."""
        votes = np.stack([points.real, points.imag], axis=-1).ravel() * (2.0 * self._scrambler - 1)
        bits = np.bincount(np.arange(len(votes)) % _NUMBER_BITS, votes) > 0
        number = int.from_bytes(np.packbits(bits[:32]).tobytes(), "big")
        return number if np.array_equal(bits, _checked_number(number)) else None


def _checked_number(sequence: int) -> NDArray[np.uint8]:
    number = sequence.to_bytes(4, "big")
    check = zlib.crc32(number).to_bytes(4, "little")[:2]
    return np.unpackbits(np.frombuffer(number + check, np.uint8))
