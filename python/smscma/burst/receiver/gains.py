"""From the pilots' combs to noise variance, active users and gains everywhere.

A user's Nt·Nr channels have their paths at the same few delays. Sparse Bayesian learning finds
the power at each delay from all of them together, and the estimate is the LMMSE one for that
profile. So noise enters only through the delays that are in use. The core's burst/gains.cc has the
equations.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..format.layout import Layout
from .memory import Recycler
from .ofdm import comb_responses, core_map

_MARGIN = 3  # samples by which a path may miss the prefix
_SIGNIFICANCE = 3.5  # standard deviations by which a user's pilots must stand out of the noise
_DYNAMIC_RANGE = 1e-5  # noise is taken as at least this share of the strongest port


class GainEstimate(NamedTuple):
    users: list[int]  # [A]: the active ones
    gains: NDArray[np.complex64]  # [blocks, U, Layout.carriers, Nt, Nr]; zero for the others
    response: NDArray[np.float32]  # [A, Layout.carriers]: the mean of |gain|²
    power: list[float]  # [A]: the same, over all carriers
    error: list[float]  # [A]: the variance of a gain's error
    noise_var: float  # on a carrier


class GainEstimator:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._map, system = layout, core_map(layout), layout.system
        prefix, teeth = layout.cyclic_prefix, layout.comb_carriers.shape[1]
        delays = np.arange(-_MARGIN, prefix + _MARGIN + 0.5, 0.5)  # paths fall between samples
        slopes = -2 * np.pi * delays / layout.fft_size  # radians a carrier
        on_comb = comb_responses(layout, delays)
        on_carriers = np.exp(1j * np.outer(slopes, np.arange(len(layout.carriers) // 2 + 1)))
        # From comb to comb each path only turns by a constant, so one profile serves them all.
        turns = np.exp(-1j * np.outer(layout.comb_carriers.mean(axis=1), slopes))
        self._paths = _core.BurstPaths(on_comb, on_carriers.view(float), turns)

        within = np.abs(delays - prefix / 2) <= prefix / 2 + 1
        self._directions = _core.SmallMatrix(
            np.linalg.svd(on_comb[:, within])[0]
        )  # paths' come first
        signal, quiet = np.arange(teeth) < 5 * teeth // 8, np.arange(teeth) >= teeth - teeth // 4
        looks, combs = layout.blocks * system.rx_antennas, layout.pilot_symbols * layout.combs
        kinds = np.stack([signal, quiet, np.ones(teeth)])
        self._means = kinds / (looks * kinds.sum(axis=1, keepdims=True))
        variance = (1 / (system.tx_antennas * signal.sum()) + 1 / (combs * quiet.sum())) / looks
        self._threshold = math.exp(_SIGNIFICANCE * math.sqrt(variance))
        antennas = system.tx_antennas, system.rx_antennas
        self._gains = Recycler((layout.blocks, system.users, len(layout.carriers), *antennas))

    def __call__(self, grid: NDArray[np.complex64]) -> GainEstimate | None:
        """From a burst's carriers [Nr, symbols, fft_size]. None if nobody is sending."""
        layout, teeth = self._layout, self._means.shape[1]
        looks = _core.comb_looks(self._map, grid, layout.pilot_blocks.tolist())
        powers, noise = self._activity(looks)
        if not powers:
            return None
        users, gains = list(powers), self._gains.empty()
        response, freedom = _core.estimate_gains(
            self._map, self._paths, looks, users, noise / 2, gains
        )
        return GainEstimate(
            users,
            gains,
            response,
            power=[max(power - noise, noise / teeth) for power in powers.values()],
            error=[noise * each / teeth for each in freedom],
            noise_var=noise * layout.pilot_gain**2,
        )

    def _activity(self, looks: _core.SmallMatrix) -> tuple[dict[int, float], float]:
        """The power of each active user's raw gains, and their noise: what no path explains."""
        layout, antennas = self._layout, self._layout.system.tx_antennas
        energies = _core.energies_along(
            looks, self._directions, layout.pilot_symbols * layout.combs
        )
        signal, quiet, total = (self._means @ energies.T).tolist()  # of each port
        noise = max(sum(quiet) / len(quiet), _DYNAMIC_RANGE * max(total))
        powers = {}
        for user in range(layout.system.users):
            ports = slice(user * antennas, (user + 1) * antennas)
            if sum(signal[ports]) / antennas > noise * self._threshold:
                powers[user] = sum(total[ports]) / antennas
        return powers, noise
