"""A simulated channel for bursts and beacons: multipath, motion, oscillators' errors, and noise."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import checks
from ..clocks import DelayLine, Mixer, Resampler, oscillations, stretched
from ..link import checked_link
from .conditions import CHANGEABLE, SETTINGS, Conditions, check_against
from .flaws import Transmitters, clipped
from .paths import WAVES, Echoes


class Multipath(Conditions):
    """One random channel. Make a new one for each burst to average over fading.

    A user arrives up to half of `delay` samples late, and has Rayleigh paths of equal mean power
    at every sample from then to `delay`. `seed` is a whole number or a NumPy generator.
    `smscma per --help` describes the other arguments. They can be assigned, or `change`d together,
    while the channel runs. All but `noise_offsets_db` act in both directions.

    `k_factor` adds a plane wave between rows of antennas half a wavelength apart, at random angles.
    In `smscma.Channel` it adds a path whose gains are all 1.
    """

    taps: NDArray[np.complex64]  # [delay + 1, Nr, U, Nt], before any motion and `user_delays`
    offsets: NDArray[np.float64]  # [U], subcarriers
    clock_errors_ppm: NDArray[np.float64]  # [U]
    noise_var: float  # of a sample, before `noise_offsets_db`

    def __post_init__(self) -> None:
        system = checked_link(self.link).system
        if self.delay is None:
            self.delay = self.link.cyclic_prefix // 2
        self._keep({n: v for n, s in SETTINGS.items() if (v := getattr(self, n)) is not s.default})
        self._random = random = np.random.default_rng(self.seed)

        users, delay = system.users, self.delay
        arrivals = random.integers(delay // 2 + 1, size=users)
        profile = (np.arange(delay + 1)[:, None] >= arrivals) / (delay + 1 - arrivals)
        self._levels = np.sqrt(profile)[:, None, :, None]
        self._scattered = _normal(random, delay + 1, system.rx_antennas, users, system.tx_antennas)
        self._scattered *= self._levels
        self._offset_draws = random.random(users)

        # The rest has generators of its own, and so leaves a seed's taps, offsets and noise alone.
        self._generator = partial(_generator, self._offset_draws.view(np.uint32))
        self._wave_draws = more = self._generator(0)
        self._clock_draws = more.uniform(-1, 1, users)
        self._sight = _line_of_sight(more, self._scattered.shape, arrivals)
        self._moves, self._echoes = False, Echoes()
        self._derive()

    def __setattr__(self, name: str, value: Any) -> None:
        if "taps" not in vars(self) or not (name == "link" or name in SETTINGS):
            super().__setattr__(name, value)
        elif name in CHANGEABLE:
            self.change(**{name: value})
        else:
            raise AttributeError(f"the paths were drawn with this {name}: make a new Multipath")

    def change(self, **settings: Any) -> None:
        """Sets any of the arguments but `link`, `seed` and `delay`, from the next sample on."""
        if unknown := [name for name in settings if name not in CHANGEABLE]:
            raise ValueError(f"cannot change {unknown[0]}: only {', '.join(CHANGEABLE)}")
        self._keep(settings)
        self._derive()

    def _keep(self, settings: dict[str, Any]) -> None:
        """Stores the settings, if all of them are good."""
        checked = {name: SETTINGS[name].check(value) for name, value in settings.items()}
        check_against(self.link, vars(self) | checked)
        vars(self).update(checked)

    def _derive(self) -> None:
        """Works out what follows from the settings and the draws."""
        link = self.link
        self.noise_var = link.codeword_energy * 10 ** (-self.snr_db / 10)
        self.clock_errors_ppm = self.clock_ppm + self.user_clock_ppm * self._clock_draws
        self.offsets = self.offset + (2 * self.user_offset * self._offset_draws - self.user_offset)
        if self.carrier_frequency:
            spacing = self.sample_rate / link.fft_size
            self.offsets += 1e-6 * self.clock_errors_ppm * self.carrier_frequency / spacing
        each = _amplitudes(self.power_offsets_db)
        scattered, sight = (each * math.sqrt(k / (1 + self.k_factor)) for k in (1, self.k_factor))
        self.taps = scattered * self._scattered + sight * self._sight
        self._moves |= self.doppler > 0
        self._swings = np.broadcast_to(np.complex64(0), (WAVES, *self.taps.shape))
        if self._moves:
            self._swings = scattered * self._waves[0] + sight * self._waves[1]

    @cached_property
    def _up(self) -> "_Direction":
        (_, outputs, users, antennas), noise = self.taps.shape, self._generator(1)
        return _Direction(users, antennas, (outputs, self.delay), self._echoes, [noise])

    @cached_property
    def _down(self) -> "_Direction":
        users = self.link.system.users
        noises = [self._generator(2 + user) for user in range(users)]
        return _Direction(users, 1, (users, self.delay), Echoes(), noises)

    @cached_property
    def _terminals(self) -> Transmitters:
        users, antennas = self.taps.shape[2:]
        return Transmitters(users, antennas, self._generator(2 + users))

    @cached_property
    def _base(self) -> Transmitters:
        return Transmitters(1, 1, self._generator(3 + self.link.system.users))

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
        sent, count = checks.packed(sent, np.complex64), sent.shape[-1]
        if self.clock_errors_ppm.any():
            each = zip(sent, self._rates, strict=True)
            sent = np.stack([stretched(signal, rate, count) for signal, rate in each])
        if Transmitters.are_flawed(self):
            sent = self._terminals(sent, self)
        if any(self.user_delays):
            sent = _delayed(sent, [DelayLine(len(signal)) for signal in sent], self.user_delays)
        if self.offsets.any():
            sent = sent * oscillations(self._frequencies, count)[:, None]
        received = _normal(self._random, self.taps.shape[1], count)
        received *= self._noise_levels
        self._echoes.add(received, sent.reshape(self.taps[0, 0].size, count), *self._uplink)
        return clipped(received, self.clip_level)

    def feed(self, sent: Iterable[ArrayLike]) -> NDArray[np.complex64]:
        """The base station's next samples [Nr, m], from each user's next [Nt, any length].

        Each user counts samples on its own clock. What cannot be used yet waits: see `backlog`.
        """
        up = self._up
        for clock, signal, rate in zip(up.clocks, self._checked(sent), self._rates, strict=True):
            clock.step = rate
            clock.push(signal)
        count = min(clock.available for clock in up.clocks)
        ports = np.stack([clock.pull(count) for clock in up.clocks])
        if Transmitters.are_flawed(self):
            ports = self._terminals(ports, self)
        ports = up.turned(_delayed(ports, up.delays, self.user_delays), self._frequencies)
        arrived = up.spread(ports.reshape(self.taps[0, 0].size, count), *self._uplink)
        return clipped(_with_noise(arrived, up.noises[0], self._noise_levels), self.clip_level)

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
        ports = checks.packed(sent[None, None], np.complex64)
        if Transmitters.are_flawed(self):
            ports = self._base(ports, self)
        paths = self.taps[:, 0, :, :1], self._swings[:, :, 0, :, :1], self._speed
        arrived = _delayed(down.spread(ports[0], *paths)[:, None], down.delays, self.user_delays)
        for user, signal in enumerate(down.turned(arrived, -self._frequencies)):
            clock, level = down.clocks[user], math.sqrt(self.noise_var)
            clock.step = 1 / self._rates[user]
            clock.push(signal)
            noisy = _with_noise(clock.pull(clock.available), down.noises[user], level)
            heard.append(clipped(noisy, self.clip_level)[0])
        return heard

    @property
    def _frequencies(self) -> NDArray[np.float64]:
        """Each user's offset, in cycles a sample."""
        return self.offsets / self.link.fft_size

    @property
    def _noise_levels(self) -> NDArray[np.float32]:
        return _amplitudes(self.noise_offsets_db) * math.sqrt(self.noise_var)

    @property
    def _rates(self) -> NDArray[np.float64]:
        """Each user's samples in one of the base station's."""
        return 1 + 1e-6 * self.clock_errors_ppm

    @property
    def _speed(self) -> float:
        return self.doppler / self.sample_rate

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


class _Direction:
    """What a stream to or from the base station carries from one call to the next."""

    def __init__(
        self,
        users: int,
        antennas: int,
        tail_shape: tuple[int, int],
        echoes: Echoes,
        noises: list[np.random.Generator],
    ) -> None:
        self._antennas, self._mixers = antennas, [Mixer() for _ in range(users)]
        self.echoes, self.noises = echoes, noises
        self._tail = np.zeros(tail_shape, np.complex64)  # [outputs, delay]: echoes yet to arrive
        self.reset()

    def reset(self) -> None:
        self.clocks = [Resampler(self._antennas) for _ in self._mixers]
        self.delays = [DelayLine(self._antennas) for _ in self._mixers]
        self._tail[:] = 0

    def turned(
        self, signals: NDArray[np.complex64], frequencies: NDArray[np.float64]
    ) -> NDArray[np.complex64]:
        """`signals` [U, antennas, n], each shifted by its frequency, in cycles a sample."""
        for mixer, frequency in zip(self._mixers, frequencies, strict=True):
            mixer.frequency = frequency
        return np.stack([mix(signal) for mix, signal in zip(self._mixers, signals, strict=True)])

    def spread(self, sent: NDArray[np.complex64], *paths: Any) -> NDArray[np.complex64]:
        count = sent.shape[1]
        out = np.pad(self._tail, ((0, 0), (0, count)))
        self.echoes.add(out, sent, *paths)
        self._tail = out[:, count:].copy()
        return out[:, :count]


def _generator(entropy: NDArray[np.uint32], index: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(index,)))


def _amplitudes(levels_db: Sequence[float]) -> NDArray[np.float32]:
    """A column with the amplitude of each level. For no levels it is a single 1."""
    return (10 ** (np.array(levels_db or [0])[:, None] / 20)).astype(np.float32)


def _delayed(
    signals: NDArray[np.complex64], lines: list[DelayLine], delays: Sequence[float]
) -> NDArray[np.complex64]:
    each = zip(lines, signals, delays or [0] * len(lines), strict=True)
    return np.stack([line(signal, int(delay)) for line, signal, delay in each])


def _with_noise(
    samples: NDArray[np.complex64], random: np.random.Generator, levels: Any
) -> NDArray[np.complex64]:
    # Drawn in order of time, so that the way a stream is cut changes nothing.
    return samples + _normal(random, *samples.shape[::-1]).T * levels


def _line_of_sight(
    random: np.random.Generator, shape: tuple[int, ...], arrivals: NDArray[np.int64]
) -> NDArray[np.complex64]:
    """Taps of magnitude 1, at each user's arrival."""
    delays, receive, _, transmit = np.indices(shape, sparse=True)
    phase, arriving, leaving = random.uniform(0, 2 * np.pi, (3, len(arrivals), 1))
    phases = phase + np.pi * (receive * np.cos(arriving) + transmit * np.cos(leaving))
    return ((delays == arrivals[:, None]) * np.exp(1j * phases)).astype(np.complex64)


def _normal(random: np.random.Generator, *shape: int) -> NDArray[np.complex64]:
    parts = random.standard_normal((*shape, 2), np.float32)
    parts *= math.sqrt(0.5)
    return parts.view(np.complex64)[..., 0]
