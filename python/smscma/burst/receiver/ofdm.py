"""From a burst's samples to its carriers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ... import _core
from ..format.layout import Layout


class Level(NamedTuple):
    """What brings a burst to unit power, so that single precision serves from there on."""

    dc: NDArray[np.complex128]  # [Nr]: the radio's own offsets
    scale: float  # the RMS of the rest

    @classmethod
    def of(cls, samples: NDArray[np.complex64]) -> "Level":
        return cls(*_core.measure_level(samples))

    def windows(
        self, samples: NDArray[np.complex64], starts: list[int], length: int, cycles: float = 0
    ) -> NDArray[np.complex64]:
        """[Nr, starts, length]: levelled, without impulses, and less `cycles` a sample."""
        return _core.cut_windows(samples, *self, 2 * np.pi * cycles, starts, length)


def demodulate(
    layout: Layout, samples: NDArray[np.complex64], level: Level, starts: list[int], offset: float
) -> NDArray[np.complex64]:
    """Carriers [Nr, starts, fft_size] of the FFT windows at `starts`, less `offset` subcarriers."""
    windows = level.windows(samples, starts, layout.fft_size, offset / layout.fft_size)
    return fft.fft(windows, norm="ortho", overwrite_x=True)


def comb_gains(layout: Layout, pilots: NDArray[np.complex64]) -> NDArray[np.complex64]:
    """Raw gains [looks, ports, teeth] from pilot symbols' carriers [Nr, whole blocks, fft_size].

    A look is one block on one antenna. After the system's ports come any unused combs.
    """
    gains = pilots.take(layout.comb_carriers, axis=2)
    gains *= layout.comb_inverses
    return gains.reshape(-1, layout.pilot_symbols * layout.combs, gains.shape[-1])
