"""A simulated channel for bursts and beacons: multipath, motion, oscillators' errors, and noise."""

import math
from collections.abc import Iterable
from dataclasses import fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import checks
from ..clocks import Mixer, Resampler, stretched
from ..link import BurstLink, checked_link
from .conditions import Conditions
from .paths import WAVES, Echoes


class Multipath:
    """One random channel. Make a new one for each burst to average over fading.

    A user arrives up to half of `delay` samples late, and has Rayleigh paths of equal mean power
    at every sample from then to `delay`, which defaults to half the prefix. `seed` is a whole
    number or a NumPy generator. The other settings can `change` while the channel runs:

    snr_db: Es/σ² on the carriers.
    offset, user_offset: a user's frequency is high by `offset` subcarriers, and up to
        ±`user_offset` more.
    clock_ppm, user_clock_ppm: its sample clock is fast by `clock_ppm`, and up to ±`user_clock_ppm`
        more. Given a `carrier_frequency`, its carrier is off by the same share.
    doppler: the largest Doppler shift, in hertz at `sample_rate`.
    k_factor: the power of a line of sight over that of the other paths, linear. It is a plane wave
        between rows of antennas half a wavelength apart, at random angles.
    """

    taps: NDArray[np.complex64]  # [delay + 1, Nr, U, Nt], before any motion
    offsets: NDArray[np.float64]  # [U], subcarriers
    clock_errors_ppm: NDArray[np.float64]  # [U]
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
        doppler: float = 0.0,
        clock_ppm: float = 0.0,
        user_clock_ppm: float = 0.0,
        k_factor: float = 0.0,
        sample_rate: float = 1e6,
        carrier_frequency: float | None = None,
    ) -> None:
        system, prefix = checked_link(link).system, link.cyclic_prefix
        delay = checks.whole("delay", prefix // 2 if delay is None else delay, 0, prefix)
        clocks = clock_ppm, user_clock_ppm
        self._conditions = Conditions(
            snr_db, offset, user_offset, doppler, *clocks, k_factor, sample_rate, carrier_frequency
        ).check(link.fft_size)
        if not isinstance(seed, np.random.Generator):
            seed = checks.whole("seed", seed, 0)
        self._link, self._random = link, np.random.default_rng(seed)

        users, antennas = system.users, system.tx_antennas
        arrivals = self._random.integers(delay // 2 + 1, size=users)
        profile = (np.arange(delay + 1)[:, None] >= arrivals) / (delay + 1 - arrivals)
        levels = np.sqrt(profile)[:, None, :, None]
        self._scattered = _normal(self._random, delay + 1, system.rx_antennas, users, antennas)
        self._scattered *= levels
        self._offset_draws = self._random.random(users)

        # The rest has generators of its own, and so leaves a seed's taps, offsets and noise alone.
        seeds = np.random.SeedSequence(self._offset_draws.view(np.uint32)).spawn(2 + users)
        more, uplink, *downlinks = map(np.random.default_rng, seeds)
        self._clock_draws = more.uniform(-1, 1, users)
        self._sight = _line_of_sight(more, self._scattered.shape, arrivals)
        self._wave_draws, self._levels, self._moves = more, levels, False

        self._up = _Direction(users, antennas, np.zeros((system.rx_antennas, delay)), [uplink])
        self._down = _Direction(users, 1, np.zeros((users, delay)), downlinks)
        self.change()

    def change(self, **settings: float | None) -> None:
        """Sets any of the arguments but `link`, `seed` and `delay`, from the next sample on."""
        names = [field.name for field in fields(Conditions)]
        if unknown := [name for name in settings if name not in names]:
            raise ValueError(f"cannot change {unknown[0]}: only {', '.join(names)}")
        link = self._link
        self._conditions = now = replace(self._conditions, **settings).check(link.fft_size)  # type: ignore[arg-type]
        self.noise_var = link.codeword_energy * 10 ** (-float(now.snr_db) / 10)
        self.clock_errors_ppm = now.clock_ppm + now.user_clock_ppm * self._clock_draws
        self.offsets = now.offset + (2 * now.user_offset * self._offset_draws - now.user_offset)
        if now.carrier_frequency:
            spacing = now.sample_rate / link.fft_size
            self.offsets += 1e-6 * self.clock_errors_ppm * now.carrier_frequency / spacing
        scattered, sight = (math.sqrt(power / (1 + now.k_factor)) for power in (1, now.k_factor))
        self.taps = scattered * self._scattered + sight * self._sight
        self._moves |= now.doppler > 0
        self._swings = np.broadcast_to(np.complex64(0), (WAVES, *self.taps.shape))
        if self._moves:
            self._swings = scattered * self._waves[0] + sight * self._waves[1]

    @cached_property
    def _waves(self) -> NDArray[np.complex64]:
        """How far the waves' amplitudes are from equal shares: of the scattered paths, and of the
        line of sight, which is one wave alone."""
        random, shape = self._wave_draws, self.taps.shape
        scattered = _normal(random, WAVES, *shape) * (self._levels / math.sqrt(WAVES))
        chosen = np.arange(WAVES)[:, None] == random.integers(WAVES, size=shape[2])
        waves = np.stack([scattered, chosen[:, None, None, :, None] * self._sight])
        return (waves - waves.mean(axis=1, keepdims=True)).astype(np.complex64)

    def __call__(self, waveform: ArrayLike) -> NDArray[np.complex64]:
        """[Nr, samples] for whole bursts [U, Nt, samples]. Their silent tail takes the echoes.

        The users' clocks and phases agree at the first sample. Motion goes on from the last call.
        """
        sent = checks.numeric("waveform", waveform)
        if sent.shape[:-1] != self.taps.shape[2:]:
            users, antennas = self.taps.shape[2:]
            raise ValueError(
                f"waveform must have shape [{users}, {antennas}, samples], got {list(sent.shape)}"
            )
        count = sent.shape[-1]
        if self.clock_errors_ppm.any():
            each = zip(checks.packed(sent, np.complex64), self._rates, strict=True)
            sent = np.stack([stretched(signal, rate, count) for signal, rate in each])
        cycles = np.outer(self.offsets / self._link.fft_size, np.arange(count))
        turned = sent * np.exp(2j * np.pi * cycles).astype(np.complex64)[:, None]
        received = _normal(self._random, self.taps.shape[1], count) * math.sqrt(self.noise_var)
        self._up.echoes.add(received, turned.reshape(self.taps[0, 0].size, count), *self._uplink)
        return received

    def feed(self, sent: Iterable[ArrayLike]) -> NDArray[np.complex64]:
        """The base station's next samples [Nr, m], from each user's next [Nt, any length].

        Each user counts samples on its own clock. What cannot be used yet waits: see `backlog`.
        """
        up = self._up
        for clock, signal, rate in zip(up.clocks, self._checked(sent), self._rates, strict=True):
            clock.step = rate
            clock.push(signal)
        count = min(clock.available for clock in up.clocks)
        up.tune(self.offsets / self._link.fft_size)
        ports = [mix(clock.pull(count)) for mix, clock in zip(up.mixers, up.clocks, strict=True)]
        return self._with_noise(up.spread(np.concatenate(ports), *self._uplink), up.noises[0])

    def reset(self) -> None:
        """Drops the samples that `feed` and `downlink` hold, for new streams that start in step."""
        self._up.reset()
        self._down.reset()

    @property
    def backlog(self) -> list[int]:
        """The samples of each user that `feed` holds."""
        return [clock.backlog for clock in self._up.clocks]

    def downlink(self, samples: ArrayLike) -> list[NDArray[np.complex64]]:
        """What each user hears next, on its own clock, as the base station sends `samples` [n].

        The paths are those between the first antennas of both ends.
        """
        sent, down, heard = checks.numeric("samples", samples), self._down, []
        if sent.ndim != 1:
            raise ValueError(f"samples must have shape [n], got {list(sent.shape)}")
        paths = self.taps[:, 0, :, :1], self._swings[:, :, 0, :, :1], self._speed
        arrived = down.spread(checks.packed(sent[None], np.complex64), *paths)
        down.tune(-self.offsets / self._link.fft_size)
        for user, clock in enumerate(down.clocks):
            clock.step = 1 / self._rates[user]
            clock.push(down.mixers[user](arrived[user : user + 1]))
            heard.append(self._with_noise(clock.pull(clock.available), down.noises[user])[0])
        return heard

    @property
    def _rates(self) -> NDArray[np.float64]:
        """Each user's samples in one of the base station's."""
        return 1 + 1e-6 * self.clock_errors_ppm

    @property
    def _speed(self) -> float:
        return self._conditions.doppler / self._conditions.sample_rate

    @property
    def _uplink(self) -> tuple[NDArray[np.complex64], NDArray[np.complex64], float]:
        taps = self.taps.reshape(*self.taps.shape[:2], -1)
        return taps, self._swings.reshape(WAVES, *taps.shape), self._speed

    def _checked(self, sent: Iterable[ArrayLike]) -> list[NDArray[np.complex64]]:
        users, antennas = self.taps.shape[2:]
        given = sent if isinstance(sent, Iterable) else [sent]
        signals = [checks.numeric("sent", signal) for signal in given]
        if [signal.shape[:-1] for signal in signals] != [(antennas,)] * users:
            raise ValueError(
                f"sent must hold {users} arrays of shape [{antennas}, any length], one a user, "
                f"got {[list(signal.shape) for signal in signals[:8]]}"
            )
        return [checks.packed(signal, np.complex64) for signal in signals]

    def _with_noise(
        self, samples: NDArray[np.complex64], random: np.random.Generator
    ) -> NDArray[np.complex64]:
        # Drawn in order of time, so that the way a stream is cut changes nothing.
        return samples + _normal(random, *samples.shape[::-1]).T * math.sqrt(self.noise_var)


class _Direction:
    """What a stream to or from the base station carries from one call to the next."""

    def __init__(
        self, users: int, antennas: int, tail: NDArray[Any], noises: list[np.random.Generator]
    ) -> None:
        self._antennas = antennas
        self.mixers = [Mixer() for _ in range(users)]
        self.echoes, self.noises = Echoes(), noises
        self._tail = tail.astype(np.complex64)  # [outputs, delay]: echoes that have yet to arrive
        self.reset()

    def reset(self) -> None:
        self.clocks = [Resampler(self._antennas) for _ in self.mixers]
        self._tail[:] = 0

    def tune(self, frequencies: NDArray[np.float64]) -> None:
        for mixer, frequency in zip(self.mixers, frequencies, strict=True):
            mixer.frequency = frequency

    def spread(self, sent: NDArray[np.complex64], *paths: Any) -> NDArray[np.complex64]:
        count = sent.shape[1]
        out = np.pad(self._tail, ((0, 0), (0, count)))
        self.echoes.add(out, sent, *paths)
        self._tail = out[:, count:].copy()
        return out[:, :count]


def _line_of_sight(
    random: np.random.Generator, shape: tuple[int, ...], arrivals: NDArray[np.int64]
) -> NDArray[np.complex64]:
    """Taps of magnitude 1, at each user's arrival."""
    delays, receive, _, transmit = np.indices(shape, sparse=True)
    phase, arriving, leaving = random.uniform(0, 2 * np.pi, (3, len(arrivals), 1))
    phases = phase + np.pi * (receive * np.cos(arriving) + transmit * np.cos(leaving))
    return ((delays == arrivals[:, None]) * np.exp(1j * phases)).astype(np.complex64)


def _normal(random: np.random.Generator, *shape: int) -> NDArray[np.complex64]:
    parts = random.standard_normal((*shape, 2), np.float32) * math.sqrt(0.5)
    return parts.view(np.complex64)[..., 0]
