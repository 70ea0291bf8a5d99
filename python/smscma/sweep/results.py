"""What a sweep has measured."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from ..channels import ChannelModel
from ..model import System
from .gmi import user_rates
from .interval import ber_interval
from .scenario import SNR_DECIMALS, Scenario
from .stopping import Limits
from .tally import Tally


@dataclass(frozen=True, repr=False)
class Point:
    """One detector at one SNR. A symbol is one use of the channel by all users.

    The fields with an underscore are for the other modules of this package.
    """

    detector: str
    snr_db: float
    _scenario: Scenario
    _limits: Limits
    _tally: Tally
    _fingerprint: str = ""  # of what the detector's spelling leaves open
    _versions: frozenset[str] = frozenset()
    _simd: frozenset[str] = frozenset()
    _notes: Mapping[str, str] = field(default_factory=dict)  # columns that a user has added

    @property
    def ebn0_db(self) -> float:
        return round(self.snr_db - self._scenario.snr_over_ebn0_db, SNR_DECIMALS - 1) + 0.0

    @property
    def symbols(self) -> int:
        return self._tally.stop

    @property
    def bits(self) -> int:
        return self.symbols * self._scenario.bits_per_symbol

    @property
    def bit_errors(self) -> int:
        return self._tally.bit_errors

    @property
    def ber(self) -> float:
        return self.bit_errors / self.bits

    @property
    def ber_low(self) -> float:
        """The lower end of a 95% confidence interval."""
        return self._interval[0]

    @property
    def ber_high(self) -> float:
        """The upper end; with no errors, a bound."""
        return self._interval[1]

    @property
    def ser(self) -> float:
        """The share of users' messages that were wrong."""
        return self._tally.message_errors / (self.symbols * self._scenario.system.users)

    @property
    def user_ber(self) -> tuple[float, ...]:
        bits = self.symbols * self._scenario.system.bits_per_user
        return tuple(errors / bits for errors in self._tally.user_errors)

    @property
    def antenna_ber(self) -> float | None:
        """None where no bit picks the antenna."""
        return self._share(self._tally.antenna_errors, self._scenario.system.antenna_bits)

    @property
    def codeword_ber(self) -> float | None:
        """None where no bit picks the codeword."""
        system, errors = self._scenario.system, self.bit_errors - self._tally.antenna_errors
        return self._share(errors, system.bits_per_user - system.antenna_bits)

    @cached_property
    def user_gmi(self) -> tuple[float, ...]:
        """Each user's achievable rate in bits per symbol; empty where it was not measured."""
        return user_rates(self._tally.losses, self.symbols, self._scenario.system.bits_per_user)

    @property
    def gmi(self) -> float | None:
        """The mean of `user_gmi`."""
        return sum(self.user_gmi) / len(self.user_gmi) if self.user_gmi else None

    @property
    def seconds_per_symbol(self) -> float:
        """One worker's time for the hard decisions."""
        return self._tally.seconds / self.symbols

    @property
    def complete(self) -> bool:
        """Whether the point reached its error target or its symbol limit."""
        return self._limits.reached(self._tally, self._scenario.channel.block_length)

    @cached_property
    def _interval(self) -> tuple[float, float]:
        scenario = self._scenario
        return ber_interval(self._tally, scenario.bits_per_symbol, scenario.channel.block_length)

    def _share(self, errors: int, bits_per_user: int) -> float | None:
        bits = self.symbols * self._scenario.system.users * bits_per_user
        return errors / bits if bits else None

    def __repr__(self) -> str:
        return f"<Point {self.detector} at {self.snr_db:g} dB: {self.bit_errors}/{self.bits} bits>"


@dataclass(frozen=True, repr=False)
class Results:
    """Points, by detector and then by rising SNR, and what is needed to run them again."""

    _scenario: Scenario
    points: tuple[Point, ...]
    label: str = ""
    axis: str = "snr_db"  # or "ebn0_db": how the points were asked for

    @property
    def system(self) -> System:
        return self._scenario.system

    @property
    def channel(self) -> ChannelModel:
        return self._scenario.channel

    @property
    def seed(self) -> int:
        return self._scenario.seed

    @property
    def detectors(self) -> list[str]:
        return list(dict.fromkeys(point.detector for point in self.points))

    def curve(self, detector: str) -> list[Point]:
        """The points of the detector with this spelling, or with this name if only one has it."""
        named = [name for name in self.detectors if name.partition(":")[0] == detector]
        spelling = named[0] if len(named) == 1 else detector
        if detector not in self.detectors and len(named) != 1:
            raise ValueError(f"expected one of {', '.join(self.detectors)}, got {detector!r}")
        return [point for point in self.points if point.detector == spelling]

    def rows(self) -> list[dict[str, object]]:
        """The rows of the result file, as for `pandas.DataFrame`."""
        from .columns import to_rows

        return to_rows(self)

    def __iter__(self) -> Iterator[Point]:
        return iter(self.points)

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        return f"<Results: {len(self)} points of {', '.join(self.detectors)}>"
