"""The peak-to-average power ratio (PAPR) of what each antenna sends in OFDM."""

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..model import System
from ..model.codebook import user_energies
from ..model.randomness import random_messages
from ..model.system import checked_system

_MOST_VALUES = 2**26  # of the result, and of one OFDM symbol's samples over all antennas
_BATCH_VALUES = 2**18


def papr(
    system: System,
    subcarriers: int = 48,
    ofdm_symbols: int = 20_000,
    oversampling: int = 4,
    seed: int = 0,
) -> NDArray[np.float64]:
    """Each antenna's peak power in each OFDM symbol over its mean power, in dB: [symbols, U, Nt].

    `np.quantile(result, 0.999)` is the PAPR that one OFDM symbol in a thousand exceeds. The mean
    is the antenna's expected power, and an antenna that is silent for a whole symbol gets −inf.
    The messages are random, and each resource has ⌊subcarriers / R⌋ neighbouring subcarriers, as
    under TDL fading. `oversampling` finds the peaks between the samples.
    """
    from scipy import fft  # late, for the sake of --help

    users, resources, antennas = checked_system(system).x_shape
    width = checks.whole("subcarriers", subcarriers, resources, 2**16) // resources
    length = checks.whole("oversampling", oversampling, high=64) * subcarriers
    values = checks.whole(
        "U·Nt·subcarriers·oversampling", users * antennas * length, high=_MOST_VALUES
    )
    checks.whole("ofdm_symbols", ofdm_symbols, high=_MOST_VALUES // (users * antennas))

    peaks, batch = np.empty((ofdm_symbols, users, antennas)), max(_BATCH_VALUES // values, 1)
    for first in range(0, ofdm_symbols, batch):
        count = min(batch, ofdm_symbols - first)
        sent = system.transmit(random_messages(system, count * width, seed, first * width))
        carriers = sent.reshape(count, width, *system.x_shape).transpose(0, 2, 4, 3, 1)
        samples = fft.ifft(carriers.reshape(count, users, antennas, -1), length, norm="forward")
        peaks[first : first + count] = np.abs(samples).max(axis=3)

    shares = (np.abs(system.spatial) ** 2).mean(axis=0)  # of the antennas
    means = width * np.outer(user_energies(system.codebook), shares)
    with np.errstate(divide="ignore"):
        return 10 * np.log10(peaks**2 / np.where(means, means, 1))
