"""What an oscillator's error does to samples: it turns them, and it stretches them.

Phases and positions are whole numbers, so the way a stream is cut changes nothing.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from .. import _core

REACH = 24  # samples on each side that an interpolated value depends on

_ONE = 2**32  # a sample, or a cycle
_PHASES = 1024  # of the interpolator, between two samples


def phasors(angles: NDArray[np.floating]) -> NDArray[np.complex64]:
    """exp(j·angles). In single precision, NumPy's cos and sin are far faster than its exp."""
    out, angles = np.empty(angles.shape, np.complex64), angles.astype(np.float32, copy=False)
    out.real, out.imag = np.cos(angles), np.sin(angles)
    return out


def oscillations(frequencies: NDArray[np.float64], count: int) -> NDArray[np.complex64]:
    """exp(j2π·f·n) [frequencies, count], as products of a few slow and a few fast turns."""
    width = math.isqrt(count) + 1
    angles = 2j * np.pi * np.outer(frequencies, np.arange(width))
    slow, fast = (np.exp(step * angles).astype(np.complex64) for step in (width, 1))
    return (slow[:, :, None] * fast[:, None]).reshape(len(angles), width**2)[:, :count]


class Mixer:
    """Shifts a stream by `frequency`, in cycles a sample, which may change between calls."""

    def __init__(self, frequency: float = 0.0) -> None:
        self.frequency = frequency
        self._phase = 0

    def __call__(self, samples: NDArray[np.complex64]) -> NDArray[np.complex64]:
        count, step = samples.shape[-1], round(self.frequency * _ONE) % _ONE
        phases = np.arange(count, dtype=np.uint32) * np.uint32(step) + np.uint32(self._phase)
        self._phase = (self._phase + count * step) % _ONE
        angles = phases.view(np.int32).astype(np.float32) * np.float32(2 * np.pi / _ONE)
        return samples * phasors(angles)


class DelayLine:
    """Delays a stream [rows, any length]. A change of the delay adds silence, or drops samples."""

    def __init__(self, rows: int) -> None:
        self._held = np.zeros((rows, 0), np.complex64)

    def __call__(self, samples: NDArray[np.complex64], delay: int) -> NDArray[np.complex64]:
        held, count = self._held[:, :delay], samples.shape[1]
        silence = np.zeros((len(held), delay - held.shape[1]), np.complex64)
        joined = np.concatenate([held, silence, samples], axis=1) if delay else samples
        self._held = joined[:, count:].copy()
        return joined[:, :count]


class Resampler:
    """Reads a stream [rows, any length] at intervals of `step` samples, which may change."""

    def __init__(self, rows: int) -> None:
        self.step = 1.0
        self._kept = np.zeros((rows, REACH), np.complex64)
        self._position = REACH * _ONE  # of the next output, in `_kept`

    @property
    def backlog(self) -> int:
        """Input samples that lie ahead of the next output."""
        return self._kept.shape[1] - self._position // _ONE

    @property
    def available(self) -> int:
        """Output samples that the input so far decides."""
        end = self._kept.shape[1] - (0 if self._is_copy else REACH)
        return max(-((self._position - end * _ONE) // round(self.step * _ONE)), 0)

    def push(self, samples: NDArray[np.complex64]) -> None:
        self._kept = np.concatenate([self._kept, samples], axis=1)

    def pull(self, count: int) -> NDArray[np.complex64]:
        """The next `count` outputs. Past `available`, the input is taken to be silent."""
        step = round(self.step * _ONE)
        if self._is_copy and count <= self.backlog:
            out = self._kept[:, self._position // _ONE :][:, :count]
        else:
            out = _core.interpolate(self._kept, _filters(), self._position, step, count)
        self._position += count * step
        used = self._position // _ONE - REACH
        self._kept, self._position = self._kept[:, used:], self._position - used * _ONE
        return out

    @property
    def _is_copy(self) -> bool:
        return self.step == 1 and not self._position % _ONE


def stretched(samples: NDArray[np.complex64], step: float, count: int) -> NDArray[np.complex64]:
    """[rows, count]: the values of `samples` at 0, `step`, 2·`step`, …"""
    resampler = Resampler(len(samples))
    resampler.step = step
    resampler.push(samples)
    return resampler.pull(count)


@cache
def _filters() -> NDArray[np.float32]:
    """[phases + 1, 2·REACH]: a sinc in a Kaiser window, flat to −60 dB over a burst's band."""
    distance = np.arange(1 - REACH, REACH + 1) - np.linspace(0, 1, _PHASES + 1)[:, None]
    window = np.i0(6.5 * np.sqrt(1 - (distance / REACH) ** 2)) / np.i0(6.5)
    return (np.sinc(distance) * window).astype(np.float32)
