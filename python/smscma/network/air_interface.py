"""Everything about the air that both ends derive from a network's settings."""

import hashlib
import struct

import numpy as np

from ..burst import BurstLink
from ..burst.format.framing import frame_bits
from ..burst.format.layout import pseudo_random_bits
from ..detectors import Detector
from ..fec import NrLdpcCode
from .control_beacon import ControlBeacon
from .protocol.wire import HEADER_BYTES, ControlFormat
from .schedule import Schedule


class AirInterface:
    """The formats of data, requests and beacons, and the schedule that keeps them apart."""

    def __init__(self, link: BurstLink, terminals: int) -> None:
        self.link = link
        self.control = ControlFormat(terminals, link.system.users)
        self.beacon = ControlBeacon(link, self.control.size, _settings_hash(link, terminals))
        self.schedule = Schedule(link, self.request_link().burst_samples, self.beacon.samples)

    def request_link(self, detector: Detector | None = None) -> BurstLink:
        """The link of the requests: short bursts, coded so that one may survive a collision."""
        link, bits = self.link, frame_bits(HEADER_BYTES)
        return BurstLink(
            link.system,
            HEADER_BYTES,
            detector,
            fft_size=link.fft_size,
            cyclic_prefix=link.cyclic_prefix,
            code=NrLdpcCode(bits, 3 * bits),
            pilot_period=link.pilot_period,
            threads=1,
        )


def _settings_hash(link: BurstLink, terminals: int) -> int:
    """A 24-bit hash of the settings that both ends share. A packet's bits stand for the code."""
    system = link.system
    sizes = terminals, link.payload_bytes, link.fft_size, link.cyclic_prefix, link.reply_delay
    digest = hashlib.sha256(struct.pack(">6I", *sizes, link.pilot_period or 0))
    for array in system.codebook.array / np.sqrt(system.codebook.energy), system.spatial:
        parts = np.stack([array.real, array.imag], axis=-1)
        digest.update(np.rint(1024 * parts).astype(">i4").tobytes())
    payload = np.packbits(pseudo_random_bits("settings", 8 * link.payload_bytes))
    digest.update(np.packbits(link.encode(0, payload, 0)).tobytes())
    return int.from_bytes(digest.digest()[:3], "big")
