"""The last stage: detection, decoding and the CRC."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...detectors import Detector
from ...link.rounds import decode_in_rounds
from ..format.framing import Framer, Packet
from . import residue
from .front_end import Arrival, Burst, Fit, FrontEnd, Lock

# Users' offsets leak their pilots onto a silent user's comb, up to about this far below them.
_LEAKAGE_DB = 30
_TONE_PASSES = 5


@dataclass(frozen=True, eq=False)
class Report(Arrival):
    """All that became of a burst."""

    packets: tuple[Packet, ...]
    response: NDArray[np.float32]  # [users, BurstLink.response_carriers]: the SNR on each, in dB
    delay: tuple[float, ...] = ()  # of each of `users`: its paths' mean, in samples after `start`
    noise_power: float = 0.0  # of a sample: the harmonic mean over the antennas

    @property
    def failed(self) -> tuple[int, ...]:
        """The users who were heard, and whose CRC was bad."""
        good = {packet.user for packet in self.packets}
        return tuple(user for user in self.users if user not in good)


class Reception(NamedTuple):
    """A burst's report, and what it was made from."""

    report: Report
    fit: Fit
    messages: NDArray[np.integer] | None  # [n, U], as detected; None after a code's rounds


@dataclass(frozen=True)
class PacketReader:
    """Takes a burst from its carriers to its packets."""

    front_end: FrontEnd
    framer: Framer
    detector: Detector
    rounds: int

    def __call__(self, grid: NDArray[np.complex64], lock: Lock) -> Reception | None:
        """While a CRC fails, it looks for steady tones in what the users leave, and tries without.

        A weak tone hides under the users, and shows only once their messages are taken out. Each
        pass detects more of those rightly, and so measures the tones better.
        """
        best = latest = self._read(grid, lock)
        messages = np.zeros(0, int)
        for attempt in range(_TONE_PASSES):
            if not (best and latest and best.report.failed):
                break
            fit, before, messages = latest.fit, messages, self.messages(latest)
            if np.array_equal(before, messages):
                break
            excess = residue.excess(fit, messages)
            if not (attempt or lock.has_tones or excess.max() > 1):
                break
            if (tones := residue.steady_tones(fit, messages, grid)) is None:
                break
            latest = self._read(grid - tones, lock, excess)
            if latest and len(latest.report.packets) >= len(best.report.packets):
                best = latest
        return best

    def messages(self, reception: Reception) -> NDArray[np.integer]:
        """The users' messages [n, U], as the detector alone sees them."""
        if reception.messages is not None:
            return reception.messages
        burst = reception.fit.burst
        return self.detector.detect(burst.y, burst.h, burst.noise_var)

    def _read(
        self, grid: NDArray[np.complex64], lock: Lock, excess: NDArray[np.float32] | None = None
    ) -> Reception | None:
        if (fit := self.front_end.fit(grid, lock)) is None:
            return None
        framer, detector, rounds, burst = self.framer, self.detector, self.rounds, fit.burst
        y, h = (burst.y, burst.h) if excess is None else residue.weighed(fit, excess)
        observation, system, messages = (y, h, burst.noise_var), framer.system, None
        if not framer.coded:
            messages = detector.detect(*observation)
            bits = system.to_bits(messages)
            frames = framer.frames(bits.swapaxes(0, 1)[list(burst.users)], burst.users)
        else:
            active = np.isin(np.arange(system.users), burst.users)
            received = decode_in_rounds(framer.map, detector, *observation, rounds, active)
            frames = received.bits[0, active]
        return Reception(_report(burst, checked_packets(framer, burst, frames)), fit, messages)


def _report(burst: Burst, packets: list[Packet]) -> Report:
    good, least = {packet.user for packet in packets}, max(burst.snr_db) - _LEAKAGE_DB
    rows = [i for i, user in enumerate(burst.users) if user in good or burst.snr_db[i] > least]
    measured = zip(burst.users, burst.snr_db, burst.frequency_offset, burst.delay, strict=True)
    kept = (each for row, each in enumerate(measured) if row in rows)
    users, snrs_db, offsets, delays = zip(*kept, strict=True)
    response, noise = burst.response[rows], burst.noise_power
    return Report(burst.start, users, snrs_db, offsets, tuple(packets), response, delays, noise)


def checked_packets(framer: Framer, arrival: Arrival, frames: NDArray[np.uint8]) -> list[Packet]:
    """Those of `frames` [heard users, bits] whose CRC is good."""
    heard = zip(arrival.users, arrival.snr_db, arrival.frequency_offset, frames, strict=True)
    return [
        Packet(user, *contents, snr_db, offset, arrival.start)
        for user, snr_db, offset, frame in heard
        if (contents := framer.contents(frame))
    ]
