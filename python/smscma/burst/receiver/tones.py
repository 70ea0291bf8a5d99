"""Finds steady tones, such as a transmitter's carrier leakage, so that they can be subtracted.

Each antenna sees a tone as (a + b·t)·exp(j2πft). The slope b allows for a slow drift, and for a
second tone too close to be told apart. The frequencies come from the peaks of the spectrum and
Gauss-Newton steps, and a and b from least squares.
"""

import numpy as np
from numpy.typing import NDArray

from ... import checks
from .. import fft
from ..clocks import oscillations

Samples = NDArray[np.complex64]

# Of the samples' power. The lines of a burst's own spectrum, its tracking pilots, stay under it.
_STRONG = 0.015
GLANCE = 512  # samples that `any_strong` needs
# Times the mean magnitude of a glance's spectrum, which noise reaches with probability e^−24.
# A tone needs 5% of the power, so it shows beside six users and seven more tones like itself.
_STANDING = 5.5
_THRESHOLD = np.full(GLANCE, _STANDING / GLANCE, np.float32)

_MOST_TONES = 16
_ROUNDS = 4
_BANDS = 32  # a peak is compared with the median of its part of the spectrum
_PROMINENCE = 18  # noise exceeds its median so many times with probability 2^−18
_CONJUGATE = np.array([1, -1], np.float32)
_SIDELOBES = 0.1  # of the highest peak. Lower ones wait for the next round, when it has gone.


def any_strong(glances: Samples) -> NDArray[np.bool_]:
    """A quick test of each of `glances` [any, Nr, GLANCE], for a strong tone."""
    with np.errstate(over="ignore", invalid="ignore"):  # at the end of the range, the answer is no
        heights = np.abs(fft.fft(glances))
        heights[..., 0] = 0  # a radio's DC offset has a cure of its own
        tops = heights.max(axis=-1)
        strong = tops > heights @ _THRESHOLD
    if strong.any():  # it may only be the strongest part of a lone user's band
        rows = heights[strong]
        around = (rows.argmax(axis=1)[:, None] + np.arange(-10, 11)) % GLANCE
        middles = np.sort(rows[np.arange(len(rows))[:, None], around])[:, 10]
        strong[strong] = tops[strong] / _STANDING > middles
    return strong.any(axis=1)


def notched(samples: Samples) -> Samples:
    """`samples` [Nr, n] without the peaks of their spectrum. That is rough, but quick."""
    spectra = fft.fft(samples, _fft_size(samples.shape[1]))
    with np.errstate(over="ignore", invalid="ignore"):
        heights = np.abs(spectra)
        spectra[heights / 3 > _medians(heights)] = 0
    return fft.ifft(spectra, overwrite_x=True)[:, : samples.shape[1]]


def without_strong(samples: Samples) -> Samples:
    """`samples` [Nr, n] less the tones that stand out even among bursts. Silence stays silent."""
    found = tones_in(samples, samples.any(axis=0), _STRONG)
    return samples if found is None else samples - found * samples.any(axis=0)


def tones_in(samples: Samples, known: NDArray[np.bool_], least: float = 0) -> Samples | None:
    """The sum of the tones in `samples` [Nr, n], also where these are not `known` [n], but zero.

    A tone has at least the share `least` of the power. None if there is no tone.
    """
    count = np.count_nonzero(known)
    scales = np.linalg.norm(samples.astype(complex), axis=1, keepdims=True) + 1e-300
    levelled = (samples / scales).astype(np.complex64)  # so that each antenna counts the same
    rest, frequencies = levelled, np.zeros(0)
    for _ in range(_ROUNDS):
        peaks = _peaks(rest, least * count * len(samples))
        apart = np.abs((peaks[:, None] - frequencies + 0.5) % 1 - 0.5) > 0.5 / len(known)
        fresh = peaks[apart.all(axis=1)][: _MOST_TONES - len(frequencies)]
        if not len(fresh):
            break
        frequencies, tones = _fit(levelled, known, np.concatenate([frequencies, fresh]))
        rest = levelled - tones * known
    if not len(frequencies):
        return None
    return checks.packed(_fit(levelled, known, frequencies)[1] * scales, np.complex64)


def _peaks(samples: Samples, least: float) -> NDArray[np.float64]:
    """The frequencies, in cycles a sample, at which the spectrum has a peak. Highest first."""
    size = _fft_size(2 * samples.shape[1])
    squares = (fft.fft(samples, size).view(np.float32) ** 2).sum(axis=0)
    power = squares[::2] + squares[1::2]
    (bins,) = np.nonzero(power > np.maximum(_PROMINENCE * _medians(power), least))
    before, at, after = (power[(bins + step) % size] for step in (-1, 0, 1))
    # Wrong messages near a tone leave a hill in the spectrum, whose bumps are no tones.
    nearby = np.median(power[(bins[:, None] + np.arange(-32, 33, 2)) % size], axis=1)
    tops = (at > before) & (at >= after) & (at > _PROMINENCE * nearby)
    tops &= at > _SIDELOBES * at[tops].max(initial=0)
    before, at, after = before[tops], at[tops], after[tops]
    vertices = bins[tops] + (after - before) / (4 * at - 2 * before - 2 * after)
    return vertices[np.argsort(-at)] / size


def _fit(
    samples: Samples, known: NDArray[np.bool_], frequencies: NDArray[np.float64]
) -> tuple[NDArray[np.float64], Samples]:
    """Better frequencies, and the tones of the given ones that explain `samples` best."""
    count = samples.shape[1]
    steady = oscillations(frequencies, count)
    basis = np.concatenate([steady, steady * np.linspace(-1, 1, count, dtype=np.float32)])
    seen = (basis.view(np.float32) * np.outer(known, _CONJUGATE).ravel()).view(np.complex64).T
    gram = (basis @ seen).astype(complex) + 1e-5 * count * np.eye(len(basis))
    amplitudes = np.linalg.solve(gram.T, (samples @ seen).T)
    levels, slopes = np.split(amplitudes, 2)
    # b/a = j·π·n·δf, to first order. That holds for about a quarter of the resolution 1/n.
    turns = (levels.conj() * slopes).imag.sum(axis=1) / (np.abs(levels) ** 2).sum(axis=1)
    steps = np.clip(turns / np.pi, -0.25, 0.25) / count
    return frequencies + steps, amplitudes.T.astype(np.complex64) @ basis


def _fft_size(least: int) -> int:
    return _BANDS * fft.next_fast_len(-(-least // _BANDS))


def _medians(power: NDArray[np.float32]) -> NDArray[np.float32]:
    """For each bin of `power` […, bins], the median of about 32 of the bins in its band."""
    bands = power.reshape(*power.shape[:-1], _BANDS, -1)
    some = np.sort(bands[..., :: max(bands.shape[-1] // 32, 1)])
    return some[..., some.shape[-1] // 2].repeat(bands.shape[-1], axis=-1)
