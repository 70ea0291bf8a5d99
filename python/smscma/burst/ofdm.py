"""Between a burst's samples and its carriers."""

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
    places = antennas[:, None], layout.port_symbols[user, :, None], layout.comb_carriers[combs]
    grid[places] = layout.pilot_gain * layout.comb_pilots[combs]

    data = grid[:, layout.pilot_symbols :]
    carriers, sounding = layout.tracking
    data[sounding[user], np.arange(layout.data_symbols), carriers[user]] = layout.pilot_gain
    weights = 1 << np.arange(system.bits_per_user)[::-1]
    messages = bits.reshape(layout.data_symbols, layout.slots, -1) @ weights
    patterns, codewords = np.divmod(messages, system.codewords)
    spread = layout.data_gain * system.codebook.array[user].T[codewords]
    data[:, :, layout.data_carriers] = system.spatial.T[:, patterns, None] * spread

    bodies = fft.ifft(grid, norm="ortho")
    symbols = np.concatenate([bodies[..., -layout.cyclic_prefix :], bodies], axis=-1)
    burst = np.zeros((len(antennas), layout.samples), np.complex64)
    burst[:, : layout.preamble_samples] = layout.preamble(user)
    burst[:, layout.preamble_samples : layout.signal_samples] = symbols.reshape(len(antennas), -1)
    # The pilots shrink with the data, so the receiver sees only a slightly weaker channel.
    burst *= min(_HIGHEST_PEAK / np.abs(burst).max(), 1)
    return burst


def demodulate(layout: Layout, samples: NDArray[Any], offset: float) -> NDArray[np.complex64]:
    """Carriers [Nr, symbols, fft_size] of whole symbols, less a frequency offset in subcarriers."""
    symbols = samples.reshape(len(samples), -1, layout.symbol_samples)[..., layout.cyclic_prefix :]
    rate = -2j * np.pi * offset / layout.fft_size
    between = np.exp(rate * layout.symbol_samples * np.arange(symbols.shape[1]))
    within = np.exp(rate * np.arange(layout.cyclic_prefix, layout.symbol_samples))
    turned = symbols * np.outer(between, within).astype(np.complex64)
    return fft.fft(turned, norm="ortho", overwrite_x=True)


def comb_gains(layout: Layout, grid: NDArray[np.complex64]) -> NDArray[np.complex64]:
    """Raw gains [pilot symbols · combs, Nr, teeth]: the ports in order, then any unused combs."""
    pilots = grid[:, : layout.pilot_symbols].take(layout.comb_carriers, axis=2)
    gains = pilots * (layout.comb_pilots.conj() / layout.pilot_gain).astype(np.complex64)
    return gains.reshape(len(grid), -1, gains.shape[-1]).swapaxes(0, 1)
