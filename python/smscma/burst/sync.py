"""A burst's common frequency offset, and the timing that suits all its users."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from . import ofdm
from .layout import PREAMBLE_SIGNS, Layout


def frequency_offset(layout: Layout, preamble: NDArray[np.complex64]) -> float | None:
    """In subcarriers, within ±4/3. None if only neighbouring segments are alike, as by chance."""
    count, edge = len(PREAMBLE_SIGNS), layout.cyclic_prefix // 2
    # Near their edges, early and late paths mix segments of different signs.
    segments = preamble.reshape(len(preamble), count, -1)[..., edge:-edge].swapaxes(0, 1)
    rows = segments.reshape(count, -1).astype(np.complex128) * PREAMBLE_SIGNS[:, None]
    gram = rows.conj() @ rows.T
    lags = np.arange(1, count)
    sums = np.array([gram.trace(lag) for lag in lags])

    turn = _peak(sums, lags)
    aligned = sums * np.exp(-1j * turn * lags)
    turn += np.angle(aligned) @ (lags * (count - lags)) / (lags**2 @ (count - lags))

    near, far = abs(sums[0]) / (count - 1), aligned[1:].real.sum() / (count - lags[1:]).sum()
    if not far > near / 2:
        return None
    return float(turn / (2 * np.pi) * layout.fft_size / layout.segment)


def _peak(sums: NDArray[np.complex128], lags: NDArray[np.intp]) -> float:
    """The turn from one segment to the next that adds them up best, on a grid."""
    turns = np.linspace(-np.pi, np.pi, 64, endpoint=False)
    return turns[(np.exp(-1j * np.outer(turns, lags)) @ sums).real.argmax()]


def timing(layout: Layout, samples: NDArray[np.complex64], offset: float) -> int:
    """Where to begin the first pilot symbol, so that all paths fall in its prefix.

    `samples` begins a prefix before the pilot symbols as the preamble places them, and the answer
    counts from there. It may be up to a quarter of the prefix below 0.
    """
    prefix = layout.cyclic_prefix
    delays = np.arange(-prefix, prefix)  # from the preamble's timing
    early, late = (
        np.roll(_delay_profile(layout, samples[:, first:], offset), first) for first in (0, prefix)
    )
    power = np.maximum(early, late)
    power -= power.min()  # the noise

    # The combs cannot tell a path a prefix early from one a prefix late. The window that suits
    # the path gathers more of its energy.
    far = np.abs(delays) > 5 * prefix // 8
    side = 1 if late[far].sum() > early[far].sum() else -1
    delays = np.where(far & (delays * side < 0), delays + 2 * prefix * side, delays)

    firsts = np.arange(-prefix // 4, prefix + prefix // 4 + 1)
    distance = np.abs(delays + prefix - firsts[:, None] - prefix / 2)  # from the prefix's middle
    cost = np.maximum(distance - 3 * prefix / 8, 0) ** 2 + distance**2 / 100
    return int(firsts[(cost @ power).argmin()])


def _delay_profile(
    layout: Layout, samples: NDArray[np.complex64], offset: float
) -> NDArray[np.float64]:
    """The power of all ports at each delay, modulo twice the prefix."""
    grid = ofdm.demodulate(
        layout, samples[:, : layout.pilot_symbols * layout.symbol_samples], offset
    )
    gains = ofdm.comb_gains(layout, grid)
    taps = fft.ifft(gains * np.hanning(gains.shape[-1] + 2)[1:-1], 2 * layout.cyclic_prefix)
    return (taps.real**2 + taps.imag**2).sum(axis=(0, 1))
