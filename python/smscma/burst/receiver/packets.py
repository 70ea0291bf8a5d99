"""The last stage: detection, decoding and the CRC."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...detectors import Detector
from ...link.rounds import decode_in_rounds
from ..format.framing import Framer, Packet
from .front_end import Arrival, Burst

# Users' offsets leak their pilots onto a silent user's comb, up to about this far below them.
_LEAKAGE_DB = 30


@dataclass(frozen=True, eq=False)
class Report(Arrival):
    """All that became of a burst."""

    packets: tuple[Packet, ...]
    response: NDArray[np.float32]  # [users, BurstLink.response_carriers]: the SNR on each, in dB
    delay: tuple[float, ...]  # of each of `users`: its paths' mean, in samples after `start`
    noise_power: float  # of a sample

    @property
    def failed(self) -> tuple[int, ...]:
        """The users who were heard, and whose CRC was bad."""
        good = {packet.user for packet in self.packets}
        return tuple(user for user in self.users if user not in good)


def decode_burst(framer: Framer, burst: Burst, detector: Detector, rounds: int) -> Report:
    observation, system = (burst.y, burst.h, burst.noise_var), framer.system
    if not framer.coded:
        bits = system.to_bits(detector.detect(*observation))
        frames = framer.frames(bits.swapaxes(0, 1)[list(burst.users)], burst.users)
    else:
        active = np.isin(np.arange(system.users), burst.users)
        received = decode_in_rounds(framer.map, detector, *observation, rounds, active)
        frames = received.bits[0, active]
    packets = tuple(checked_packets(framer, burst, frames))
    good, least = {packet.user for packet in packets}, max(burst.snr_db) - _LEAKAGE_DB
    rows = [i for i, user in enumerate(burst.users) if user in good or burst.snr_db[i] > least]
    measured = zip(burst.users, burst.snr_db, burst.frequency_offset, burst.delay, strict=True)
    kept = (each for row, each in enumerate(measured) if row in rows)
    users, snrs_db, offsets, delays = zip(*kept, strict=True)
    response, noise = burst.response[rows], burst.noise_power
    return Report(burst.start, users, snrs_db, offsets, packets, response, delays, noise)


def checked_packets(framer: Framer, arrival: Arrival, frames: NDArray[np.uint8]) -> list[Packet]:
    """Those of `frames` [heard users, bits] whose CRC is good."""
    heard = zip(arrival.users, arrival.snr_db, arrival.frequency_offset, frames, strict=True)
    return [
        Packet(user, *contents, snr_db, offset, arrival.start)
        for user, snr_db, offset, frame in heard
        if (contents := framer.contents(frame))
    ]
