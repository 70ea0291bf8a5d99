"""From the pilots' combs to each antenna's noise, the active users, and their gains everywhere.

A user's Nt·Nr channels have their paths at the same few delays. Sparse Bayesian learning finds
the power at each delay from all of them together, and the estimate is the LMMSE one for that
profile. So noise enters only through the delays that are in use. The core's burst/gains.cc has the
equations.
"""

import math
import operator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..format.layout import Layout
from .memory import Recycler
from .ofdm import comb_responses, core_map

_MARGIN = 3  # samples by which a path may miss the prefix
_SIGNIFICANCE = 3.5  # standard deviations by which a user's pilots must stand out of the noise
_IN_FIRST = 0.9  # of the noise: the least that an active user shows in the first block of pilots
_NEGLIGIBLE = 1e-9  # of the power of a path within the prefix
_DYNAMIC_RANGE = 1e-5  # an antenna's noise is taken as at least this share of its strongest port


class GainEstimate(NamedTuple):
    """All but `weights` holds for the carriers times `weights`, whose noise is alike everywhere."""

    weights: list[float]  # [Nr]; zero for an antenna that gives nothing at all
    users: list[int]  # [A]: the active ones
    gains: NDArray[np.complex64]  # [blocks, U, Layout.carriers, Nt, Nr]; zero for the others
    response: NDArray[np.float32]  # [A, Layout.carriers]: the mean of |gain|²
    power: list[float]  # [A]: the same, over all carriers
    error: list[float]  # [A]: the variance of a gain's error
    delay: list[float]  # [A]: the paths' mean, in samples
    noise_var: float  # on a carrier


class GainEstimator:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._map, system = layout, core_map(layout), layout.system
        prefix, teeth = layout.cyclic_prefix, layout.comb_carriers.shape[1]
        delays = np.arange(-_MARGIN, prefix + _MARGIN + 0.5, 0.5)  # paths fall between samples
        on_comb = comb_responses(layout, delays)
        # Paths within the prefix fill the first directions, and leave the last quarter to noise.
        within = np.abs(delays - prefix / 2) <= prefix / 2 + 1
        self._directions = np.ascontiguousarray(np.linalg.svd(on_comb[:, within])[0])
        # The last sixth holds next to nothing of any path, and the estimate leaves it out.
        on_look = self._directions.T @ on_comb
        lost = np.cumsum(on_look[::-1, within] ** 2, axis=0)[::-1].max(axis=1) / teeth
        slopes = -2 * np.pi * delays / layout.fft_size  # radians a carrier
        on_carriers = np.exp(1j * np.outer(slopes, np.arange(len(layout.carriers) // 2 + 1)))
        # From comb to comb each path only turns by a constant, so one profile serves them all.
        turns = np.exp(-1j * np.outer(layout.comb_carriers.mean(axis=1), slopes))
        self._paths = _core.BurstPaths(on_look[lost > _NEGLIGIBLE], on_carriers.view(float), turns)
        self._gains = Recycler(
            (layout.blocks, system.users, len(layout.carriers), *system.h_shape[1:])
        )

        signal, quiet = np.arange(teeth) < 5 * teeth // 8, np.arange(teeth) >= teeth - teeth // 4
        kinds = np.stack([signal, quiet, np.ones(teeth)], axis=1)
        self._means = kinds / (layout.blocks * kinds.sum(axis=0))
        # A mean of n powers of Gaussian values has the relative variance 1/n.
        self._noise_spread = 1 / (layout.blocks * layout.pilot_symbols * layout.combs * quiet.sum())
        self._signal_spread = 1 / (layout.blocks * system.tx_antennas * signal.sum())

    def __call__(
        self, grid: NDArray[np.complex64], scales: NDArray[np.float64]
    ) -> GainEstimate | None:
        """From a burst's carriers [Nr, symbols, fft_size]. None if nobody is sending.

        Each antenna's carriers have been divided by its value in `scales`.
        """
        layout, system, teeth = self._layout, self._layout.system, len(self._means)
        looks = _core.comb_looks(self._map, grid, layout.pilot_blocks.tolist(), self._directions)
        energies = ((looks * looks) @ self._means).reshape(-1, layout.blocks, len(grid), 2, 3)
        in_first = energies[:, 0, :, :, 0]
        energies = energies.sum(axis=(1, 3)).T  # [signal, quiet and total; Nr; ports]
        noises = [
            max(sum(quiet) / len(quiet), _DYNAMIC_RANGE * max(total))
            for quiet, total in zip(*energies[1:].tolist(), strict=True)
        ]
        if not (live := sum(noise > 0 for noise in noises)):
            return None
        weights = _weights(noises, scales.tolist(), self._noise_spread)
        shares = [weight**2 / live for weight in weights]
        noise = sum(map(operator.mul, shares, noises))
        signal, total = (shares @ energies[::2]).tolist()
        powers = self._active(signal, total, noise, live)
        if layout.blocks > 1:
            # With a wrong pilot period, later blocks hold data, or the pilots of other users.
            first = (in_first.sum(axis=2) @ shares)[: layout.port_combs.size] * layout.blocks
            levels = first.reshape(system.users, -1).mean(axis=1) / noise
            powers = {user: power for user, power in powers.items() if levels[user] > _IN_FIRST}
        if not powers:
            return None
        users, gains = list(powers), self._gains.empty()
        response, freedoms, turns = _core.estimate_gains(
            self._map, self._paths, looks, weights, users, noise / 2, gains
        )
        return GainEstimate(
            weights,
            users,
            gains,
            response / (layout.blocks * system.tx_antennas * live),
            power=[max(power - noise, noise / teeth) for power in powers.values()],
            error=[noise * freedom / teeth for freedom in freedoms],
            delay=[-turn * layout.fft_size / (2 * math.pi) for turn in turns],
            noise_var=noise * layout.pilot_gain**2,
        )

    def _active(
        self, signal: list[float], total: list[float], noise: float, live: int
    ) -> dict[int, float]:
        """The power of each active user's raw gains, from the ports' energies."""
        system, powers = self._layout.system, {}
        deviation = math.sqrt((self._signal_spread + self._noise_spread) / live)
        least, antennas = noise * math.exp(_SIGNIFICANCE * deviation), system.tx_antennas
        for user in range(system.users):
            ports = slice(user * antennas, (user + 1) * antennas)
            if sum(signal[ports]) / antennas > least:
                powers[user] = sum(total[ports]) / antennas
        return powers


def _weights(noises: list[float], scales: list[float], spread: float) -> list[float]:
    """What makes the antennas' noise alike, from estimates whose relative variance is `spread`.

    Radios' antennas mostly have the same noise. So the estimates are drawn towards their mean as
    far as chance explains their differences (James and Stein), and clean air loses nothing.
    """
    live = [index for index, noise in enumerate(noises) if noise]
    logs = [math.log(noises[index]) + 2 * math.log(scales[index]) for index in live]
    mean = sum(logs) / len(logs)
    chance, scatter = 2 * (len(logs) - 1) * spread, sum((each - mean) ** 2 for each in logs)
    kept = 1 - chance / scatter if scatter > chance else 0
    weights = [0.0] * len(noises)
    for index, log in zip(live, logs, strict=True):
        weights[index] = scales[index] * math.exp(kept * (mean - log) / 2)
    largest = max(weights)
    return [weight / largest for weight in weights]
