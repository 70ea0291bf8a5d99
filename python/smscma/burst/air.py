"""A simulated channel for bursts: multipath, timing and frequency offsets, and noise."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from .link import BurstLink, checked_link


class Multipath:
    """One random channel. Make a new one for each burst to average over fading.

    A user arrives up to half of `delay` samples late, and has Rayleigh paths of equal mean power
    at every sample from then to `delay`, which defaults to half the prefix. Its frequency is off
    by `offset` subcarriers, and by up to ±`user_offset` more. `snr_db` is Es/σ² on the carriers.
    `seed` is a whole number or a NumPy generator.
    """

    taps: NDArray[np.complex64]  # [delay + 1, Nr, U, Nt]
    offsets: NDArray[np.float64]  # [U], subcarriers
    noise_var: float  # of a sample

    def __init__(
        self,
        link: BurstLink,
        snr_db: float = math.inf,
        seed: int | np.random.Generator = 0,
        *,
        delay: int | None = None,
        offset: float = 0.0,
        user_offset: float = 0.0,
    ) -> None:
        system, prefix = checked_link(link).system, link.cyclic_prefix
        delay = checks.whole("delay", prefix // 2 if delay is None else delay, 0, prefix)
        offset = checks.real("offset", offset, -link.fft_size / 2, link.fft_size / 2)
        user_offset = checks.real("user_offset", user_offset, 0, 1)
        snr_db = snr_db if snr_db == math.inf else checks.real("snr_db", snr_db, -100, 300)
        if not isinstance(seed, np.random.Generator):
            seed = checks.whole("seed", seed, 0)
        self._link, self._random = link, np.random.default_rng(seed)

        arrivals = self._random.integers(delay // 2 + 1, size=system.users)
        profile = (np.arange(delay + 1)[:, None] >= arrivals) / (delay + 1 - arrivals)
        self.taps = self._normal(delay + 1, system.rx_antennas, system.users, system.tx_antennas)
        self.taps *= np.sqrt(profile)[:, None, :, None]
        self.offsets = offset + self._random.uniform(-user_offset, user_offset, system.users)
        self.noise_var = link.codeword_energy * 10 ** (-snr_db / 10)

    def __call__(self, waveform: ArrayLike) -> NDArray[np.complex64]:
        """[Nr, samples] for whole bursts [U, Nt, samples]. Their silent tail takes the echoes."""
        sent = checks.numeric("waveform", waveform)
        if sent.shape[:-1] != self.taps.shape[2:]:
            users, antennas = self.taps.shape[2:]
            raise ValueError(
                f"waveform must have shape [{users}, {antennas}, samples], got {list(sent.shape)}"
            )
        count = sent.shape[-1]
        cycles = np.outer(self.offsets / self._link.fft_size, np.arange(count))
        turned = sent * np.exp(2j * np.pi * cycles).astype(np.complex64)[:, None]
        ports = turned.reshape(self.taps[0, 0].size, count)
        received = self._normal(self.taps.shape[1], count) * math.sqrt(self.noise_var)
        for delay, taps in enumerate(self.taps[:count]):
            received[:, delay:] += taps.reshape(len(taps), -1) @ ports[:, : count - delay]
        return received

    def _normal(self, *shape: int) -> NDArray[np.complex64]:
        parts = self._random.standard_normal((*shape, 2), np.float32) * math.sqrt(0.5)
        return parts.view(np.complex64)[..., 0]
