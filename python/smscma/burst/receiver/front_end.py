"""From the samples of one burst to what a detector needs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..format.layout import Layout
from . import ofdm, sync
from .gains import GainEstimate, GainEstimator
from .tracking import track

_IMPULSE = 30.0  # a sample this far above the training's RMS is blanked
_LEAK_SIGNIFICANCE = 10.0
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


@dataclass(frozen=True)
class Lock:
    """Where a burst probably is."""

    start: int
    offset: float  # subcarriers
    scale: float  # the RMS of its preamble and pilots
    leak: NDArray[np.complex128]  # [Nr, 1]: the receiver's DC offset


class FrontEnd:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._gains = GainEstimator(layout)
        self._edge_resources, self._edge_users = np.nonzero(layout.system.graph)
        # Once glibc has freed a block this large, it keeps smaller ones for reuse. Otherwise each
        # burst's gains come as fresh pages, which takes a tenth of the receiver's time.
        np.empty(2**23, np.uint8)
        self.training = layout.preamble_samples + layout.pilot_symbols * layout.symbol_samples

    def lock(self, samples: NDArray[np.complex64], position: int) -> Lock | None:
        """From the `training` samples at a `position` where the search found a preamble."""
        layout = self._layout
        wide = samples.astype(np.complex128)
        mean = wide.mean(axis=1, keepdims=True)
        parts = (wide - mean).view(np.float64)
        powers = np.einsum("an,an->a", parts, parts)[:, None] / self.training
        # The signal has a small mean of its own, which must stay.
        leak = mean * (np.abs(mean) ** 2 * self.training > _LEAK_SIGNIFICANCE * powers)
        scale = float(np.sqrt(powers.mean()))
        if not scale:
            return None
        level = _levelled(samples, leak, scale)
        turn = sync.segment_turn(level[:, : layout.preamble_samples], layout.cyclic_prefix)
        if turn is None:
            return None
        offset = turn / (2 * np.pi) * layout.fft_size / layout.segment
        prefix = layout.cyclic_prefix
        first = sync.timing(layout, level[:, layout.preamble_samples - prefix :], offset)
        return Lock(position - prefix + first, offset, scale, leak)

    def observe(self, samples: NDArray[np.complex64], lock: Lock) -> Burst | None:
        """From the `signal_samples` at `lock.start`. None if they hold no pilots."""
        layout = self._layout
        level = _levelled(samples[:, layout.preamble_samples :], lock.leak, lock.scale)
        grid = ofdm.demodulate(layout, level, lock.offset)
        estimate = self._gains(ofdm.comb_gains(layout, grid))
        if estimate is None:
            return None
        data = grid[:, layout.pilot_symbols :]
        turns, offsets = track(layout, data, estimate)
        y = np.moveaxis(data.take(layout.data_carriers, axis=2), 0, -1).reshape(
            -1, *layout.system.y_shape
        )
        energies = self._energies(estimate.users)
        errors = float(estimate.error @ energies) / layout.system.resources
        power = float(estimate.power @ energies) / layout.system.resources * len(grid)
        return Burst(
            lock.start,
            tuple(estimate.users.tolist()),
            tuple((10 * np.log10(estimate.power * energies / estimate.noise_var)).tolist()),
            tuple((lock.offset + offsets).tolist()),
            y,
            self._edge_gains(estimate, turns),
            max(estimate.noise_var + errors, _LEAST_NOISE * power),
        )

    def _energies(self, users: NDArray[np.intp]) -> NDArray[np.float64]:
        """What each of `users` spends on a codeword."""
        system = self._layout.system
        codewords = (np.abs(system.codebook.array[users]) ** 2).sum(axis=1).mean(axis=1)
        patterns = (np.abs(system.spatial) ** 2).sum(axis=1).mean()
        return codewords * patterns * self._layout.data_gain**2

    def _edge_gains(
        self, estimate: GainEstimate, turns: NDArray[np.complex64]
    ) -> NDArray[np.complex64]:
        """h [n, E, Nt, Nr]"""
        layout = self._layout
        rows = np.searchsorted(estimate.users, self._edge_users).clip(max=len(estimate.users) - 1)
        heard = estimate.users[rows] == self._edge_users
        carriers = layout.data_carriers[:, self._edge_resources]
        by_slot = estimate.gains[rows, :, :, carriers]  # [slots, E, Nt, Nr]
        weights = (heard * layout.data_gain).astype(np.float32)[:, None]
        by_symbol = np.moveaxis(turns[rows], -1, 0) * weights  # [data symbols, E, Nt]
        # NumPy multiplies long rows far faster than it broadcasts over Nr.
        by_symbol = np.repeat(by_symbol, layout.system.rx_antennas, axis=-1)
        h = by_symbol.reshape(layout.data_symbols, 1, -1) * by_slot.reshape(layout.slots, -1)
        return h.reshape(-1, *layout.system.h_shape)


def _levelled(
    samples: NDArray[np.complex64], leak: NDArray[np.complex128], scale: float
) -> NDArray[np.complex64]:
    """`samples` at about unit power, so that single precision serves from here on."""
    wide = (samples - leak) * (1 / scale)
    parts = wide.view(np.float64)
    if max(parts.max(), -parts.min()) > _IMPULSE:
        parts[np.abs(parts) > _IMPULSE] = 0
    return wide.astype(np.complex64)
