"""Examines snapshots, and joins what they show into one diagnosis."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import checks
from ...detectors.defaults import default_detector
from ...detectors.factory import as_detector
from ..link import BurstLink, checked_link
from ..receiver.packets import PacketReader
from . import causes
from .antennas import AntennaState, measure_antenna
from .sampler import Sampler, Snapshot
from .signals import BurstEvidence, UserState, preamble_fft_size

Table = Sequence[tuple[str, ...]]

_MOST_SNAPSHOTS = 32
_CHUNK = 2**16


class Examination(NamedTuple):
    """What one snapshot shows. Without a burst it has no users."""

    antennas: Sequence[AntennaState]
    users: Sequence[UserState]
    faults: Sequence[causes.Cause]  # of the antennas
    cause: causes.Cause | None  # of anything else


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """The state of a link, as its receive antennas show it. `str` gives it all as text."""

    causes: tuple[str, ...]  # a sentence on each likely cause of trouble; none if all is well
    antennas: tuple[AntennaState, ...]
    users: tuple[UserState, ...]  # those who were heard
    bursts: int  # how many were examined

    @classmethod
    def of(cls, examinations: Sequence[Examination]) -> "Diagnosis":
        """A cause counts if over a third of the snapshots show it, as fading fools a single one."""
        bursts = [each for each in examinations if each.users]
        preambles = [each for each in examinations if each.cause != causes.SILENCE]
        chosen = bursts or preambles or examinations
        faults = [fault for each in chosen for fault in each.faults]
        votes = Counter(fault.kind for fault in faults)
        sentences = [text for kind, text in dict(faults).items() if 3 * votes[kind] > len(chosen)]
        others = [each.cause for each in chosen if each.cause]
        if 3 * len(others) > len(chosen):
            sentences.append(causes.likeliest(others).sentence)
        users = [user for each in chosen for user in each.users]
        return cls(
            tuple(sentences),
            tuple(map(_mean_antenna, zip(*(each.antennas for each in chosen), strict=True))),
            tuple(
                _typical_user([user for user in users if user.user == number])
                for number in sorted({user.user for user in users})
            ),
            len(bursts),
        )

    @property
    def verdict(self) -> tuple[str, ...]:
        """The causes, or a sentence that says that there is none."""
        if self.causes:
            return self.causes
        return ("No fault was found." if self.antennas else "No samples have come yet.",)

    def antenna_table(self) -> Table:
        """Headings, and a row of texts for each antenna."""
        return [("antenna", "level (dBFS)", "noise (dBFS)", "clipped")] + [
            (str(index), f"{each.level_dbfs:.1f}", f"{each.noise_dbfs:.1f}", f"{each.clipped:.1%}")
            for index, each in enumerate(self.antennas)
        ]

    def user_table(self) -> Table:
        """Headings, and a row of texts for each user who was heard."""
        return [("user", "timing (samples)", "offset (subcarriers)", "SNR (dB)", "good")] + [
            (
                str(each.user),
                f"{each.timing:+.1f}",
                f"{each.frequency_offset:+.4f}",
                f"{each.snr_db:.1f}",
                f"{each.good:.0%}",
            )
            for each in self.users
        ]

    def __str__(self) -> str:
        tables = [table for table in (self.antenna_table(), self.user_table()) if table[1:]]
        return "\n\n".join([*map(_aligned, tables), "\n".join(self.verdict)])


class Examiner:
    """Measures snapshots. It has a detector of its own, since it needs LLRs that can be trusted."""

    def __init__(self, link: BurstLink) -> None:
        self._link, system = checked_link(link), link.system
        detector = as_detector(system, default_detector(system, "mpa:5"))
        self._reader = PacketReader(link._front_end, link._framer, detector, link.rounds)

    def __call__(self, samples: NDArray[np.complex64]) -> Examination:
        link, samples = self._link, np.nan_to_num(samples, posinf=0, neginf=0)
        burst = self._first_burst(samples)
        noises: Sequence[Any] = (burst and burst.noise_powers) or [None] * len(samples)
        span = samples[:, max(burst.lock.start, 0) :][:, : link.burst_samples] if burst else samples
        antennas = [measure_antenna(x, link.fft_size, n) for x, n in zip(span, noises, strict=True)]
        faults, cause = list(causes.of_antennas(antennas, burst is not None)), None
        if burst is None:
            cause = causes.without_burst(preamble_fft_size(samples), link.fft_size)
        elif not {"clipping", "gain"} & {fault.kind for fault in faults}:  # those mislead the rest
            cause = causes.of_burst(burst)
        if faults and cause and cause.kind == "weak":  # the antenna explains it
            cause = None
        return Examination(antennas, burst.users if burst else (), faults, cause)

    def _first_burst(self, samples: NDArray[np.complex64]) -> BurstEvidence | None:
        estimator = self._link.estimator()
        for grid, lock in [*estimator._pending(samples), *estimator._last()]:
            if reception := self._reader(grid, lock):
                return BurstEvidence(samples, lock, reception, self._reader)
        return None


def diagnose(link: BurstLink, samples: ArrayLike | Iterator[ArrayLike]) -> Diagnosis:
    """What is wrong with a capture [Nr, any length], which may also come as an iterator of chunks.

    It examines up to 32 bursts, spread evenly over the capture.
    """
    examine = Examiner(link)
    kept = {True: _EvenChoice(), False: _EvenChoice()}
    for snapshot in _snapshots(link, samples if isinstance(samples, Iterator) else [samples]):
        kept[snapshot.has_burst].offer(snapshot.samples)
    return Diagnosis.of([examine(each) for each in kept[True].chosen or kept[False].chosen])


def _snapshots(link: BurstLink, chunks: Iterable[ArrayLike]) -> Iterator[Snapshot]:
    estimator, sampler = link.estimator(), Sampler(link)
    for chunk in map(estimator._checked, chunks):
        for first in range(0, chunk.shape[1], _CHUNK):
            piece = checks.packed(chunk[:, first : first + _CHUNK], np.complex64)
            yield from sampler.take(piece, [burst.start for burst in estimator.scan(piece)])
    yield from sampler.flush()


class _EvenChoice:
    """Keeps evenly spaced ones of any number of arrays, in bounded memory."""

    def __init__(self) -> None:
        self.chosen: list[NDArray[Any]] = []
        self._offered, self._stride = 0, 1

    def offer(self, array: NDArray[Any]) -> None:
        if not self._offered % self._stride:
            self.chosen.append(array.copy())
        if len(self.chosen) > _MOST_SNAPSHOTS:
            self.chosen, self._stride = self.chosen[::2], 2 * self._stride
        self._offered += 1


def _mean_antenna(states: Sequence[AntennaState]) -> AntennaState:
    names = [field.name for field in fields(AntennaState)]
    return AntennaState(*(np.mean([getattr(s, name) for s in states], axis=0) for name in names))


def _typical_user(states: Sequence[UserState]) -> UserState:
    measured = [(state.timing, state.frequency_offset, state.snr_db) for state in states]
    timing, offset, snr_db = np.median(measured, axis=0).tolist()
    good = sum(state.good for state in states) / len(states)
    return UserState(states[0].user, timing, offset, snr_db, good, states[-1].constellation)


def _aligned(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in table)
