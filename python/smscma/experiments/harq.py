"""Throughput and lost packets under hybrid ARQ. A step is one packet of every user."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..channels import Channel, ChannelModel
from ..channels.gains import Gains
from ..fec import Code
from ..fec.factory import built_in_code
from ..fec.nr import MOST_TRANSMISSIONS, TooFewBitsError
from ..link.harq import COMBININGS, VERSIONS, HarqLink, has_versions
from ..measure import Rate
from ..model.randomness import LAST_SYMBOL
from ..settings import check_settings, setting
from .base import max_steps
from .coded import warn_of_split_frames
from .given import Given
from .on_system import CodeSettings, OnSystem, code_of, gains_of, soft_detector_of
from .systems import SystemSettings

_LARGEST_BATCH = 256


def _checked_combining(combining: Any) -> str:
    if (word := str(combining).strip().lower()) not in (*COMBININGS, "auto"):
        raise ValueError(f"combining must be one of {', '.join(COMBININGS)}, got {combining!r}")
    return word


@dataclass(frozen=True)
class HarqSettings:
    attempts: int = setting(int, 4, "the most times that a packet is sent", 1, MOST_TRANSMISSIONS)
    combining: str = setting(
        str,
        "auto",
        "ir sends redundancy versions 0, 2, 3, 1; chase repeats the codeword; none also forgets "
        "earlier attempts; auto is ir for nr: and tb: codes, and else chase",
        metavar="|".join(COMBININGS),
        checker=_checked_combining,
    )

    def __post_init__(self) -> None:
        check_settings(self)


class Harq(OnSystem):
    """The experiment of `smscma harq`. Its Eb/N0 is that of a packet's first attempt."""

    command = "harq"
    groups: ClassVar[Mapping[str, type]] = {
        "system": SystemSettings,
        "channel": ChannelModel,
        "code": CodeSettings,
        "retransmission": HarqSettings,
    }
    follows: ClassVar[Mapping[str, tuple[str, ...]]] = {"combining": ("code",)}
    counters = ("packets", "packet_errors", "undetected_errors", "delivered", "transmissions")
    errors = "packets that were given up or wrongly accepted"
    targets = ("per",)
    length = max_steps(10_000, "packets of each user")

    @property
    def rates(self) -> Sequence[Rate]:
        system = self.system
        uses = math.ceil(self.cells["coded_bits"] / system.bits_per_user) * system.resources
        peak = system.users * self.cells["info_bits"] / uses
        return (
            Rate("per", "packet_errors", "packets"),
            Rate("mean_attempts", "transmissions", "packets", is_error=False),
            Rate("throughput", "delivered", "transmissions", peak, is_error=False),
        )

    @classmethod
    def prepare(cls, given: Given) -> tuple[OnSystem, "_Runner"]:
        settings, gains = given.build(HarqSettings), gains_of(given)
        code, rounds = _code(given, settings.combining), given.build(CodeSettings).rounds
        if (combining := settings.combining) == "auto":
            combining = "ir" if has_versions(code) else "chase"
        parts = gains.system, code, soft_detector_of(given), rounds, settings.attempts, combining
        link = given.once("harq", parts, lambda: HarqLink(*parts))
        resolved = {"combining": combining, "coded_bits": link.slot_bits}
        experiment = cls.of(given, link.detector, code, gains, **resolved)
        return experiment, _Runner(link, gains, experiment.rates)


def _code(given: Given, combining: str) -> Code:
    try:
        code = code_of(given)
    except TooFewBitsError:  # for one attempt, but later versions may make up for it
        if combining not in ("auto", "ir"):
            raise
        code = built_in_code(given.settings["code"], rv=VERSIONS)
    if code is None:
        raise ValueError("harq needs --code, such as tb:160,576 or polar:160,576")
    return code


class _Runner:
    """Runs steps of a `HarqLink`. Each slot starts a fading block, and so gets new fading."""

    numbered = True

    def __init__(self, link: HarqLink, gains: Gains, rates: Sequence[Rate]) -> None:
        symbols, block = link.frame.symbols, gains.model.block_symbols(link.system)
        if block < symbols:
            warn_of_split_frames(gains, symbols)
        elif gains.model.block_length > symbols > 1:  # the rest of the block would go unused
            block = symbols
            gains = Gains(link.system, replace(gains.model, block_length=block), gains.seed)
        self._link, self._gains, self.rates = link, gains, rates
        self._spacing = block * math.ceil(symbols / block)
        self.batch = min(max(link.kept_symbols // symbols, 1), _LARGEST_BATCH)

    def steps(
        self, rngs: Sequence[np.random.Generator], snr_db: float, numbers: range
    ) -> dict[str, NDArray[Any]]:
        link, system = self._link, self._link.system
        starts = self._starts(rngs, numbers)
        shape = link.attempts, system.users, link.whole.info_bits
        packets = np.array([rng.integers(2, size=shape, dtype=np.uint8) for rng in rngs])

        def air(slot: int, steps: NDArray[np.intp], first: int, x: NDArray[np.complex64]) -> Any:
            y = np.empty((*x.shape[:2], *system.y_shape), np.complex64)
            h = np.empty((*x.shape[:2], *system.h_shape), np.complex64)
            channel = Channel.over(self._gains, snr_db)
            for row, start in enumerate(starts[steps, slot] + first):
                if channel.position != start:
                    channel = Channel.over(self._gains, snr_db, start)
                y[row], h[row] = channel(x[row])
            return y.reshape(-1, *system.y_shape), h.reshape(-1, *system.h_shape), channel.noise_var

        attempts, accepted, delivered = link.run(packets.swapaxes(1, 2), air)
        by_user = {
            "packets": np.ones_like(attempts),
            "packet_errors": ~delivered,
            "undetected_errors": accepted & ~delivered,
            "delivered": delivered,
            "transmissions": attempts,
        }
        return {name: counts.sum(axis=1) for name, counts in by_user.items()}

    def _starts(self, rngs: Sequence[np.random.Generator], numbers: range) -> NDArray[np.int64]:
        """The first symbol of each slot [steps, slots], on the channel's clock.

        The same slots of neighbouring steps adjoin, since a user's class draws many gains at once.
        A file's gains repeat, so they are picked at random instead.
        """
        count, slots = LAST_SYMBOL // self._spacing, np.arange(MOST_TRANSMISSIONS)
        if self._gains.period:
            return self._spacing * np.array([rng.integers(count, size=len(slots)) for rng in rngs])
        return self._spacing * (np.add.outer(numbers, count // len(slots) * slots) % count)
