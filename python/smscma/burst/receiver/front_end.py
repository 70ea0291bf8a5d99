"""From the samples of one burst to what a detector needs."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..format.layout import Layout
from . import ofdm, sync, tones
from .gains import GainEstimate, GainEstimator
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
    delay: tuple[float, ...] = ()  # of each of `users`: its paths' mean, in samples after `start`
    noise_power: float = 0.0  # of a sample: the harmonic mean over the antennas


@dataclass(frozen=True)
class Lock:
    """Where a burst probably is."""

    start: int
    offset: float  # subcarriers
    level: Level
    has_tones: bool  # strong ones


class Fit(NamedTuple):
    """A burst, and the estimates that it was made from."""

    burst: Burst
    layout: Layout
    grid: NDArray[np.complex64]  # [Nr, symbols, fft_size], times `estimate.weights`
    estimate: GainEstimate
    tracks: NDArray[np.complex64]  # see `Tracker`


class FrontEnd:
    """The stages in order: `lock` on a burst's beginning, then `demodulate` and `fit`.

    It holds no state between calls, so streams and threads may share one.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout, system = layout, layout.system
        self.training = layout.preamble_samples + layout.pilot_symbols * layout.symbol_samples
        self._offset, self._window = sync.OffsetSearch(layout), sync.WindowSearch(layout)
        self._gains, self._tracker = GainEstimator(layout), Tracker(layout)
        self._windows, self._map = layout.windows(layout.symbols), ofdm.core_map(layout)
        codewords = (np.abs(system.codebook.array) ** 2).sum(axis=1).mean(axis=1)
        patterns = (np.abs(system.spatial) ** 2).sum(axis=1).mean()
        self._energies = codewords * patterns * layout.data_gain**2  # of a codeword

    def __reduce__(self) -> tuple[Any, ...]:
        """The core's tables cannot be pickled, and are made again."""
        return FrontEnd, (self._layout,)

    def lock(self, samples: NDArray[np.complex64], position: int, has_tones: bool) -> Lock | None:
        """From the `training` samples at a `position` where the search found a preamble."""
        samples = tones.without_strong(samples) if has_tones else samples
        layout, level = self._layout, Level.of(samples)
        preamble = level.windows(samples, [0], layout.preamble_samples)[:, 0]
        turn = sync.segment_turn(preamble, layout.cyclic_prefix)
        if turn is None:
            return None
        level = sync.dc_offset(preamble, level, turn)
        offset = self._offset(samples, level, turn)
        return Lock(position + self._window(samples, level, offset), offset, level, has_tones)

    def demodulate(self, samples: NDArray[np.complex64], lock: Lock) -> NDArray[np.complex64]:
        """The carriers [Nr, symbols, fft_size] of the `signal_samples` at `lock.start`."""
        samples = tones.without_strong(samples) if lock.has_tones else samples
        return ofdm.demodulate(self._layout, samples, lock.level, self._windows, lock.offset)

    def fit(self, grid: NDArray[np.complex64], lock: Lock) -> Fit | None:
        """From those carriers. None if they hold no pilots."""
        estimate = self._gains(grid, lock.level.scales)
        if estimate is None:
            return None
        weights = np.array(estimate.weights, np.float32)[:, None, None]
        grid = (grid.view(np.float32) * weights).view(np.complex64)
        h, tracks, offsets = self._tracker(grid, estimate)
        energies, noise = self._energies[estimate.users], estimate.noise_var
        powers, resources = energies * estimate.power, self._layout.system.resources
        errors = float(energies @ estimate.error) / resources
        least = _LEAST_NOISE * float(powers.sum()) / resources * len(grid)
        response = estimate.response * (energies / noise).astype(np.float32)[:, None]
        levels = zip(estimate.weights, lock.level.scales.tolist(), strict=True)
        amplified = [(weight / scale) ** 2 for weight, scale in levels if weight]
        burst = Burst(
            lock.start,
            tuple(estimate.users),
            tuple((10 * np.log10(powers / noise)).tolist()),
            tuple(lock.offset + offset for offset in offsets),
            _core.gather_samples(self._map, grid),
            h,
            max(noise + errors, least),
            10 * np.log10(response + 1e-10),
            tuple(estimate.delay),
            noise * len(amplified) / sum(amplified),
        )
        return Fit(burst, self._layout, grid, estimate, tracks)
