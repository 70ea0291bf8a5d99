"""Random draws that depend only on the seed and the symbol's index, never on chunk sizes."""

import math
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from .. import _core, checks
from .system import System

LAST_SEED = 2**64 - 1
LAST_SYMBOL = 2**43  # times a symbol's gains, a position still fits the generator's counter


class Stream(IntEnum):
    """Independent sequences under one seed. Stored results rely on these numbers."""

    MESSAGES = 0
    GAINS = 1
    NOISE = 2
    ESTIMATION_ERROR = 3
    TAPS = 4
    DOPPLER_ANGLES = 5


def complex_normal(
    seed: int, stream: Stream, start: int, count: int, shape: tuple[int, ...]
) -> NDArray[np.complex64]:
    """CN(0, 1) values [count, *shape] for the indices from `start` on."""
    return fill_normal(seed, stream, start, np.empty((count, *shape), np.complex64))


def fill_normal(
    seed: int, stream: Stream, start: int, out: NDArray[np.complex64]
) -> NDArray[np.complex64]:
    """Fills the C-contiguous `out` with the values that `complex_normal` gives."""
    _core.complex_normal(seed, stream, start * math.prod(out.shape[1:]) % 2**64, out)
    return out


def random_messages(system: System, count: int, seed: int, start: int = 0) -> NDArray[np.int32]:
    """Uniform messages [count, U] for the symbols from `start` on."""
    seed = checks.whole("seed", seed, 0, LAST_SEED)
    first = checks.whole("start", start, 0, LAST_SYMBOL) * system.users
    size = checks.whole("count", count, 0) * system.users
    words = _core.random_words(seed, Stream.MESSAGES, first, size)
    return (words.view(np.int32) & (system.message_count - 1)).reshape(count, system.users)
