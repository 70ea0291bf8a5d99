"""From a user's bits to its samples."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import fft
from .layout import Layout

_HIGHEST_PEAK = 0.999  # leaves room for rounding


def modulate(layout: Layout, user: int, bits: NDArray[np.uint8]) -> NDArray[np.complex64]:
    """One user's burst [Nt, samples], for its bits [n, η]."""
    return modulate_all(layout, [user], bits[None])[0]


def modulate_all(
    layout: Layout, users: list[int], bits: NDArray[np.uint8]
) -> NDArray[np.complex64]:
    """The bursts [users, Nt, samples], for those users' bits [users, n, η]."""
    prefix, ports = layout.cyclic_prefix, (len(users), layout.system.tx_antennas)
    bursts = np.empty((*ports, layout.samples), np.complex64)
    bursts[..., : layout.preamble_samples] = layout.preambles[users]
    bursts[..., layout.signal_samples :] = 0
    symbols = bursts[..., layout.preamble_samples : layout.signal_samples]
    symbols = symbols.reshape(*ports, layout.symbols, layout.symbol_samples)  # still a view
    blocks = layout.pilot_blocks[:, None] + np.arange(layout.pilot_symbols)
    symbols[:, :, blocks, prefix:] = layout.pilots[users][:, :, None]
    weights = 1 << np.arange(layout.system.bits_per_user)[::-1]
    messages = bits.reshape(len(users), layout.scma_symbols, -1) @ weights
    data = fft.ifft(data_carriers_of(layout, users, messages), norm="ortho", overwrite_x=True)
    symbols[:, :, layout.data_places, prefix:] = data.swapaxes(0, 1)
    symbols[..., :prefix] = symbols[..., -prefix:]
    for burst in bursts:
        within_full_scale(burst)
    return bursts


def data_carriers_of(
    layout: Layout, users: list[int], messages: NDArray[np.integer]
) -> NDArray[np.complex64]:
    """The data symbols [Nt, users, symbols, fft_size] for `messages` [users, n], with pilots."""
    system, (slots, resources) = layout.system, layout.carrier_places
    messages = messages + system.message_count * np.array(users)[:, None]
    messages = messages.reshape(len(users), layout.data_symbols, layout.slots)
    places = (messages * (system.resources + 1)).take(slots, axis=2) + resources
    grid = layout.data_values.reshape(system.tx_antennas, -1).take(places, axis=1)
    carriers, antennas = (table[users] for table in layout.tracking)
    grid[(antennas, *np.indices(carriers.shape, sparse=True), carriers)] = layout.pilot_gain
    return grid


def with_prefix(bodies: NDArray[Any], prefix: int) -> NDArray[Any]:
    return np.concatenate([bodies[..., -prefix:], bodies], axis=-1)


def within_full_scale(samples: NDArray[np.complex64]) -> NDArray[np.complex64]:
    """Scales in place. Pilots shrink with the data, so a receiver sees only a weaker channel."""
    # Magnitudes are slow, and seldom needed: none is over √2 times the largest I or Q.
    parts = samples.view(np.float32)
    if max(parts.max(), -parts.min()) > _HIGHEST_PEAK / 2**0.5:
        samples *= min(_HIGHEST_PEAK / np.abs(samples).max(), 1)
    return samples
