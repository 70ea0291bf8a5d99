"""The flaws of radios' front ends, in the forms that GNU Radio's gr-channels gives them."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from ..clocks import Mixer, phasors
from ..format.layout import USER_POWER
from .conditions import Conditions

Samples = NDArray[np.complex64]


class Transmitters:
    """Adds IQ imbalance, carrier leakage and phase noise to streams, however they are cut."""

    def __init__(self, count: int, antennas: int, random: np.random.Generator) -> None:
        self._random = random
        self._leak_places = random.uniform(-1, 1, count)  # times `leakage_offset`
        self._leak_phases = phasors(random.uniform(0, 2 * np.pi, (count, antennas, 1)))
        self._leaks = [Mixer() for _ in range(count)]
        self._phases = random.standard_normal((count, 1))  # the last ones, over their RMS

    @staticmethod
    def are_flawed(now: Conditions) -> bool:
        return bool(
            now.iq_gain_db or now.iq_phase_deg or now.phase_noise_deg or now.leakage_db is not None
        )

    def __call__(self, sent: Samples, now: Conditions) -> Samples:
        """What leaves the antennas, for `sent` [transmitters, antennas, n]."""
        if now.iq_gain_db or now.iq_phase_deg:
            gain = cmath.rect(10 ** (now.iq_gain_db / 20), math.radians(now.iq_phase_deg))
            sent = sent + np.complex64(gain - 1) * sent.real
        if now.leakage_db is not None:
            amplitude = math.sqrt(USER_POWER * 10 ** (now.leakage_db / 10) / sent.shape[1])
            sent = sent + amplitude * self._leak_phases * self._tones(sent.shape[2], now)
        if now.phase_noise_deg and sent.size:
            noise = self._phase_noise(sent.shape[2], now)
            sent = sent * phasors(math.radians(now.phase_noise_deg) * noise)[:, None]
        return sent

    def _tones(self, count: int, now: Conditions) -> Samples:
        for leak, place in zip(self._leaks, self._leak_places, strict=True):
            leak.frequency = place * now.leakage_offset / now.link.fft_size
        return np.array([leak(np.ones((1, count), np.complex64)) for leak in self._leaks])

    def _phase_noise(self, count: int, now: Conditions) -> NDArray[np.float64]:
        """[transmitters, count] of unit variance: white noise through a filter with one pole."""
        from scipy import signal  # only now, since it takes half a second to load

        pole = math.exp(-2 * math.pi * now.phase_noise_bandwidth / now.sample_rate)
        white = self._random.standard_normal((count, len(self._phases))).T
        noise, _ = signal.lfilter([(1 - pole**2) ** 0.5], [1, -pole], white, zi=pole * self._phases)
        self._phases = noise[:, -1:].copy()
        return noise


def clipped(samples: Samples, level: float | None) -> Samples:
    """I and Q each saturate at ±`level`, as in a converter."""
    if level is None:
        return samples
    return np.ascontiguousarray(samples).view(np.float32).clip(-level, level).view(np.complex64)
