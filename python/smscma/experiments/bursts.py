"""The burst link's packet error rate. A step is one burst of every user, through a new channel."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import field, fields, make_dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ..burst import BurstLink, BurstReceiver, Multipath
from ..burst.format.coding import fitted
from ..burst.format.framing import frame_bits
from ..fec import as_code
from ..measure import Rate
from .base import max_steps
from .given import Given
from .on_system import CodeSettings, OnSystem, detector_of
from .systems import SystemSettings, system_of

_RATES = (Rate("per", "packet_errors", "packets"),)


def _settings_but(holder: type, *others: str) -> type:
    """A dataclass of the settings that `holder` declares, without those that a sweep has anyway."""
    kept = (each for each in fields(holder) if each.metadata and each.name not in others)
    copies = [(f.name, f.type, field(default=f.default, metadata=f.metadata)) for f in kept]
    return make_dataclass(holder.__name__, copies)


_LINK = _settings_but(BurstLink, "detector")
_AIR = _settings_but(Multipath, "snr_db", "seed")


class PacketErrors(OnSystem):
    """A packet is `missed` if its burst is not found or its user not heard; else its CRC failed.

    Eb/N0 counts the code's rate, but neither the pilots nor the frame's header.
    """

    command = "per"
    groups: ClassVar[Mapping[str, type]] = {
        "system": SystemSettings,
        "bursts": _LINK,
        "channel, drawn anew for each burst": _AIR,
    }
    parts: ClassVar[Mapping[str, str]] = {"detector": "detector", "code": "code"}
    counters = ("packets", "packet_errors", "missed", "crc_failures")
    errors = "lost packets"
    targets = ("per",)
    length = max_steps(2_000, "bursts")
    usual_detector = "mpa:5"

    @property
    def rates(self) -> Sequence[Rate]:
        return _RATES

    @classmethod
    def prepare(cls, given: Given) -> tuple[OnSystem, "_Runner"]:
        settings, detector = {"threads": 1} | given.chosen(_LINK), detector_of(given)
        size = cls.settings()["payload_bytes"].check(given.build(_LINK).payload_bytes)
        typed = given.build(CodeSettings).code
        chosen = fitted(typed, frame_bits(size))
        code = None if chosen is None else given.once("code", [chosen], lambda: as_code(chosen))
        link = BurstLink(system_of(given), detector=detector, **settings | {"code": code})
        Multipath(link, **given.chosen(_AIR))  # checks the settings against each other
        # A rate is stored as it was typed, since it stands for another code with each payload.
        spelling = {} if chosen is typed else {"code": typed}
        return cls.of(given, detector, code, **spelling), _Runner(link, given.chosen(_AIR))


class _Runner:
    rates = _RATES
    batch = 32

    def __init__(self, link: BurstLink, air: dict[str, Any]) -> None:
        self._link, self._air = link, air
        channel = Multipath(link, **air)
        slowest = 1e-6 * (channel.user_clock_ppm - channel.clock_ppm) * link.burst_samples
        self._tail = math.ceil(max(channel.user_delays, default=0) + max(slowest, 0))

    @cached_property
    def _receiver(self) -> BurstReceiver:
        return self._link.receiver()

    def step(self, rng: np.random.Generator, snr_db: float) -> dict[str, int]:
        link, users = self._link, self._link.system.users
        channel = Multipath(link, snr_db, rng, **self._air)
        payloads = [
            row.tobytes()
            for row in rng.integers(256, size=(users, link.payload_bytes), dtype=np.uint8)
        ]
        sent = link.transmit(payloads, sequence=0)
        samples = channel(np.pad(sent, ((0, 0), (0, 0), (0, self._tail))) if self._tail else sent)
        reports = self._receiver.reports(samples) + self._receiver.flush_reports()
        heard = {user for report in reports for user in report.users}
        packets = (packet for report in reports for packet in report.packets)
        good = {packet.user for packet in packets if packet.payload == payloads[packet.user]}
        return {
            "packets": users,
            "packet_errors": users - len(good),
            "missed": users - len(heard),
            "crc_failures": len(heard) - len(good),
        }
