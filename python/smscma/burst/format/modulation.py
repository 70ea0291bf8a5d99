"""From a user's bits to its samples."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .layout import Layout

_HIGHEST_PEAK = 0.999  # leaves room for rounding


def modulate(layout: Layout, user: int, bits: NDArray[np.uint8]) -> NDArray[np.complex64]:
    """One user's burst [Nt, samples]."""
    system = layout.system
    antennas = np.arange(system.tx_antennas)
    grid = np.zeros((len(antennas), layout.symbols, layout.fft_size), np.complex64)

    combs = layout.port_combs[user]
    pilot_symbols = layout.pilot_blocks[:, None, None] + layout.port_symbols[user, :, None]
    places = antennas[:, None], pilot_symbols, layout.comb_carriers[combs]
    grid[places] = layout.pilot_gain * layout.comb_pilots[combs]

    carriers, sounding = layout.tracking
    grid[sounding[user], layout.data_places, carriers[user]] = layout.pilot_gain
    weights = 1 << np.arange(system.bits_per_user)[::-1]
    messages = bits.reshape(layout.data_symbols, layout.slots, -1) @ weights
    patterns, codewords = np.divmod(messages, system.codewords)
    spread = layout.data_gain * system.codebook.array[user].T[codewords]
    data_symbols = layout.data_places[:, None, None]
    grid[:, data_symbols, layout.data_carriers] = system.spatial.T[:, patterns, None] * spread

    symbols = with_prefix(fft.ifft(grid, norm="ortho"), layout.cyclic_prefix)
    burst = np.zeros((len(antennas), layout.samples), np.complex64)
    burst[:, : layout.preamble_samples] = layout.preamble(user)
    burst[:, layout.preamble_samples : layout.signal_samples] = symbols.reshape(len(antennas), -1)
    return within_full_scale(burst)


def with_prefix(bodies: NDArray[Any], prefix: int) -> NDArray[Any]:
    return np.concatenate([bodies[..., -prefix:], bodies], axis=-1)


def within_full_scale(samples: NDArray[np.complex64]) -> NDArray[np.complex64]:
    """Scales in place. Pilots shrink with the data, so a receiver sees only a weaker channel."""
    samples *= min(_HIGHEST_PEAK / np.abs(samples).max(), 1)
    return samples
