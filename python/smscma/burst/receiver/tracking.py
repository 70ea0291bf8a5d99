"""Carries the gains from the pilot symbols to each data symbol: see the core's burst/tracking.h."""

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..format.layout import Layout
from .gains import GainEstimate
from .memory import Recycler
from .ofdm import core_map

# Subcarriers, from the common offset. The search covers ten times this, and otherwise it matters
# only for weak users and short bursts.
_OFFSET_SPREAD = 0.01


class Tracker:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._map = layout, core_map(layout)
        self._per_subcarrier = 2 * np.pi * layout.symbol_samples / layout.fft_size  # rad a symbol
        self._h = Recycler((layout.scma_symbols, *layout.system.h_shape))

    def __call__(
        self, grid: NDArray[np.complex64], estimate: GainEstimate
    ) -> tuple[NDArray[np.complex64], NDArray[np.complex64], list[float]]:
        """From `grid` [Nr, symbols, fft_size]: h [n, E, Nt, Nr], the tracks, and the offsets.

        The tracks [data symbols, sides, U, Nt] say how much of the gains before and after a symbol
        it has. The offsets are the active users', from the common one, in subcarriers.
        """
        layout, h = self._layout, self._h.empty()
        rates, tracks = _core.track(
            self._map,
            grid,
            estimate.gains,
            estimate.users,
            precision=2 * layout.pilot_gain / estimate.noise_var,
            spread=_OFFSET_SPREAD * self._per_subcarrier,
            scale=layout.data_gain,
            h=h,
        )
        return h, tracks, [rate / self._per_subcarrier for rate in rates]
