"""A burst's common frequency offset, and the timing that suits all its users."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from . import ofdm
from .layout import PREAMBLE_SIGNS, Layout

_SEGMENTS = len(PREAMBLE_SIGNS)
_LAGS = np.arange(1, _SEGMENTS)
_PAIRS = _SEGMENTS - _LAGS  # of segments, at each lag
# [lags, segments²]: adds up a Gram matrix's diagonals, without the preamble's signs.
_DIAGONALS = np.array(
    [(np.eye(_SEGMENTS, k=lag) * np.outer(PREAMBLE_SIGNS, PREAMBLE_SIGNS)).ravel() for lag in _LAGS]
)
_TURNS = np.linspace(-np.pi, np.pi, 64, endpoint=False)  # from one segment to the next
_UNTURN = np.exp(-1j * np.outer(_TURNS, _LAGS))

# A wrong window loses about a fifth of a path's energy. A larger ratio is only leakage.
_GATHERED = 1 / 1.2, 1.2
_TIE_WEIGHT = 5


def frequency_offset(layout: Layout, preamble: NDArray[np.complex64]) -> float | None:
    """In subcarriers, within ±4/3. None if only neighbouring segments are alike, as by chance."""
    # Near their edges, early and late paths mix segments of different signs.
    edge = layout.cyclic_prefix // 2
    segments = preamble.reshape(len(preamble), _SEGMENTS, -1)[..., edge:-edge]
    sums = _DIAGONALS @ (segments.conj() @ segments.swapaxes(1, 2)).sum(axis=0).ravel()
    best = (_UNTURN @ sums).real.argmax()
    aligned = sums * _UNTURN[best]
    if not aligned[1:].real.sum() / _PAIRS[1:].sum() > abs(sums[0]) / _PAIRS[0] / 2:
        return None
    turn = _TURNS[best] + np.angle(aligned) @ (_LAGS * _PAIRS) / (_LAGS**2 @ _PAIRS)
    return float(turn / (2 * np.pi) * layout.fft_size / layout.segment)


def timing(layout: Layout, samples: NDArray[np.complex64], offset: float) -> int:
    """Where to begin the first pilot symbol, so that all paths fall in its prefix.

    `samples` begins a prefix before the pilot symbols as the preamble places them, and the answer
    counts from there. It may be up to a quarter of the prefix below 0.
    """
    prefix = layout.cyclic_prefix
    delays = np.arange(-prefix, prefix)  # from the preamble's timing
    length = layout.pilot_symbols * layout.symbol_samples
    both = np.concatenate([samples[:, :length], samples[:, prefix : prefix + length]])
    gains = ofdm.comb_gains(layout, ofdm.demodulate(layout, both, offset))
    taper = np.hanning(gains.shape[-1] + 2)[1:-1].astype(np.float32)
    power = np.maximum(*_delay_profiles(gains * taper, prefix))
    power -= power.min()  # the noise

    # The combs cannot tell a path a prefix early from one a prefix late, so try both sides. The
    # right one packs the paths more tightly. Near a tie, its window gathers more of their energy,
    # at the band's edge, which the taper would hide.
    far = np.abs(delays) > 5 * prefix // 8
    early, late = (float(profile[far].sum()) for profile in _delay_profiles(gains, prefix))
    handicap = np.clip(early / (late + 1e-30), *_GATHERED) ** _TIE_WEIGHT
    firsts = np.arange(-prefix // 4, prefix + prefix // 4 + 1)
    choices = []
    for side, factor in ((-1, 1), (1, handicap)):
        unwrapped = np.where(far & (delays * side < 0), delays + 2 * prefix * side, delays)
        distance = np.abs(unwrapped + prefix / 2 - firsts[:, None])  # from the prefix's middle
        costs = (np.maximum(distance - 3 * prefix / 8, 0) ** 2 + distance**2 / 100) @ power
        choices.append((factor * costs.min(), int(firsts[costs.argmin()])))
    return min(choices)[1]


def _delay_profiles(
    gains: NDArray[np.complex64], prefix: int
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """The power at each delay, modulo twice the prefix, in the early window and the late one."""
    taps = fft.ifft(gains, 2 * prefix).reshape(len(gains), 2, -1, 2 * prefix)
    early, late = np.einsum("pwad->wd", taps.real**2 + taps.imag**2)
    return early, np.roll(late, prefix)
