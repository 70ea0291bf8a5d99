"""From the samples of one burst to what a detector needs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..format.layout import PREAMBLE_SIGNS, Layout
from . import ofdm, sync
from .gains import GainEstimate, GainEstimator
from .memory import Recycler
from .ofdm import Level
from .tracking import Tracker

# Of a carrier's power over all antennas. Less noise only sends MPA to its slow, wide-range path.
_LEAST_NOISE = 4e-4


@dataclass(frozen=True, eq=False)
class Arrival:
    """When a burst came, and from whom."""

    start: int  # the first sample, to within the prefix
    users: tuple[int, ...]  # those whose pilots were heard
    snr_db: tuple[float, ...]  # of each of `users`
    frequency_offset: tuple[float, ...]  # of each of `users`, in subcarrier spacings


@dataclass(frozen=True, eq=False)
class Burst(Arrival):
    """A received burst, ready for any detector. y, h and σ² share an arbitrary scale."""

    y: NDArray[np.complex64]  # [n, R, Nr]
    h: NDArray[np.complex64]  # [n, E, Nt, Nr]; zero for silent users
    noise_var: float  # includes the mean power of the gains' errors
    response: Any = None  # [users, BurstLink.response_carriers]: the SNR on each, in dB


@dataclass(frozen=True)
class Lock:
    """Where a burst probably is."""

    start: int
    offset: float  # subcarriers
    level: Level


class FrontEnd:
    """Runs the stages for one stream: `lock` on a burst's beginning, `observe` on all of it."""

    def __init__(self, layout: Layout) -> None:
        self._layout, system = layout, layout.system
        self.training = layout.preamble_samples + layout.pilot_symbols * layout.symbol_samples
        self._offset, self._window = sync.OffsetSearch(layout), sync.WindowSearch(layout)
        self._gains, self._tracker = GainEstimator(layout), Tracker(layout)
        self._taper = np.hanning(layout.segment + 2)[1:-1]
        self._taper /= self._taper.sum()
        self._windows = layout.windows(layout.symbols)

        resources, self._edge_users = np.nonzero(system.graph)
        self._edge_carriers = layout.data_carriers[:, resources]
        self._y_places = layout.data_places[:, None, None] * layout.fft_size
        self._y_places = self._y_places + layout.data_carriers % layout.fft_size
        # What each user spends on a codeword.
        codewords = (np.abs(system.codebook.array) ** 2).sum(axis=1).mean(axis=1)
        patterns = (np.abs(system.spatial) ** 2).sum(axis=1).mean()
        self._energies = codewords * patterns * layout.data_gain**2
        self._h = Recycler((layout.scma_symbols, *system.h_shape))

    def lock(self, samples: NDArray[np.complex64], position: int) -> Lock | None:
        """From the `training` samples at a `position` where the search found a preamble."""
        layout, level = self._layout, Level.of(samples)
        if not level.scale:
            return None
        preamble = level.windows(samples, [0], layout.preamble_samples)[:, 0]
        turn = sync.segment_turn(preamble, layout.cyclic_prefix)
        if turn is None:
            return None
        means = preamble.reshape(len(samples), len(PREAMBLE_SIGNS), -1) @ self._taper
        level = Level(sync.dc_offset(means * level.scale + level.dc[:, None], turn), level.scale)
        offset = self._offset(samples, level, turn)
        return Lock(position + self._window(samples, level, offset), offset, level)

    def observe(self, samples: NDArray[np.complex64], lock: Lock) -> Burst | None:
        """From the `signal_samples` at `lock.start`. None if they hold no pilots."""
        layout, system = self._layout, self._layout.system
        grid = ofdm.demodulate(layout, samples, lock.level, self._windows, lock.offset)
        estimate = self._gains(ofdm.comb_gains(layout, grid[:, layout.pilot_places]))
        if estimate is None:
            return None
        weights, offsets = self._tracker(grid, estimate)
        y = grid.reshape(len(grid), -1).T[self._y_places].reshape(-1, *system.y_shape)
        energies = self._energies[estimate.users]
        errors = float(estimate.error @ energies) / system.resources
        power = float(estimate.power @ energies) / system.resources * len(grid)
        snrs = energies / estimate.noise_var  # for gains of unit power
        return Burst(
            lock.start,
            tuple(estimate.users.tolist()),
            tuple((10 * np.log10(estimate.power * snrs)).tolist()),
            tuple((lock.offset + offsets).tolist()),
            y,
            self._edge_gains(estimate, weights),
            max(estimate.noise_var + errors, _LEAST_NOISE * power),
            self._response(estimate, snrs),
        )

    def _response(self, estimate: GainEstimate, snrs: NDArray[np.float64]) -> NDArray[np.float32]:
        gains = estimate.gains[:, :, :, 0].take(self._layout.carriers, axis=-1)
        power = (np.abs(gains) ** 2).mean(axis=(1, 2))
        return (10 * np.log10(power * snrs[:, None] + 1e-10)).astype(np.float32)

    def _edge_gains(
        self, estimate: GainEstimate, weights: NDArray[np.complex64]
    ) -> NDArray[np.complex64]:
        """h [n, E, Nt, Nr]"""
        layout, h = self._layout, self._h.empty()
        rows = np.searchsorted(estimate.users, self._edge_users).clip(max=len(estimate.users) - 1)
        scales = (estimate.users[rows] == self._edge_users) * np.float32(layout.data_gain)
        by_slot = np.moveaxis(estimate.gains[rows, :, :, :, self._edge_carriers], -1, 0)
        by_slot = by_slot.reshape(len(by_slot), layout.slots, -1)  # [blocks, slots, E·Nt·Nr]
        by_symbol = weights[:, rows].transpose(0, 3, 1, 2) * scales[:, None]  # [sides, T, E, Nt]
        # NumPy multiplies long rows far faster than it broadcasts over Nr.
        by_symbol = np.repeat(by_symbol, layout.system.rx_antennas, axis=-1)
        before, *after = by_symbol.reshape(len(weights), layout.data_symbols, 1, -1)
        out = h.reshape(layout.data_symbols, layout.slots, -1)
        period = layout.pilot_period or layout.data_symbols
        for block, first in enumerate(range(0, layout.data_symbols, period)):
            run = slice(first, first + period)
            np.multiply(before[run], by_slot[block], out=out[run])
            if after:
                out[run] += after[0][run] * by_slot[block + 1]
        return h
