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

from ... import _core
from ..format.layout import Layout
from .memory import Recycler

_EARLY = 6  # half samples by which a path may miss the prefix, on either side
_SIGNIFICANCE = 3.5  # standard deviations by which a user's pilots must stand out of the noise
_DYNAMIC_RANGE = 1e-5  # noise is taken as at least this share of the strongest port


@dataclass(frozen=True)
class GainEstimate:
    users: NDArray[np.intp]  # [A]: the active ones
    gains: NDArray[np.complex64]  # [A, Nt, Nr, blocks, signed carrier], when the pilots were sent
    power: NDArray[np.float64]  # [A]: the mean of |gain|²
    error: NDArray[np.float64]  # [A]: the variance of a gain's error
    noise_var: float  # on a carrier


class GainEstimator:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        prefix, combs = layout.cyclic_prefix, layout.comb_carriers
        half_samples = np.arange(-_EARLY, 2 * prefix + _EARLY + 1)  # paths fall between samples
        slopes = -np.pi * half_samples / layout.fft_size  # radians a carrier
        middles = combs.mean(axis=1)
        phases = np.outer(combs[0] - middles[0], slopes)
        self._paths = np.cos(phases) + np.sin(phases)  # [teeth, delays]
        # From comb to comb each path only turns by a constant, so one profile serves them all.
        self._unturn = np.exp(-1j * np.outer(middles, slopes))[layout.port_combs, None]

        within = np.abs(half_samples - prefix) <= prefix + 2
        self._directions = np.linalg.svd(self._paths[:, within])[0]  # those of paths first
        self._signal_dims, self._noise_dims = 5 * len(phases) // 8, len(phases) // 4
        system = layout.system
        antennas = system.users, system.tx_antennas, system.rx_antennas
        self._responses = Recycler((*antennas, layout.blocks, 2 * layout.fft_size))

    def __call__(self, raw: NDArray[np.complex64]) -> GainEstimate | None:
        """From `ofdm.comb_gains`. None if nobody is sending."""
        layout, system, teeth = self._layout, self._layout.system, raw.shape[-1]
        parts = _mapped(raw.swapaxes(0, 1))
        users, noise, power = self._activity(parts)
        if not len(users):
            return None
        looks = parts[: system.users * system.tx_antennas].reshape(system.users, -1, teeth)
        taps, freedom = _core.learn_taps(looks[users], self._paths, noise / 2)
        taps = taps.reshape(len(users), system.tx_antennas, len(raw), 2, -1)
        taps = (taps[..., 0, :] + 1j * taps[..., 1, :]) * self._unturn[users]
        response = self._responses.empty()[: len(users)]
        by_look, late = response.reshape(*taps.shape[:3], -1), taps.shape[-1] - _EARLY
        by_look[..., :late], by_look[..., -_EARLY:] = taps[..., _EARLY:], taps[..., :_EARLY]
        by_look[..., late:-_EARLY] = 0
        return GainEstimate(
            users,
            fft.fft(response, overwrite_x=True),
            power=np.maximum(power[users] - noise, noise / teeth),
            error=noise * freedom / teeth,
            noise_var=noise * layout.pilot_gain**2,
        )

    def _activity(
        self, parts: NDArray[np.float64]
    ) -> tuple[NDArray[np.intp], float, NDArray[np.float64]]:
        """Who is sending; the noise on a raw gain, which is what lies at delays that no path has;
        and the mean power of each user's raw gains."""
        system, looks = self._layout.system, parts.shape[1] // 2
        turned = parts @ self._directions
        energy = np.einsum("pld,pld->pd", turned, turned) / looks
        by_user = energy[: system.users * system.tx_antennas]
        by_user = by_user.reshape(system.users, system.tx_antennas, -1).mean(axis=1)
        quiet = energy[:, -self._noise_dims :]
        noise = max(float(quiet.mean()), _DYNAMIC_RANGE * float(energy.mean(axis=1).max()))
        spread = math.sqrt((1 / (system.tx_antennas * self._signal_dims) + 1 / quiet.size) / looks)
        levels = by_user[:, : self._signal_dims].mean(axis=1)
        active = levels > noise * math.exp(_SIGNIFICANCE * spread)
        return np.flatnonzero(active), noise, by_user.mean(axis=1)


def _mapped(raw: NDArray[np.complex64]) -> NDArray[np.float64]:
    """[ports, 2·looks, teeth]: the real and imaginary parts of each look, after the unitary map."""
    mapped = raw * np.complex64(0.5 - 0.5j) + raw[..., ::-1] * np.complex64(0.5 + 0.5j)
    parts = np.empty((*raw.shape[:2], 2, raw.shape[-1]))
    parts[:, :, 0], parts[:, :, 1] = mapped.real, mapped.imag
    return parts.reshape(len(raw), -1, raw.shape[-1])
