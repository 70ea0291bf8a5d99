"""Carries each user's gains from the pilot symbols to each data symbol.

In format 1 the gains only turn: by a steady rate, which is the user's own frequency offset, and by
a slow wander. Tracking pilots show both. In format 2 the gains, less that steady turn, also move
in a straight line from one block of pilots to the next.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from ..format.layout import Layout
from .gains import GainEstimate

# Priors, which matter only for weak users and short bursts.
_OFFSET_SPREAD = 0.01  # subcarriers, from the common offset
_WANDER = 0.2  # radians, from a steady turn
_WINDOW = np.hanning(19)[1:-1]  # data symbols over which the wander is averaged


class Tracker:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._per_subcarrier = 2 * np.pi * layout.symbol_samples / layout.fft_size  # rad a symbol
        blocks, places = layout.pilot_blocks, layout.data_places
        sides = np.arange(min(len(blocks), 2))[:, None]
        # [sides, T]: the block before each data symbol, and in format 2 the one after it.
        self._blocks = np.searchsorted(blocks, places) - 1 + sides
        # [sides, U, Nt, T]: the symbols since each port's pilots in those blocks, and their shares.
        ages = (places - blocks[self._blocks])[:, None, None] - layout.port_symbols[..., None]
        self._ages = ages
        self._shares = np.abs(ages[::-1]) / np.abs(ages).sum(axis=0)
        users, symbols = np.indices(layout.tracking[1].shape)
        self._pilot_ages = ages[:, users, layout.tracking[1], symbols]  # [sides, U, T]
        self._pilot_shares = self._shares[:, users, layout.tracking[1], symbols]

        self._size = fft.next_fast_len(max(8 * int(ages.max()), 256))
        self._spread = _OFFSET_SPREAD * self._per_subcarrier
        # The pilots hop in cycles, so a strong user's likelihood has false peaks far out.
        last = int(10 * self._spread * self._size / (2 * np.pi))
        self._near = np.arange(-last, last + 1)

    def __call__(
        self, grid: NDArray[np.complex64], estimate: GainEstimate
    ) -> tuple[NDArray[np.complex64], NDArray[np.float64]]:
        """Weights [sides, A, Nt, T] for the gains of the blocks around each data symbol, and each
        active user's offset from the common frequency [A], in subcarriers.

        `grid` is [Nr, symbols, fft_size].
        """
        users = estimate.users
        evidence, ages = self._evidence(grid, estimate), self._pilot_ages[:, users]
        rates = self._steady_turn(evidence[0], ages[0])
        rest = evidence * np.exp(-1j * rates[:, None] * ages) * self._pilot_shares[:, users]
        smooth = ndimage.convolve1d(rest.sum(axis=0), _WINDOW, mode="constant")
        wander = np.angle(smooth + _WANDER**-2)
        phases = rates[:, None, None] * self._ages[:, users] + wander[:, None]
        weights = np.exp(1j * phases) * self._shares[:, users]
        return weights.astype(np.complex64), rates / self._per_subcarrier

    def _evidence(
        self, grid: NDArray[np.complex64], estimate: GainEstimate
    ) -> NDArray[np.complex128]:
        """[sides, A, T]: the log-likelihood of a turn by φ since a block is Re(evidence·e^−jφ)."""
        layout, users = self._layout, estimate.users
        carriers, antennas = (table[users] for table in layout.tracking)
        rows = np.arange(len(users))[:, None]
        expected = estimate.gains[rows, antennas, :, self._blocks[:, None], carriers]
        received = grid[:, layout.data_places, carriers]
        products = np.einsum("satr,rat->sat", expected.conj(), received).astype(complex)
        return products * (2 * layout.pilot_gain / estimate.noise_var)

    def _steady_turn(
        self, evidence: NDArray[np.complex128], ages: NDArray[np.intp]
    ) -> NDArray[np.float64]:
        """The most probable radians a symbol [A]: the best of a grid, then one Newton step."""
        size, spread = self._size, self._spread
        by_age = np.zeros((len(evidence), size), complex)
        np.add.at(by_age, (np.arange(len(evidence))[:, None], ages), evidence)
        grid, sums = 2 * np.pi / size * self._near, fft.fft(by_age, overwrite_x=True)[:, self._near]
        # After many pilot symbols the ages are large and alike, so the peaks differ by less than a
        # grid point loses by lying beside one. So each point stands for its half step around.
        reach = np.pi / size * ages.mean(axis=1, keepdims=True)
        likelihood = np.abs(sums) * np.cos(np.maximum(np.abs(np.angle(sums)) - reach, 0))
        rates = grid[(likelihood - (grid / spread) ** 2 / 2).argmax(axis=1)]
        rest = evidence * np.exp(-1j * rates[:, None] * ages)
        slope = (ages * rest.imag).sum(axis=1) - rates / spread**2
        return rates + slope / ((ages**2 * np.abs(rest)).sum(axis=1) + spread**-2)
