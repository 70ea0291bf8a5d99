"""From noisy gains on the pilots' combs to noise variance, active users and gains everywhere.

A user's Nt·Nr channels have their paths at the same few delays. Sparse Bayesian learning finds
the power at each delay from all of them together, and the estimate is the LMMSE one for that
profile. So noise enters only through the delays that are in use.

Seen from its middle, a comb's response to any path is conjugate-symmetric. A unitary map makes all
such responses real, so the algebra here is real, and four times cheaper.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.linalg import lapack

from ..format.layout import Layout

_ITERATIONS = 2
_SIGNIFICANCE = 3.5  # standard deviations by which a user's pilots must stand out of the noise
_DYNAMIC_RANGE = 1e-5  # noise is taken as at least this share of the strongest port


@dataclass(frozen=True)
class GainEstimate:
    users: NDArray[np.intp]  # [A]: the active ones
    gains: NDArray[np.complex64]  # [A, Nt, Nr, signed carrier], when each port sent its pilots
    power: NDArray[np.float64]  # [A]: the mean of |gain|²
    error: NDArray[np.float64]  # [A]: the variance of a gain's error
    noise_var: float  # on a carrier


class GainEstimator:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        prefix, combs = layout.cyclic_prefix, layout.comb_carriers
        self._half_samples = np.arange(-6, 2 * prefix + 7)  # paths fall between samples, too
        slopes = -np.pi * self._half_samples / layout.fft_size  # radians a carrier
        middles = combs.mean(axis=1)
        phases = np.outer(combs[0] - middles[0], slopes)
        self._paths = np.cos(phases) + np.sin(phases)  # [teeth, delays]
        # From comb to comb each path only turns by a constant, so one profile serves them all.
        self._unturn = np.exp(-1j * np.outer(middles, slopes))[layout.port_combs]

        within = np.abs(self._half_samples - prefix) <= prefix + 2
        self._directions = np.linalg.svd(self._paths[:, within])[0]  # those of paths first
        self._signal_dims, self._noise_dims = 5 * len(phases) // 8, len(phases) // 4

    def __call__(self, raw: NDArray[np.complex64]) -> GainEstimate | None:
        """From `ofdm.comb_gains`. None if nobody is sending."""
        system, teeth = self._layout.system, raw.shape[-1]
        even, odd = raw + raw[..., ::-1], raw - raw[..., ::-1]
        parts = np.stack(
            [even.real + odd.imag, even.imag - odd.real], axis=2
        )  # of the mapped gains
        parts = parts.reshape(len(raw), -1, teeth).astype(np.float64) / 2
        users, noise = self._activity(parts)
        if not len(users):
            return None
        rows = parts[: system.users * system.tx_antennas].reshape(system.users, -1, teeth)[users]
        covariance = rows.swapaxes(1, 2) @ rows * (2 / rows.shape[1])
        to_taps, freedom = self._learn(covariance, noise)
        taps = (rows @ to_taps).reshape(len(users), system.tx_antennas, system.rx_antennas, 2, -1)
        response = np.zeros((*taps.shape[:3], 2 * self._layout.fft_size), np.complex64)
        unturn = self._unturn[users, :, None]
        response[..., self._half_samples] = (taps[..., 0, :] + 1j * taps[..., 1, :]) * unturn
        return GainEstimate(
            users,
            fft.fft(response, overwrite_x=True),
            power=np.maximum(covariance.trace(0, 1, 2) / teeth - noise, noise / teeth),
            error=noise * freedom / teeth,
            noise_var=noise * self._layout.pilot_gain**2,
        )

    def _activity(self, parts: NDArray[np.float64]) -> tuple[NDArray[np.intp], float]:
        """Who is sending, and the noise on a raw gain: what lies at delays that no path has."""
        system = self._layout.system
        energy = ((parts @ self._directions) ** 2).sum(axis=1) / system.rx_antennas
        signal = energy[: system.users * system.tx_antennas, : self._signal_dims]
        signal = signal.reshape(system.users, -1)
        quiet = energy[:, -self._noise_dims :]
        levels = signal.mean(axis=1)
        noise = max(float(quiet.mean()), _DYNAMIC_RANGE * float(energy.mean(axis=1).max()))
        spread = math.sqrt((1 / signal.shape[1] + 1 / quiet.size) / system.rx_antennas)
        return np.flatnonzero(levels > noise * math.exp(_SIGNIFICANCE * spread)), noise

    def _learn(
        self, covariance: NDArray[np.float64], noise: float
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Each user's LMMSE filter [A, teeth, delays], and the degrees of freedom that it uses."""
        paths, teeth = self._paths, len(self._paths)
        floor = noise * np.eye(teeth)
        seen = np.einsum("td,atd->ad", paths, covariance @ paths) / teeth
        profile = np.maximum(seen - noise, noise / 20) / (2 * teeth)
        for iteration in range(_ITERATIONS + 1):
            whitened = _solve((paths * profile[:, None]) @ paths.T + floor, paths)
            expected = np.einsum("td,atd->ad", paths, whitened)
            if iteration < _ITERATIONS:  # MacKay's fixed point
                profile *= np.einsum("atd,atd->ad", whitened, covariance @ whitened) / expected
        return whitened * profile[:, None], (profile * expected).sum(axis=1)


def _solve(positive: NDArray[np.float64], right: NDArray[np.float64]) -> NDArray[np.float64]:
    """As `numpy.linalg.solve`, for which OpenBLAS wakes its threads however small the matrices."""
    roots = np.array([lapack.dtrtri(root, lower=1)[0] for root in np.linalg.cholesky(positive)])
    return roots.swapaxes(1, 2) @ (roots @ right)
