"""Grant-free access: a step is one slot, whose receiver must find out who has sent."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, ClassVar

import numpy as np

from .. import checks
from ..access import AccessChannel, AccessLink
from ..access.detection import AUTOMATIC, for_one_sender
from ..access.layout import MOST_SENDERS, SlotSettings
from ..access.link import NOT_FOR_SLOTS, USUAL_ROUNDS
from ..channels import ChannelModel
from ..channels.model import FADINGS
from ..detectors import Detector
from ..fec import as_code
from ..link.rounds import MOST_ROUNDS
from ..measure import Rate
from ..settings import Setting, check_settings, setting, settings_of
from .base import Experiment, max_steps
from .given import Given
from .on_system import CodeSettings, OnSystem, channel_of
from .systems import SystemSettings, system_of

_KNOWLEDGE = ("none", "senders", "gains")


def _checked_senders(given: Any) -> float:
    senders = checks.real("senders", given, 0, MOST_SENDERS)
    if senders > 1 and not senders.is_integer():
        raise ValueError(f"senders must be a whole number, or a probability under 1, got {given}")
    return int(senders) if senders.is_integer() else senders


def _checked_known(given: Any) -> str:
    if given not in _KNOWLEDGE:
        raise ValueError(f"known must be one of {', '.join(_KNOWLEDGE)}, got {given!r}")
    return given


@dataclass(frozen=True)
class SlotCode:
    """A slot's code. Unlike other experiments, this one has a code by default, and many rounds."""

    code: Any = setting(
        str,
        "polar:160,576:crc=16",
        "one with a check: polar:K,N, tb:K,N, nr:K,N, ldpc:FILE or file.py:Class",
        metavar="SPELLING",
        checker=settings_of(CodeSettings)[0].checker,
    )
    rounds: int = setting(int, USUAL_ROUNDS, "of detection and decoding, at most", 1, MOST_ROUNDS)

    def __post_init__(self) -> None:
        check_settings(self)
        if self.code is None:
            raise ValueError("code is needed: its check tells a packet from noise")


@dataclass(frozen=True)
class Load:
    """Who sends in a slot, and how much of that the receiver is told."""

    senders: float = setting(
        float,
        6,
        "in each slot; under 1, the probability that each device sends",
        metavar="K",
        checker=_checked_senders,
        writer=_checked_senders,
    )
    unsourced: bool = setting(
        bool, False, "senders draw their numbers, which count as log2(devices) bits of a packet"
    )
    known: str = setting(
        str,
        "none",
        "what the receiver is told, for comparison: none, senders, or gains (and senders)",
        metavar="WHAT",
        checker=_checked_known,
    )

    def __post_init__(self) -> None:
        check_settings(self)

    def check(self, devices: int) -> None:
        """Refuses a load that so many devices cannot make."""
        if self.senders > devices and not self.unsourced:
            raise ValueError(f"senders is limited to the {devices} devices, got {self.senders}")
        mean = self.senders * devices
        if self.senders < 1 and min(mean + 6 * math.sqrt(mean), devices) > MOST_SENDERS:
            raise ValueError(
                f"senders: with the probability {self.senders:g} for each of {devices} devices, "
                f"a slot could pass the limit of {MOST_SENDERS}"
            )


class SlotRunner:
    """Sends, receives and counts one slot. A lost packet is `missed` if its device is not found."""

    batch = 4

    def __init__(self, link: AccessLink, load: Load) -> None:
        self._link, self._load = link, load
        self.rates = _rates(1)

    def step(self, rng: np.random.Generator, snr_db: float) -> dict[str, int]:
        link, load = self._link, self._load
        air = AccessChannel(link, snr_db, seed=int(rng.integers(2**63)))
        count = load.senders if load.senders >= 1 else rng.binomial(link.devices, load.senders)
        devices = rng.choice(link.devices, min(int(count), MOST_SENDERS), replace=load.unsourced)
        bits = rng.integers(2, size=(len(devices), link.code.info_bits), dtype=np.uint8)
        y = air(devices, link.transmit(devices, bits))
        senders = None if load.known == "none" else devices
        report = link.examine(
            y, air.noise_var, senders, air.gains() if load.known == "gains" else None
        )
        sent = list(zip(devices.tolist(), map(bytes, bits), strict=True))
        received = set(zip(report.devices.tolist(), map(bytes, report.bits), strict=True))
        delivered = sum(packet in received for packet in sent)
        return {
            "packets": len(sent),
            "packet_errors": len(sent) - delivered,
            "missed": int(np.isin(devices, report.found, invert=True).sum()),
            "false_packets": len(received.difference(sent)),
            "delivered": delivered,
            "uses": link.uses,
        }


class _Automatic(Detector):
    """Stands for the link's own choice of detector in a result file."""

    spelling = AUTOMATIC


class GrantFree(OnSystem):
    """The experiment of `smscma access`, which counts the packets that slots lose."""

    command = "access"
    groups: ClassVar[Mapping[str, type]] = {
        "senders": Load,
        "slot": SlotSettings,
        "system": SystemSettings,
        "code": SlotCode,
        "channel": ChannelModel,
    }
    facts: ClassVar[Sequence[Setting]] = (
        Setting("slot_uses", int, None, "the length of a slot", 1),
        *OnSystem.facts,
    )
    counters = "packets", "packet_errors", "missed", "false_packets", "delivered", "uses"
    errors, targets = "lost packets", ("per",)
    length, stride = max_steps(1000, "slots"), 4
    usual_detector = AUTOMATIC

    @property
    def rates(self) -> Sequence[Rate]:
        return _rates(self._packet_bits)

    @property
    def snr_over_ebn0_db(self) -> float:
        return 10 * math.log10(self._packet_bits / self.cells["slot_uses"])

    @property
    def _packet_bits(self) -> float:
        return self.cells["info_bits"] + self.cells["unsourced"] * math.log2(self.cells["devices"])

    @classmethod
    def prepare(cls, given: Given) -> tuple[Experiment, SlotRunner]:
        system, load, coding = system_of(given), given.build(Load), given.build(SlotCode)
        code = given.once("code", [coding.code], lambda: as_code(coding.code))
        link = AccessLink(
            system,
            code,
            channel=channel_of(given),
            detector=given.settings["detector"],
            rounds=coding.rounds,
            **given.chosen(SlotSettings),
        )
        load.check(link.devices)
        is_automatic = link.detector == AUTOMATIC
        detector = _Automatic(system) if is_automatic else for_one_sender(system, link.detector)
        return cls.of(given, detector, code, slot_uses=link.uses), SlotRunner(link, load)

    @classmethod
    @cache
    def settings(cls) -> dict[str, Setting]:
        """The help offers only the channels that a slot takes. `AccessLink` refuses the others."""
        usual = super().settings()
        return usual | {
            "fading": replace(usual["fading"], help=", ".join(FADINGS)),
            "subcarriers": replace(usual["subcarriers"], help="TDL: the uses in an OFDM symbol"),
            **{name: replace(usual[name], listed=False) for name in NOT_FOR_SLOTS},
        }

    @classmethod
    def default_compared(cls, given: Given) -> Sequence[Any]:
        return [AUTOMATIC]

    @classmethod
    def unused(cls, settings: Mapping[str, Any]) -> Collection[str]:
        return set(super().unused(settings)) - {"rounds"}

    def summary(self, measured: Mapping[str, Any]) -> dict[str, Any]:
        line = super().summary(measured)
        return {
            heading: cell for heading, cell in line.items() if heading not in ("delivered", "uses")
        }


def _rates(packet_bits: float) -> tuple[Rate, Rate]:
    throughput = Rate("throughput", "delivered", "uses", packet_bits, is_error=False)
    return Rate("per", "packet_errors", "packets"), throughput
