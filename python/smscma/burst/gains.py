"""From noisy gains on the pilots' combs to noise variance, active users and gains everywhere.

A user's Nt·Nr channels have their paths at the same few delays. Sparse Bayesian learning finds
the power at each delay from all of them together, and the estimate is the LMMSE one for that
profile. So noise enters only through the delays that are in use.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .layout import Layout

_ITERATIONS = 3
_SIGNIFICANCE = 3.5  # standard deviations by which a user's pilots must stand out of the noise
_DYNAMIC_RANGE = 1e-5  # noise is taken as at least this share of the strongest user


@dataclass(frozen=True)
class GainEstimate:
    users: NDArray[np.intp]  # [A]: the active ones
    gains: NDArray[np.complex64]  # [A, Nt, Nr, carriers], at the time of each port's pilots
    power: NDArray[np.float64]  # [A]: the mean of |gain|²
    error: NDArray[np.float64]  # [A]: the variance of a gain's error
    noise_var: float  # on a carrier


class GainEstimator:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        prefix = layout.cyclic_prefix
        delays = np.arange(-3, prefix + 3.5, 0.5)  # paths fall between samples, too
        first, teeth = layout.carriers[0], layout.comb_carriers.shape[1]

        def response(carriers: NDArray[np.intp]) -> NDArray[np.complex128]:
            return np.exp(-2j * np.pi * np.outer(carriers - first, delays) / layout.fft_size)

        self._on_comb = response(layout.comb_carriers[0])  # [teeth, delays]
        self._on_band = response(layout.carriers).T.astype(np.complex64)  # [delays, carriers]
        # On another comb each path only turns by a constant, so one profile serves all combs.
        self._unturn = response(layout.comb_carriers[:, 0]).conj()[layout.port_combs]

        within = np.abs(delays - prefix / 2) <= prefix / 2 + 1
        directions = np.linalg.svd(self._on_comb[:, within])[0].conj()  # strongest first
        self._directions = directions
        self._signal_dims, self._noise_dims = 5 * teeth // 8, teeth // 4

    def __call__(self, raw: NDArray[np.complex128]) -> GainEstimate | None:
        """From `ofdm.comb_gains`. None if nobody is sending."""
        system, teeth = self._layout.system, raw.shape[-1]
        ports = system.users * system.tx_antennas
        users, noise = self._activity(raw)
        if not len(users):
            return None
        rows = raw[:ports].reshape(system.users, -1, teeth)[users]  # [A, Nt·Nr, teeth]
        covariance = rows.swapaxes(1, 2) @ rows.conj() / rows.shape[1]
        to_taps, freedom = self._learn(covariance, noise)
        taps = (rows @ to_taps).reshape(len(users), system.tx_antennas, system.rx_antennas, -1)
        taps = (taps * self._unturn[users, :, None]).astype(np.complex64)
        power = np.einsum("aii->a", covariance).real / teeth - noise
        return GainEstimate(
            users,
            (taps.reshape(len(users), rows.shape[1], -1) @ self._on_band).reshape(
                *taps.shape[:3], -1
            ),
            power=np.maximum(power, noise / teeth),
            error=noise * freedom / teeth,
            noise_var=noise * self._layout.pilot_gain**2,
        )

    def _activity(self, raw: NDArray[np.complex128]) -> tuple[NDArray[np.intp], float]:
        """Who is sending, and the noise on a raw gain: what lies at delays that no path has."""
        system = self._layout.system
        energy = _squared(raw @ self._directions).mean(axis=1)
        signal = energy[: system.users * system.tx_antennas, : self._signal_dims]
        signal = signal.reshape(system.users, -1)
        quiet = energy[:, -self._noise_dims :]
        levels = signal.mean(axis=1)
        noise = max(float(quiet.mean()), _DYNAMIC_RANGE * float(levels.max()))
        spread = math.sqrt((1 / signal.shape[1] + 1 / quiet.size) / system.rx_antennas)
        return np.flatnonzero(levels > noise * math.exp(_SIGNIFICANCE * spread)), noise

    def _learn(
        self, covariance: NDArray[np.complex128], noise: float
    ) -> tuple[NDArray[np.complex128], NDArray[np.float64]]:
        """Each user's LMMSE filter [A, teeth, delays], and the degrees of freedom that it uses."""
        paths, teeth = self._on_comb, len(self._on_comb)
        seen = (paths.conj() * (covariance @ paths)).real.sum(axis=1) / teeth
        profile = np.maximum(seen - noise, noise / 20) / (2 * teeth)
        for iteration in range(_ITERATIONS + 1):
            model = (paths * profile[:, None]) @ paths.conj().T + noise * np.eye(teeth)
            whitened = np.linalg.inv(model) @ paths
            expected = (paths.conj() * whitened).real.sum(axis=1)
            if iteration < _ITERATIONS:  # MacKay's fixed point
                profile *= (whitened.conj() * (covariance @ whitened)).real.sum(axis=1) / expected
        return whitened.conj() * profile[:, None], (profile * expected).sum(axis=1)


def _squared(values: NDArray[Any]) -> NDArray[Any]:
    return values.real**2 + values.imag**2
