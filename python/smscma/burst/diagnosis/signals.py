"""Receives one snapshot's burst again, and measures where it departs from what the link expects."""

import math
import statistics
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .. import fft
from ..format.layout import PREAMBLE_SIGNS
from ..receiver import residue, sync
from ..receiver.front_end import Lock
from ..receiver.packets import PacketReader, Reception
from ..receiver.search import PreambleSearch

Samples = NDArray[np.complex64]

_POINTS = 256  # of a constellation
_BEST_DB = 25  # users' offsets and the gains' errors leave about this little, however low the noise
_SIGNIFICANCE = 8  # standard deviations of the agreement between a user's preamble and pilots
_AGREEMENT = 0.45  # of their mean power. Another user's signal can resemble one of them, not both.
_ALIKE = 0.45  # the correlation of pilots with their repeat, at 0 dB. Data reach about 0.15.
_SHIFTS = range(-3, 4)  # carriers, to which a wandering phase spreads a signal


@dataclass(frozen=True, eq=False)
class UserState:
    user: int
    timing: float  # samples after the median user
    frequency_offset: float  # subcarriers
    snr_db: float
    good: float  # the share of its examined packets whose CRC held
    constellation: NDArray[np.complex64]  # on its first resource, with the other users taken out


class BurstEvidence:
    """Each measurement is made when it is first asked for."""

    def __init__(
        self, samples: Samples, lock: Lock, reception: Reception, reader: PacketReader
    ) -> None:
        self.report, self.lock, self._fit = reception.report, lock, reception.fit
        self.layout, self._detector = self._fit.layout, reader.detector
        self._samples, self._messages = samples, reader.messages(reception)
        self._users, self._weights = self._fit.estimate.users, np.array(self._fit.estimate.weights)

    @cached_property
    def timings(self) -> dict[int, float]:
        """The users' samples after the median user. Where a CRC fails, unheard ones are sought."""
        delays = dict(zip(self.report.users, self.report.delay, strict=True))
        unheard = [user for user in range(self.layout.system.users) if user not in delays]
        for user in (*self.report.failed, *unheard) if self.report.failed else ():
            found = self._arrival(user)
            if found is not None and abs(found - delays.get(user, math.inf)) >= 3:
                delays[user] = found
        median = statistics.median_low(delays.values())
        return {user: delay - median for user, delay in delays.items()}

    @cached_property
    def users(self) -> tuple[UserState, ...]:
        report, timings = self.report, self.timings
        each = zip(report.users, report.frequency_offset, report.snr_db, strict=True)
        return tuple(
            UserState(
                user, timings[user], offset, snr, user not in report.failed, self._points(user)
            )
            for user, offset, snr in each
        )

    @property
    def noise_powers(self) -> list[float]:
        """Of a sample on each antenna, from the pilots."""
        noise, scales = self._fit.estimate.noise_var, self.lock.level.scales
        return [
            w and noise * (scale / w) ** 2 for w, scale in zip(self._weights, scales, strict=True)
        ]

    @cached_property
    def misfit(self) -> NDArray[np.float64]:
        """[data symbols, R]: the power that the detected messages leave, over that of the noise.

        This noise is what differs between the preamble's segments, which no wrong setting raises.
        """
        layout, signs = self.layout, np.array(PREAMBLE_SIGNS)[:, None]
        segments = self._levelled(0, layout.preamble_samples).reshape(
            -1, len(signs), layout.segment
        )
        inner = (signs * segments)[..., layout.cyclic_prefix : -2]
        least = np.mean(np.abs(inner) ** 2) * 10 ** (-_BEST_DB / 10)
        left = self._left[..., layout.data_carriers - layout.carriers[0]]
        return np.mean(np.abs(left) ** 2, axis=(0, 2)) / max(
            inner.var(axis=1, ddof=1).mean(), least
        )

    @cached_property
    def expected_errors(self) -> NDArray[np.float64]:
        """[U]: the wrong bits in each user's burst, if the detector's LLRs are to be believed."""
        burst = self._fit.burst
        llrs = self._detector.llrs(burst.y, burst.h, burst.noise_var)
        return ((1 - np.tanh(np.abs(llrs) / 2)) / 2).sum(axis=(0, 2), dtype=float)

    @cached_property
    def pilot_period(self) -> int | None:
        """The data symbols before the sender's pilots come again, if they do within the burst."""
        layout, count = self.layout, self.layout.pilot_symbols
        blocks = np.lib.stride_tricks.sliding_window_view(self._fit.grid, count, axis=1)
        first, later = blocks[:, 0], blocks[:, count + 1 :]
        alike = np.abs(np.einsum("rks,rbks->bs", first.conj(), later)).sum(axis=1)
        (periods,) = np.nonzero(alike > _ALIKE * np.linalg.norm(first) ** 2)
        return int(periods[0]) + 1 if len(periods) and layout.data_symbols > 1 else None

    def image(self, user: int) -> tuple[float, float]:
        """The mirror image of a user's signal: its level in dB, and its share of what is left."""
        row, energy = self._users.index(user), 0.0
        mirrored = np.roll(self._sent[..., ::-1], 1, axis=-1).conj()
        for antenna in np.eye(len(mirrored), dtype=np.float32):
            image = residue.users_carriers(self._fit, mirrored * antenna[:, None, None, None])[row]
            energy += abs(np.vdot(image, self._left)) ** 2 / (np.vdot(image, image).real + 1e-30)
        return self._level_and_share(row, energy)

    def wander(self, user: int) -> tuple[float, float]:
        """As `image`, for the copies of a user's signal that a phase that wanders makes."""
        row = self._users.index(user)
        own = self._received[row]
        copies = np.array([np.roll(own, shift, axis=-1) for shift in _SHIFTS])
        along = np.abs(np.einsum("crsk,rsk->cs", copies.conj(), self._left)) ** 2
        energy = float(np.sum(along / (np.sum(np.abs(own) ** 2, axis=(0, 2)) + 1e-30)))
        return self._level_and_share(row, energy)

    def _level_and_share(self, row: int, energy: float) -> tuple[float, float]:
        own, left = (
            float(np.linalg.norm(x)) ** 2 + 1e-30 for x in (self._received[row], self._left)
        )
        return 10 * math.log10(energy / own + 1e-30), energy / left

    @cached_property
    def _sent(self) -> Samples:
        return residue.sent_carriers(self._fit, self._messages)

    @cached_property
    def _received(self) -> Samples:
        return residue.users_carriers(self._fit, self._sent)

    @cached_property
    def _left(self) -> Samples:
        """[Nr, data symbols, carriers]"""
        data = self._fit.grid[:, self.layout.data_places][..., self.layout.carriers]
        return data - self._received.sum(axis=0)

    def _levelled(self, first: int, count: int) -> NDArray[np.complex128]:
        """Samples from the burst's `first` on, on the grid's scale and without the offset."""
        padded = np.pad(self._samples, ((0, 0), (count, count)))
        start, cycles = count + self.lock.start + first, self.lock.offset / self.layout.fft_size
        return (
            self.lock.level.windows(padded, [start], count, cycles)[:, 0] * self._weights[:, None]
        )

    def _points(self, user: int) -> Samples:
        """The user's codewords, with what is left over as its antennas' gains see it."""
        layout, system, row = self.layout, self.layout.system, self._users.index(user)
        resource = int(system.graph[:, user].argmax())
        carriers = layout.data_carriers[:, resource] - layout.carriers[0]
        own, left = (
            x[..., carriers].reshape(len(x), -1) for x in (self._received[row], self._left)
        )
        values = system.codebook.array[user, resource, self._messages[:, user] % system.codewords]
        errors = np.sum(own.conj() * left, axis=0) / (np.sum(np.abs(own) ** 2, axis=0) + 1e-30)
        return (values * (1 + errors))[:: -(-len(values) // _POINTS)].astype(np.complex64)

    def _arrival(self, user: int) -> float | None:
        """A user's mean delay, also far outside the prefix, where its pilots alone mislead.

        It is where the paths that the preamble shows agree with those that the pilots show.
        If they agree nowhere, it is None.
        """
        layout, reach = self.layout, 3 * self.layout.fft_size // 2
        symbols = layout.pilots[user]
        pilots = np.concatenate([symbols[..., -layout.cyclic_prefix :], symbols], axis=-1)
        pilots = np.pad(pilots.reshape(len(pilots), -1), ((0, 0), (layout.preamble_samples, 0)))
        size = fft.next_fast_len(pilots.shape[1] + 2 * reach)
        spectra = fft.fft(self._levelled(-reach, size))[:, None]
        first, second = (
            fft.ifft(spectra * fft.fft(known, size).conj())[..., : 2 * reach + 1]
            / np.linalg.norm(known) ** 2
            for known in (layout.preambles[user], pilots)
        )
        products, window = first * second.conj(), np.ones(layout.cyclic_prefix // 2 + 1)
        agreement = products.real.sum(axis=(0, 1))
        sums = np.convolve(agreement, window, "same")
        best = int(sums.argmax())
        near = np.abs(np.arange(len(sums)) - best) <= len(window) // 2
        deviation = np.linalg.norm(products) * math.sqrt(len(window) / len(sums) / 2)
        power = np.sum(np.abs(first[..., near]) ** 2 + np.abs(second[..., near]) ** 2) / 2
        if not sums[best] > max(_SIGNIFICANCE * deviation, _AGREEMENT * power):
            return None
        return float(np.average(np.flatnonzero(near), weights=agreement[near].clip(0))) - reach


def preamble_fft_size(samples: Samples) -> int | None:
    """The FFT size of the bursts in `samples`, by their preambles alone. None without any."""
    for size in (128 << doubling for doubling in range(5)):
        segment = 3 * size // 8
        search = PreambleSearch(len(samples), segment, segment // 12, segment)
        for start in search.push(np.pad(samples, ((0, 0), (0, 10 * segment)))):
            preamble = search.samples(start, len(PREAMBLE_SIGNS) * segment)
            if sync.segment_turn(preamble, 16) is not None:
                return size
    return None
