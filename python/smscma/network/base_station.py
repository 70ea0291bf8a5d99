"""The base station in samples: it sends the scheduler's beacons, and listens to their slots."""

import math
import random
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..burst import BurstLink, Report
from ..files import StrPath
from .air_interface import AirInterface
from .protocol.delivery import PLAIN
from .protocol.scheduler import Message, Scheduler, TerminalStatus
from .protocol.wire import SLOTS, Segment
from .transfers import FileCollector

_NOISE_MEMORY = 32  # bursts
_REMEMBERED_SLOTS = 2**16  # if `feed` lags behind by more, the oldest go unheard

Watcher = Callable[[NDArray[np.complex64], list[Report]], None]


class _Listener:
    """A receiver that is given only the stretches of the stream in which it expects a burst.

    They all have the same `length`, and a burst should start `margin` samples into its stretch.
    """

    def __init__(self, link: BurstLink, length: int, margin: int) -> None:
        self._receiver, self._antennas = link.receiver(), link.system.rx_antennas
        self._length, self._margin = length, margin
        self._pieces: list[NDArray[Any]] = []
        self._slots: list[int] = []  # of the latest stretches
        self._dropped = 0  # the stretches before those
        self._given = 0  # samples
        self.watcher: Watcher | None = None

    def add(self, slot: int, first: int, samples: NDArray[Any]) -> None:
        """Adds `samples` that begin `first` samples into a slot's first stretch."""
        if skipped := (first - self._given) % self._length:
            self._pieces.append(np.zeros((self._antennas, skipped), np.complex64))
        self._pieces.append(samples)
        self._given += skipped + samples.shape[1]
        begun = -(-self._given // self._length)
        self._slots += [slot] * (begun - self._dropped - len(self._slots))

    def reports(self) -> Iterator[tuple[int, int, Report]]:
        """Gives the slot, the lateness in samples and the report of each burst that has ended."""
        if not self._pieces:
            return
        samples = self._pieces[0] if len(self._pieces) == 1 else np.hstack(self._pieces)
        self._pieces, length = [], self._length
        reports = self._receiver.reports(samples)
        if self.watcher:
            self.watcher(samples, reports)
        for report in reports:
            stretch = round((report.start - self._margin) / length)
            if 0 <= stretch - self._dropped < len(self._slots):
                late = report.start - self._margin - stretch * length
                yield self._slots[stretch - self._dropped], late, report
        self._dropped += len(self._slots[:-2])
        del self._slots[:-2]


class _Slot(NamedTuple):
    """A slot that a beacon has shared out, and the samples in which to listen for it."""

    number: int
    start: int
    stop: int
    listener: _Listener


class BaseStation:
    """Sends beacons with `transmit`, and finds the terminals' messages with `feed`.

    Both count samples on one clock, from 0. `transmit` runs ahead, by any amount, and each may
    have a thread of its own. Make one with `Network.base_station`.
    """

    def __init__(
        self, air: AirInterface, target_snr_db: float, folder: StrPath | None, seed: int | None
    ) -> None:
        self.warn: Callable[[str], None] = warnings.warn
        self._air, link, schedule = air, air.link, air.schedule
        rng = random.Random(None if seed is None else checks.whole("seed", seed, 0))
        epoch = rng.getrandbits(32)
        self._scheduler = Scheduler(air.control, schedule.openings, epoch, 0, self._warn)
        self.target_snr_db = target_snr_db
        self._files = FileCollector(folder, self._warn)
        requests = air.request_link(link.detector if link.detector.soft else None)
        self._data = _Listener(link, schedule.data_samples, schedule.data_margin)
        self._requests = _Listener(requests, schedule.opening_samples, schedule.request_margin)
        self._noise_powers: deque[float] = deque(maxlen=_NOISE_MEMORY)
        self._slots: deque[_Slot] = deque(maxlen=_REMEMBERED_SLOTS)
        self._lock = threading.Lock()  # of the scheduler and `_slots`
        self._beacon = np.zeros(0, np.complex64)  # the latest
        self._sent = self._fed = 0  # samples

    @property
    def target_snr_db(self) -> float:
        """Terminals that are louder than this are turned down. It may be set at any time."""
        return self._scheduler.target_snr_db

    @target_snr_db.setter
    def target_snr_db(self, value: float) -> None:
        self._scheduler.target_snr_db = checks.real("target_snr_db", value, -100, 100)

    @property
    def terminals(self) -> dict[int, TerminalStatus]:
        """The status of each address that has been heard."""
        with self._lock:
            return self._scheduler.terminals()

    @property
    def folder(self) -> Path | None:
        """Where files are saved."""
        return self._files.folder.path if self._files.folder else None

    @property
    def files(self) -> list[Path]:
        """The paths of the files that have arrived whole."""
        return list(self._files.paths)

    def transmit(self, count: int) -> NDArray[np.complex64]:
        """The next `count` samples to send from one antenna: beacons, with silence between them."""
        first, period = self._sent, self._air.schedule.period
        out = np.zeros(checks.whole("count", count, 0), np.complex64)
        for start in range(first - first % period, first + len(out), period):
            if start >= first:
                self._beacon = self._next_beacon(start)
            part = self._beacon[max(first - start, 0) : first + len(out) - start]
            out[max(start - first, 0) :][: len(part)] = part
        self._sent += len(out)
        return out

    def beacons(self, count: int) -> list[tuple[int, NDArray[np.complex64]]]:
        """The position and the samples of each beacon that starts in the next `count` samples.

        This replaces `transmit` for a radio that sends at a given time.
        """
        first, period = self._sent, self._air.schedule.period
        self._sent += checks.whole("count", count, 0)
        starts = range(first + -first % period, self._sent, period)
        return [(start, self._next_beacon(start)) for start in starts]

    def feed(self, samples: ArrayLike) -> list[Message]:
        """The messages that become whole in the next `samples` [Nr, any length]."""
        heard = self._hand_out(self._checked(samples))
        requests = list(self._requests.reports())
        reports = [(*each, False) for each in self._data.reports()]
        reports += [(*each, True) for each in requests]
        messages = []
        with self._lock:
            for each in sorted(reports, key=lambda each: each[0]):
                messages += self._take(*each)
            if heard or requests:
                self._scheduler.listened(heard, len(requests))
        plain = [message for message in messages if message.kind == PLAIN]
        if len(plain) < len(messages):
            self._files.take(message for message in messages if message.kind != PLAIN)
        return plain

    def watch(self, watcher: Watcher) -> None:
        """Has `feed` give `watcher` the samples of the data slots, joined, and their reports."""
        self._data.watcher = watcher

    def skip(self, count: int) -> None:
        """Moves `feed`'s clock past `count` samples that the radio has lost."""
        self._fed += checks.whole("count", count, 0)

    def restart_transmit(self) -> None:
        """Counts `transmit`'s samples from 0 again, for a new stream. Terminals stay joined."""
        with self._lock:
            self._slots.clear()
        self._sent = 0

    def restart_feed(self) -> None:
        """Counts `feed`'s samples from 0 again, for a new stream."""
        self._fed = 0

    def _next_beacon(self, start: int) -> NDArray[np.complex64]:
        """Makes the beacon for position `start`, and notes the slots that it shares out."""
        air, schedule = self._air, self._air.schedule
        with self._lock:
            control = self._scheduler.control()
            for index in range(SLOTS):
                listener, length = self._data, schedule.data_samples
                if index >= control.data_slots:
                    listener, length = self._requests, schedule.openings * schedule.opening_samples
                first = start + schedule.slot_start(index)
                self._slots.append(
                    _Slot(control.first_slot + index, first, first + length, listener)
                )
        return air.beacon.waveform(air.control.pack(control))

    def _hand_out(self, samples: NDArray[Any]) -> int:
        """Gives each slot's samples to its listener.

        Returns the number of the slot after the last one that has ended, or 0 if none has.
        """
        first, end, heard = self._fed, self._fed + samples.shape[1], 0
        self._fed = end
        with self._lock:
            while self._slots and self._slots[0].start < end:
                number, start, stop, listener = self._slots[0]
                if max(start, first) < min(stop, end):
                    part = samples[:, max(start - first, 0) : stop - first]
                    listener.add(number, max(first - start, 0), part)
                if stop > end:
                    break
                heard = self._slots.popleft().number + 1
        return heard

    def _take(self, slot: int, late: int, report: Report, is_request: bool) -> list[Message]:
        """Passes a burst's segments to the scheduler, with their timing and SNR."""
        self._noise_powers.append(report.noise_power)
        hidden_db = self._interference_db(report) if is_request else 0
        messages, delays = [], dict(zip(report.users, report.delay, strict=True))
        for packet in report.packets:
            segment = Segment.from_packet(packet.payload, packet.sequence)
            if segment and (is_request or segment.data):  # a plain packet is no request
                measured = late + delays[packet.user], packet.snr_db + hidden_db
                messages += self._scheduler.take(segment, slot, *measured)
        return messages

    def _interference_db(self, report: Report) -> float:
        """How far a collision has raised a burst's noise, and so hidden how loud its sender is.

        Most bursts have none, so the lower quartile of their noise is taken for the true one.
        """
        floor = sorted(self._noise_powers)[len(self._noise_powers) // 4]
        return 10 * math.log10(report.noise_power / floor) if report.noise_power > floor > 0 else 0

    def _checked(self, samples: ArrayLike) -> NDArray[Any]:
        array, antennas = checks.numeric("samples", samples), self._air.link.system.rx_antennas
        if array.ndim == 1 and antennas == 1:
            return array[None]
        if array.ndim != 2 or len(array) != antennas:
            raise ValueError(
                f"samples must have shape [{antennas}, any length], one row for each "
                f"receive antenna, got {list(array.shape)}"
            )
        return array

    def _warn(self, text: str) -> None:
        self.warn(text)
