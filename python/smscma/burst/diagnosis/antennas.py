"""What each receive antenna's samples show by themselves. Full scale is an amplitude of 1."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import fft

_SILENCE_DB = -200
_RAIL = 0.001  # of the range of I or Q: a value this near either end lies on the rail
_FEWEST_CLIPPED = 24  # samples. A preamble repeats its highest value nine times.
_COARSE = 40  # distinct values of I: with so few, the rails hold many samples without clipping


@dataclass(frozen=True, eq=False)
class AntennaState:
    level_dbfs: float  # the mean power, in a burst if there is one
    noise_dbfs: float  # from a burst's pilots, or else the floor of the spectrum
    clipped: float  # the share of the samples whose I or Q is at its limit
    steps: float  # of the converter, between the least and the greatest I. Infinite if many.
    spectrum: NDArray[np.float64]  # [fft_size], lowest first. White noise lies at its level.


def decibels(power: float | NDArray[np.floating]) -> NDArray[np.float64]:
    return 10 * np.log10(np.maximum(power, 10 ** (_SILENCE_DB / 10)), dtype=float)


def measure_antenna(samples: NDArray[np.complex64], size: int, noise: float | None) -> AntennaState:
    """From one antenna's `samples`, and the power of their `noise` if that is known."""
    wide = samples.astype(complex)
    window = np.hanning(size) / np.linalg.norm(np.hanning(size))
    segments = np.pad(wide, (0, -len(wide) % size)).reshape(-1, size) * window
    spectrum = fft.fftshift(np.mean(np.abs(fft.fft(segments)) ** 2, axis=0))
    values = len(np.unique(wide.real))
    parts = np.stack([wide.real, wide.imag])
    low, high = parts.min(axis=1, keepdims=True), parts.max(axis=1, keepdims=True)
    railed = (np.minimum(parts - low, high - parts) <= _RAIL * (high - low)).any(axis=0).sum()
    is_clipped = railed >= _FEWEST_CLIPPED and values > _COARSE
    return AntennaState(
        float(decibels(wide.var())),
        float(decibels(float(np.quantile(spectrum, 0.25)) if noise is None else noise)),
        float(railed / len(wide)) if is_clipped else 0.0,
        values - 1 if values <= _COARSE < len(wide) / 10 else np.inf,
        decibels(spectrum),
    )
