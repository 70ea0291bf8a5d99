"""A burst's common frequency offset, and the timing that suits all its users."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ... import _core
from ..format.layout import PREAMBLE_SIGNS, Layout
from . import ofdm

# A wrong window loses about a fifth of a path's energy. A larger ratio is only leakage.
_GATHERED = 1 / 1.2, 1.2
_TIE_WEIGHT = 5


def segment_turn(preamble: NDArray[np.complex64], prefix: int) -> float | None:
    """The radians θ from one segment to the next. None if they are alike only by chance."""
    return _core.segment_turn(preamble, PREAMBLE_SIGNS, prefix // 2)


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
