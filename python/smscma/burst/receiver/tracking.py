"""Follows each user's phase through a burst, from its tracking pilots."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from ..format.layout import Layout
from .gains import GainEstimate

# Priors, which matter only for weak users and short bursts.
_OFFSET_SPREAD = 0.01  # subcarriers, from the common offset
_WANDER = 0.2  # radians, from a steady turn
_WINDOW = np.hanning(19)[1:-1]  # data symbols over which the wander is averaged


def track(
    layout: Layout, data: NDArray[np.complex64], estimate: GainEstimate
) -> tuple[NDArray[np.complex64], NDArray[np.float64]]:
    """How each active port has turned since its pilots [A, Nt, data symbols], as unit phasors,
    and each active user's offset from the common frequency [A], in subcarriers.

    `data` is [Nr, data symbols, fft_size].
    """
    users, symbols = estimate.users, np.arange(layout.data_symbols)
    rows = np.arange(len(users))[:, None]
    carriers, antennas = (table[users] for table in layout.tracking)
    expected = estimate.gains[rows, antennas, :, carriers] * layout.pilot_gain
    received = np.moveaxis(data[:, symbols, carriers], 0, -1)
    # The log-likelihood of a phase φ is Re(evidence·e^−jφ).
    evidence = (expected.conj() * received).sum(axis=-1) * (2 / estimate.noise_var)

    ages = layout.pilot_symbols + symbols - layout.port_symbols[users, :, None]
    pilot_ages = ages[rows, antennas, symbols]
    per_subcarrier = 2 * np.pi * layout.symbol_samples / layout.fft_size  # radians a symbol
    rates = _steady_turn(evidence, pilot_ages, _OFFSET_SPREAD * per_subcarrier)

    rest = evidence * np.exp(-1j * rates[:, None] * pilot_ages)
    wander = np.angle(ndimage.convolve1d(rest, _WINDOW, mode="constant") + _WANDER**-2)
    phases = rates[:, None, None] * ages + wander[:, None]
    return np.exp(1j * phases).astype(np.complex64), rates / per_subcarrier


def _steady_turn(
    evidence: NDArray[np.complex128], ages: NDArray[np.intp], spread: float
) -> NDArray[np.float64]:
    """The most probable radians a symbol [A]: the best of a grid, then one Newton step."""
    size = fft.next_fast_len(max(8 * int(ages.max()), 256))
    by_age = np.zeros((len(evidence), size), complex)
    np.add.at(by_age, (np.arange(len(evidence))[:, None], ages), evidence)
    # The pilots hop in cycles, so a strong user's likelihood has false peaks far out.
    last = int(10 * spread * size / (2 * np.pi))
    near = np.arange(-last, last + 1)
    grid, sums = 2 * np.pi / size * near, fft.fft(by_age, overwrite_x=True)[:, near]
    # After many pilot symbols the ages are large and alike, so the peaks differ by less than a
    # grid point loses by lying beside one. Each point therefore stands for its half step around.
    reach = np.pi / size * ages.mean(axis=1, keepdims=True)
    likelihood = np.abs(sums) * np.cos(np.maximum(np.abs(np.angle(sums)) - reach, 0))
    rates = grid[(likelihood - (grid / spread) ** 2 / 2).argmax(axis=1)]
    rest = evidence * np.exp(-1j * rates[:, None] * ages)
    slope = (ages * rest.imag).sum(axis=1) - rates / spread**2
    return rates + slope / ((ages**2 * np.abs(rest)).sum(axis=1) + spread**-2)
