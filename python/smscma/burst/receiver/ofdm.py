"""From a burst's samples to its carriers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..format.layout import Layout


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
