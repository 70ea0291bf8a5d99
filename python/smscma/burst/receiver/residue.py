"""What is left of a burst once the users' detected messages are taken out."""

import numpy as np
from numpy.typing import NDArray

from ... import _core
from .. import fft
from ..format.modulation import data_carriers_of
from .front_end import Fit
from .tones import tones_in

Samples = NDArray[np.complex64]

# A mean of n powers of noise exceeds its expectation by this many deviations once in 1,000 bursts.
_UNEVEN = 6
# Of what is left. A tone that does harm has more, and the tracking pilots of a user whose gains are
# wrong have less.
_LEAST_SHARE = 0.005


def excess(fit: Fit, messages: NDArray[np.integer]) -> NDArray[np.float32]:
    """[slots, R]: the power left on each data carrier, over the most that chance would leave.

    A value over 1 is the quick sign of a tone.
    """
    layout, burst = fit.layout, fit.burst
    edges, left = np.argwhere(layout.system.graph).astype(np.int32), -burst.y
    _core.superpose(edges, layout.system.transmit(messages), burst.h, left)
    parts = left.view(np.float32).reshape(layout.data_symbols, *layout.data_carriers.shape, -1)
    powers = np.einsum("tskr,tskr->sk", parts, parts)
    deviation = (layout.data_symbols * left.shape[2]) ** -0.5
    return powers / (float(np.median(powers)) * (1.5 + _UNEVEN * deviation) + 1e-30)


def weighed(fit: Fit, excesses: NDArray[np.float32]) -> tuple[Samples, Samples]:
    """The burst's y and h, scaled down where `excesses` [slots, R] say that they are disturbed."""
    layout, burst = fit.layout, fit.burst
    # Wrong messages take up part of a tone, so the excess is taken to be twice what is seen.
    weights = np.tile(np.maximum(2 * excesses, 1) ** -0.5, (layout.data_symbols, 1))
    resources = np.nonzero(layout.system.graph)[0]
    return burst.y * weights[..., None], burst.h * weights[:, resources, None, None]


def users_carriers(fit: Fit, sent: NDArray[np.complex64]) -> NDArray[np.complex64]:
    """What the antennas get [users, Nr, data symbols, carriers] of each user's `sent`.

    `sent` is [Nt, users, data symbols, carriers], on `Layout.carriers`. The noise is `fit.burst`'s.
    """
    layout, users = fit.layout, fit.estimate.users
    received = np.zeros((len(users), len(fit.grid), *sent.shape[2:]), np.complex64)
    period = layout.pilot_period or layout.data_symbols
    for block, first in enumerate(range(0, layout.data_symbols, period)):
        run = slice(first, first + period)
        for side in range(fit.tracks.shape[1]):
            turned = sent[:, :, run] * fit.tracks[run, side][:, users].T[..., None]
            gains = fit.estimate.gains[block + side, users]  # [users, carriers, Nt, Nr]
            received[:, :, run] += (turned.transpose(1, 3, 2, 0) @ gains).transpose(0, 3, 2, 1)
    return received


def sent_carriers(fit: Fit, messages: NDArray[np.integer]) -> NDArray[np.complex64]:
    """What the active users sent [Nt, users, data symbols, carriers], for `messages` [n, U]."""
    users = fit.estimate.users
    return data_carriers_of(fit.layout, users, messages.T[users])[..., fit.layout.carriers]


def steady_tones(
    fit: Fit, messages: NDArray[np.integer], grid: NDArray[np.complex64]
) -> NDArray[np.complex64] | None:
    """The carriers of the tones in `grid`, of which `fit` explains the rest. None without any."""
    layout, weights = fit.layout, np.array(fit.estimate.weights, np.float32)[:, None, None]
    left = grid[:, layout.data_places] * weights
    left[..., layout.carriers] -= users_carriers(fit, sent_carriers(fit, messages)).sum(axis=0)
    # Back in time, where the prefixes and the pilots are gaps.
    samples = np.zeros((len(grid), layout.symbols, layout.symbol_samples), np.complex64)
    known = np.zeros(samples.shape[1:], bool)
    samples[:, layout.data_places, : layout.fft_size] = fft.ifft(left, norm="ortho")
    known[layout.data_places, : layout.fft_size] = True
    tones = tones_in(samples.reshape(len(grid), -1), known.ravel(), _LEAST_SHARE)
    if tones is None:
        return None
    carriers = fft.fft(tones.reshape(samples.shape)[..., : layout.fft_size], norm="ortho")
    return carriers / np.where(weights, weights, np.float32(1))
