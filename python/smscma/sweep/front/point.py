"""What a sweep has measured at one point."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

from ...channels import ChannelModel
from ...model import System
from ..measurement import Measurement
from ..rows import row_of


def _column(name: str, meaning: str) -> Any:
    return property(lambda point: point._cell(name), doc=meaning)


def _users(name: str, meaning: str) -> Any:
    def each(point: Point) -> tuple[float, ...]:
        columns = (f"{name}_user_{user}" for user in range(point.system.users))
        return tuple(value for value in map(point.measured.get, columns) if value is not None)

    return property(each, doc=meaning)


class Point(Measurement):
    """One experiment at one SNR. Each column of its row is an attribute, such as `per` or `seed`.

    The attributes below are those of `simulate`. A symbol is one use of the channel by all users.
    With a code, bits are information bits, and a frame is one user's codeword. A figure that does
    not apply is None. The fields other than `snr_db` are the sweep's own, and may change.
    """

    symbols = _column("symbols", "The symbols that were sent.")
    bits = _column("bits", "The bits of all users.")
    bit_errors = _column("bit_errors", "The wrong bits.")
    ber = _column("ber", "The bit error rate.")
    ber_low = _column("ber_low", "The lower end of the BER's 95% confidence interval.")
    ber_high = _column("ber_high", "The upper end of that interval; with no errors, a bound.")
    user_ber = _users("ber", "Each user's BER.")
    ser = _column("ser", "The share of users' messages that were wrong.")
    antenna_ber = _column("antenna_ber", "The BER of the bits that pick the antenna.")
    codeword_ber = _column("codeword_ber", "The BER of the bits that pick the codeword.")
    frames = _column("frames", "The frames of all users.")
    frame_errors = _column("frame_errors", "The wrong frames.")
    undetected_errors = _column("undetected_errors", "The wrong frames that passed their check.")
    fer = _column("fer", "The frame error rate.")
    fer_low = _column("fer_low", "The lower end of the FER's 95% confidence interval.")
    fer_high = _column("fer_high", "The upper end of that interval; with no errors, a bound.")
    user_fer = _users("fer", "Each user's FER; empty without a code.")
    gmi = _column("gmi", "The mean of `user_gmi`.")
    user_gmi = _users("gmi", "Each user's achievable rate in bits per symbol, if it was measured.")
    seconds_per_symbol = _column("seconds_per_symbol", "Processor time to detect, and to decode.")

    @classmethod
    def of(cls, measurement: Measurement) -> Point:
        return cls(*(getattr(measurement, field.name) for field in fields(measurement)))

    @property
    def detector(self) -> str:
        """The detector's spelling, or the name of a user's own experiment."""
        return self.experiment.name

    @property
    def fingerprint(self) -> str:
        """A hash of whatever shapes the detector's results and is not in its spelling."""
        return self.experiment.cells[f"{self.experiment.compared.name}_fingerprint"] or ""

    @property
    def system(self) -> System:
        return self._object("system")

    @property
    def channel(self) -> ChannelModel:
        return self._object("channel")

    @property
    def seed(self) -> int:
        return self.experiment.cells["seed"]

    @property
    def code(self) -> str | None:
        """The code's spelling."""
        return self._cell("code")

    @property
    def rounds(self) -> int:
        return self._cell("rounds", 1)

    def _cell(self, name: str, default: Any = None) -> Any:
        """A count, a rate, a setting or a {NAME}. An own experiment may use any name for those."""
        tables = self.measured, self.experiment.cells, self.varied
        return next((cells[name] for cells in tables if name in cells), default)

    def _object(self, name: str) -> Any:
        if name not in self.experiment.objects:
            raise AttributeError(name)
        return self.experiment.objects[name]

    def __getattr__(self, name: str) -> Any:
        if "experiment" in vars(self) and name != "measured":  # pickle asks an empty object
            if (cell := self._cell(name, self)) is not self:
                return cell
            if name not in ("label", "axis") and name in (
                row := row_of(self)
            ):  # `Results` has those
                return row[name]
        raise AttributeError(f"this point has no column {name!r}")

    def __repr__(self) -> str:
        rate = self.experiment.rate_named("ber") or self.experiment.rates[0]
        errors, trials = self.counts.spreads[rate.name].total
        return f"<Point {self.detector} {self.where}: {errors}/{trials} {rate.under}>"
