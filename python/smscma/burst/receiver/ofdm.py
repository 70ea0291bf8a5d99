"""From a burst's samples to its carriers."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _core
from .. import fft
from ..format.layout import Layout


class Level(NamedTuple):
    """What brings each antenna to unit power, so that single precision serves from there on."""

    dc: NDArray[np.complex128]  # [Nr]: the radio's own offsets
    scales: NDArray[np.float64]  # [Nr]: the RMS of the rest

    @classmethod
    def of(cls, samples: NDArray[np.complex64]) -> "Level":
        return cls(*_core.measure_levels(samples))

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


def comb_responses(layout: Layout, delays: NDArray[Any]) -> NDArray[np.float64]:
    """[teeth, delays]: what each path shows in a look. The core's burst/gains.h defines looks."""
    teeth = layout.comb_carriers[0]
    phases = -2 * np.pi * np.outer(teeth - teeth.mean(), delays) / layout.fft_size
    return np.cos(phases) + np.sin(phases)


def core_map(layout: Layout) -> _core.BurstMap:
    """The layout's tables, as the core takes them."""
    system = layout.system
    sizes = system.users, system.tx_antennas, system.rx_antennas, system.resources, layout.fft_size
    tables = (
        layout.pilot_blocks,
        layout.data_places,
        layout.comb_pilots.conj() / layout.pilot_gain,
        *layout.tracking,
        layout.data_carriers,
        *np.nonzero(system.graph),
    )
    lists = (table.ravel().tolist() for table in tables)
    return _core.BurstMap(*sizes, layout.combs, layout.pilot_symbols, *lists)
