"""What a sweep has measured at one point."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..channels import ChannelModel
from ..link.gmi import user_rates
from ..link.trial import Score
from ..model import System
from .engine.stopping import Limits
from .interval import ber_interval, fer_interval
from .scenario import SNR_DECIMALS, Scenario
from .spelling import Spelt, Value


@dataclass(frozen=True, repr=False)
class Point:
    """One detector at one SNR. A symbol is one use of the channel by all users.

    With a code, bits are information bits, and a frame is one user's codeword. A figure that does
    not apply is None. The fields from `scenario` on are the sweep's own, and may change.
    """

    detector: str
    snr_db: float
    scenario: Scenario
    limits: Limits
    score: Score
    fingerprint: str = ""  # of what the detector's spelling leaves open
    spelt: Spelt = field(default_factory=Spelt)  # the detector
    grid: tuple[str, ...] = ()  # the names that its file varies
    notes: Mapping[str, str] = field(default_factory=dict)  # columns that a user has added

    @property
    def key(self) -> tuple[Any, ...]:
        """A file has one row for each."""
        return self.scenario.key, self.detector, self.snr_db

    @property
    def system(self) -> System:
        return self.scenario.system

    @property
    def channel(self) -> ChannelModel:
        return self.scenario.channel

    @property
    def seed(self) -> int:
        return self.scenario.trial.seed

    @property
    def code(self) -> str | None:
        """The spelling."""
        return self.scenario.trial.code

    @property
    def rounds(self) -> int:
        return self.scenario.trial.rounds

    @property
    def family(self) -> str:
        """The detector as it was typed, if that has a {NAME}."""
        return self.spelt.templates.get("detector", self.detector)

    @cached_property
    def varied(self) -> dict[str, Value]:
        """Its place in a grid. A name on which it does not depend is left out."""
        scenario = self.scenario
        known = {**scenario.cells, **scenario.spelt.templates}
        known |= {**scenario.spelt.values, **self.spelt.values}
        return {n: "none" if known[n] is None else known[n] for n in self.grid if n in known}

    @property
    def ebn0_db(self) -> float:
        return round(self.snr_db - self.scenario.snr_over_ebn0_db, SNR_DECIMALS - 1) + 0.0

    @property
    def symbols(self) -> int:
        return self.score.stop * self.scenario.step_symbols

    @property
    def bits(self) -> int:
        return self.score.stop * self.score.step_bits

    @property
    def bit_errors(self) -> int:
        return self.score.tally.bit_errors

    @property
    def ber(self) -> float:
        return self.score.rate

    @property
    def ber_low(self) -> float:
        """The lower end of a 95% confidence interval."""
        return self._ber_interval[0]

    @property
    def ber_high(self) -> float:
        """The upper end; with no errors, a bound."""
        return self._ber_interval[1]

    @property
    def user_ber(self) -> tuple[float, ...]:
        bits = self.bits // self.system.users
        return tuple(errors / bits for errors in self.score.tally.user_errors)

    @property
    def frames(self) -> int | None:
        return self._words if self.code else None

    @property
    def frame_errors(self) -> int | None:
        return self.score.tally.word_errors if self.code else None

    @property
    def fer(self) -> float | None:
        return self.score.tally.word_errors / self._words if self.code else None

    @property
    def fer_low(self) -> float | None:
        return self._fer_interval[0] if self.code else None

    @property
    def fer_high(self) -> float | None:
        return self._fer_interval[1] if self.code else None

    @property
    def ser(self) -> float | None:
        """The share of users' messages that were wrong."""
        return self._share(self.score.tally.word_errors, 1)

    @property
    def antenna_ber(self) -> float | None:
        """Of the bits that pick the antenna."""
        return self._share(self.score.tally.antenna_errors, self.system.antenna_bits)

    @property
    def codeword_ber(self) -> float | None:
        """Of the bits that pick the codeword."""
        errors = self.bit_errors - self.score.tally.antenna_errors
        return self._share(errors, self.system.bits_per_user - self.system.antenna_bits)

    @cached_property
    def user_gmi(self) -> tuple[float, ...]:
        """Each user's achievable rate in bits per symbol; empty where it was not measured."""
        return user_rates(self.score.losses, self.symbols, self.system.bits_per_user)

    @property
    def gmi(self) -> float | None:
        """The mean of `user_gmi`."""
        return sum(self.user_gmi) / len(self.user_gmi) if self.user_gmi else None

    @property
    def seconds_per_symbol(self) -> float:
        """Processor time for the hard decisions, or with a code for detection and decoding."""
        return self.score.seconds / self.symbols

    @property
    def complete(self) -> bool:
        """Whether the point reached its error target or its symbol limit."""
        return self.limits.reached(self.score)

    @property
    def passes(self) -> float:
        """Through an array of gains; 0 where the gains never repeat."""
        period = self.scenario.facts.channel_period
        return self.symbols / period if period else 0

    @property
    def _words(self) -> int:
        return self.score.stop * self.system.users

    @cached_property
    def _ber_interval(self) -> tuple[float, float]:
        return ber_interval(self.score.tally, self.score.step_bits, self.passes)

    @cached_property
    def _fer_interval(self) -> tuple[float, float]:
        return fer_interval(self.score.tally, self.passes)

    def _share(self, errors: int, per_message: int) -> float | None:
        return errors / (self._words * per_message) if per_message and not self.code else None

    def __repr__(self) -> str:
        place = "".join(f", {name} = {value}" for name, value in self.varied.items())
        counts = f"{self.bit_errors}/{self.bits} bits"
        return f"<Point {self.detector} at {self.snr_db:g} dB{place}: {counts}>"
