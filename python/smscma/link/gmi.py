"""The achievable rate of bit-wise decoding: the generalised mutual information of the LLRs.

GMI = η − min_s Σ_bits E[log2(1 + exp(−s·L))], where L is a bit's LLR, signed so that positive is
right. The best scale s is 1 for exact LLRs. It is known only at the end, so a sweep sums the loss
at each of a ladder of scales, in fixed point.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

SCALES = 2.0 ** np.arange(-12, 4.5, 0.5)
_UNIT = 2**20  # of a loss, per bit

# LLRs are binned by the leading bits of their float32 form: 32 bins an octave, 2^-10…2^20.
_DROPPED_BITS = 18
_FIRST, _END = (int(np.float32(2.0**power).view(np.int32)) >> _DROPPED_BITS for power in (-10, 20))
_BINS = _END - _FIRST


def sum_losses(llrs: NDArray[np.float32], bits: NDArray[np.uint8]) -> tuple[int, ...]:
    """Σ loss for each user and scale, flattened, from the LLRs and sent bits [n, U, η]."""
    users = llrs.shape[1]
    bins = (np.abs(llrs).view(np.int32) >> _DROPPED_BITS).clip(_FIRST, _END - 1) - _FIRST
    bins += _BINS * (((llrs > 0) != bits) + 2 * np.arange(users, dtype=np.int32)[:, None])
    counts = np.bincount(bins.ravel(), minlength=2 * _BINS * users).reshape(users, -1)
    return tuple(np.einsum("ub,sb->us", counts, _loss_table()).ravel().tolist())


def user_rates(losses: Sequence[int], symbols: int, bits_per_user: int) -> tuple[float, ...]:
    """Bits per symbol for each user."""
    means = np.array(losses, float).reshape(-1, len(SCALES)) / (_UNIT * symbols)
    return tuple(max(bits_per_user - _least(ladder), 0.0) for ladder in means)


def _least(ladder: NDArray[np.float64]) -> float:
    """The minimum between the rungs, by a quartic through the logarithms of the nearest five."""
    best = int(ladder.argmin())
    if not 2 <= best < len(ladder) - 2 or not ladder[best]:
        return float(ladder[best])
    quartic = np.polyfit(np.arange(-2, 3), np.log(ladder[best - 2 : best + 3]), 4)
    return float(np.exp(np.polyval(quartic, np.linspace(-1, 1, 65)).min()))


@cache
def _loss_table() -> NDArray[np.int64]:
    """[scale, bin], the bins of right signs before those of wrong ones."""
    codes = (np.arange(_FIRST, _END, dtype=np.int32) << _DROPPED_BITS) + 2 ** (_DROPPED_BITS - 1)
    centres = codes.astype(np.int32).view(np.float32).astype(float)
    centres[0] = 0
    losses = np.logaddexp(0, np.outer(SCALES, np.r_[-centres, centres])) / np.log(2)
    return np.rint(losses * _UNIT).astype(np.int64)
