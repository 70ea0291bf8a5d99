"""Finds who is sending, by greedy maximum likelihood on the covariance of the pilots.

A device is one more block of streams in the estimator's linear model. Its evidence is the log of
the ratio of the samples' likelihoods with and without that block, with all gains integrated out.
"""

import math
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .basis import MOST_STREAMS
from .estimation import Estimator, by_antenna
from .layout import MOST_SENDERS, Complex, Indices, Real
from .senders import abs_squared

_MOST_STEPS = 20
_STEP_STREAMS = 1024  # the most that one step adds, which bounds its memory
_MOST_SPARES = 4  # the devices that a step takes beyond those that the energy suggests
_LENIENCE = 3.0  # nats off the threshold, once anyone is found. A second sender gets none.
_POWER_STEP_DB = 6  # between the powers that are tried, where those are spread


class Search:
    """Adds senders to the estimator's table, and takes out those that prove false."""

    def __init__(self, estimator: Estimator) -> None:
        self._estimator, self._senders = estimator, estimator.senders
        self._layout = estimator.senders.layout
        spread = self._layout.settings.power_spread_db
        count = math.ceil(spread / _POWER_STEP_DB) or 1
        self._levels = 10 ** (((np.arange(count) + 0.5) / count - 0.5) * spread / 10)
        self._most = min(2 * MOST_SENDERS, 2 * MOST_STREAMS // self._senders.width)
        # Loud senders look like many, and too many preambles at once would explain anything.
        # Each would then seem needless beside the others, so short preambles allow fewer spares.
        self._spares = min(1 + len(self._layout.rows) // 8, _MOST_SPARES)
        streams = min(self._layout.settings.pilots // 2, _STEP_STREAMS)
        self._step = max(streams // self._senders.width + self._spares // 2, 1)
        self._tried: set[tuple[int, int]] = set()  # each device, with each count of its senders

    def run(self) -> bool:
        """Searches until little changes. Returns whether it found anyone new."""
        senders = self._senders
        for _ in range(_MOST_STEPS):
            added, wanted = self._add()
            if added:
                self._estimator.update()
            if self._prune() + wanted / 2 > added:
                break
        new = set(Counter(senders.devices.tolist()).items()) - self._tried
        self._tried |= new
        return bool(new)

    def _threshold(self) -> float:
        """The evidence that a device needs: the log of the odds against it.

        Once anyone is found it is lenient, because the code's check weeds out the false.
        """
        odds = math.log(self._layout.settings.devices / (len(self._senders) + 1) + 1)
        return odds - _LENIENCE if len(self._senders) else odds

    def _add(self) -> tuple[int, int]:
        """Adds the likeliest devices. Returns their number, and how many would have been taken."""
        senders, layout = self._senders, self._layout
        rest, waiting = self._estimator.pilot_rest(), senders.devices[senders.waiting]
        # Senders who are not yet found lend evidence to the wrong devices, so a step takes fewer
        # than the rest's energy suggests.
        excess = float(abs_squared(rest).mean()) - self._estimator.noise_var
        missing = excess * layout.settings.pilots / layout.pilot_energy
        wanted = min(int(max(0.7 * missing, 0) + self._spares + len(senders) / 5), self._step)
        room = min(self._most - len(senders), 2 * len(layout.rows) - len(waiting))
        energies = self._energies(rest)
        # Senders may share a number. Only their symbols can show that, and part them.
        numbers, counts = np.unique(waiting, return_counts=True)
        barred = numbers[(counts > 1) | ~np.isin(numbers, senders.devices[senders.puzzling])]
        energies[barred] = -np.inf
        count = min(2 * wanted + 8, len(energies) - len(barred))
        if count <= 0 or room <= 0:
            return 0, wanted
        shortlist = np.argpartition(-energies, count - 1)[:count]
        evidence, powers = self._evidence(shortlist, rest)
        evidence[np.isin(shortlist, waiting)] -= _LENIENCE
        best = np.argsort(-evidence)[: min(wanted, room)]
        best = best[evidence[best] > self._threshold()]
        if len(best):
            senders.add(shortlist[best], powers[best])
        return len(best), wanted

    def _prune(self) -> int:
        """Drops the waiting senders who explain too little, and returns their number.

        A sender's evidence is the Savage-Dickey ratio: the density of zero gains before the
        estimate, over that after it.
        """
        senders, estimator, width = self._senders, self._estimator, self._senders.width
        rows = senders.waiting
        if not len(rows):
            return 0
        streams = senders.streams(rows)
        errors = estimator.errors[streams[:, :, None], streams[:, None]]
        gains = senders.gains[rows].reshape(len(rows), width, senders.gains.shape[3])
        evidence = _quadratic(errors, gains)
        evidence += gains.shape[2] * _log_determinant(errors / senders.powers[rows, None, None])
        if len(false := rows[evidence < self._threshold()]):
            senders.keep(~np.isin(np.arange(len(senders)), false))
            estimator.update()
        return len(false)

    def _evidence(self, devices: Indices, rest: Complex) -> tuple[Real, Real]:
        """The evidence for each of these devices, at the power that suits it best; that power."""
        senders, noise_var, width = self._senders, self._estimator.noise_var, self._senders.width
        count, (_, antennas, size, receivers) = len(devices), senders.gains.shape
        streams = senders.pilot_streams(devices)
        filters = by_antenna(streams).conj() / np.float32(noise_var)
        seen = (filters @ rest).reshape(antennas, count, size, receivers).swapaxes(0, 1)
        overlaps = filters @ by_antenna(senders.pilots).swapaxes(1, 2)
        shared = np.zeros((count, antennas, size, len(senders), antennas, size), np.complex64)
        own = np.zeros((antennas, size) * 2, np.complex64)
        for t in range(antennas):
            shared[:, t, :, :, t] = overlaps[t].reshape(count, size, len(senders), size)
            own[t, :, t] = filters[t, :size] @ streams[0, t].T  # the same for every device
        shared = shared.reshape(count * width, len(senders) * width)
        explained = (shared @ self._estimator.errors).reshape(count, width, -1)
        shared = shared.reshape(explained.shape).conj().swapaxes(1, 2)
        novel = own.reshape(width, width) - explained @ shared

        powers = np.outer(self._levels, self._layout.mean_powers(devices))
        spread = np.eye(width) + powers[:, :, None, None] * novel
        evidence = powers * _quadratic(spread, seen.reshape(1, count, width, receivers))
        evidence -= receivers * _log_determinant(spread)
        return evidence.max(axis=0), powers[evidence.argmax(axis=0), np.arange(count)]

    def _energies(self, rest: Complex) -> NDArray[np.floating]:
        """The energy in `rest` along each device's preamble, up to a factor."""
        from scipy import fft

        layout, functions = self._layout, self._senders.basis.pilots
        looks = functions.conj()[:, :, None] * rest.swapaxes(1, 2)[:, None]
        looks = looks.reshape(-1, len(layout.rows))
        if len(layout.rows) ** 2 > len(looks) * layout.size:
            spread = np.zeros((len(looks), layout.size), np.complex64)
            spread[:, layout.rows] = looks
            energies = abs_squared(fft.fft(spread, overwrite_x=True)).sum(axis=0)
        else:
            # One FFT does for all looks: that of their covariance, summed by the rows' difference.
            # The covariance is Hermitian, so the sum of its two parts holds all of it.
            real, imaginary = looks.real, looks.imag
            mixed = np.vstack([real - imaginary, real + imaginary])
            folded = np.vstack([real, imaginary]).T @ mixed
            spectrum = fft.fft(np.bincount(layout.lags, folded.ravel(), layout.size))
            energies = spectrum.real - spectrum.imag
        return energies[: layout.settings.devices]


def _quadratic(matrices: NDArray[Any], vectors: Complex) -> Real:
    """Σ vᴴ·M⁻¹·v over the columns v of `vectors`, for each matrix M."""
    return (vectors.conj() * (np.linalg.inv(matrices) @ vectors)).real.sum(axis=(-1, -2))


def _log_determinant(matrices: NDArray[Any]) -> Real:
    return np.linalg.slogdet(matrices)[1]
