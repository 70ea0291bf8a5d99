"""The frame and bit error rates of a coded link. A step is a frame of every user."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..channels.gains import Gains
from ..files.row import Row
from ..link.coded import CodedLink
from ..link.errors import Errors
from ..link.traffic import CodedTraffic, Draw
from ..measure import Counts, Rate
from ..measure.counts import Pair
from .base import interval_text, rate_columns, rate_text
from .given import Given
from .links import BER, Link, LinkTrial, MeasureSettings, by_user
from .on_system import CodeSettings, code_of, gains_of, soft_detector_of

FER = Rate("fer", "frame_errors", "frames")


class Coded(Link):
    counters = ("bits", "bit_errors", "frames", "frame_errors", "undetected_errors")
    rates = (FER, BER)

    @property
    def word_bits(self) -> int:
        return self.cells["info_bits"]

    @property
    def step_length(self) -> int:
        return -(-self.cells["coded_bits"] // self.system.bits_per_user)

    @classmethod
    def prepare(cls, given: Given) -> tuple[Link, tuple[Gains, CodedLink]]:
        gains, code, rounds = gains_of(given), code_of(given), given.build(CodeSettings).rounds
        assert code is not None
        asked_rate = given.build(MeasureSettings).code_rate
        if asked_rate != 1 and not math.isclose(asked_rate, code.rate, rel_tol=1e-9):
            raise ValueError(f"{code.spelling} has its own rate: leave code_rate out")
        parts = gains.system, code, soft_detector_of(given), rounds
        link = given.once("link", parts, lambda: CodedLink(*parts))
        warn_of_split_frames(gains, link.symbols)
        return cls.of(given, link.detector, code, gains, code_rate=code.rate), (gains, link)

    def trial(self, runners: Sequence[tuple[Gains, CodedLink]]) -> LinkTrial:
        return _CodedTrial(self, runners[0][0], [link for _, link in runners])

    def _measured_words(self, counts: Counts) -> dict[str, Any]:
        sums = counts.sums
        each = sums["user_word_errors"] or [None] * self.system.users
        return {
            "frames": sums["frames"],
            "frame_errors": sums["frame_errors"],
            **rate_columns(FER, counts, self.passes(counts)),
            "undetected_errors": sums["undetected_errors"],
            **by_user("fer", [errors and errors / counts.stop for errors in each]),
        }

    def bookkeeping(self, counts: Counts) -> dict[str, Any]:
        spread = counts.spreads["fer"]
        return {
            **super().bookkeeping(counts),
            "block_frame_error_squares": spread.over_squares,
            "open_block_frame_errors": spread.open.over,
            **by_user("frame_errors", counts.sums["user_word_errors"] or ()),
        }

    def counted(self, row: Row) -> Counts:
        counts, users = super().counted(row), self.system.users
        bit_errors, frames = counts.sums["bit_errors"], counts.stop * users
        errors = row.whole("frame_errors", min(bit_errors, frames), min(bit_errors, 1))
        columns = "block_frame_error_squares", "open_block_frame_errors"
        bad_blocks = counts.spreads["ber"].bad_blocks
        spread = self._spread(row, columns, Pair(errors, frames), counts.stop, bad_blocks)

        def if_stored(column: str) -> int | None:
            """Version 0.1 counted neither of these, so they stay unknown in its rows."""
            return row.whole(column, errors) if row.has(column) and row.text(column) else None

        each = tuple(if_stored(f"frame_errors_user_{user}") for user in range(users))
        more = {
            "frames": frames,
            "frame_errors": errors,
            "undetected_errors": if_stored("undetected_errors"),
            "user_word_errors": None if None in each else each,
        }
        return replace(
            counts, sums={**counts.sums, **more}, spreads={"fer": spread, **counts.spreads}
        )

    def summary(self, measured: Mapping[str, Any]) -> dict[str, Any]:
        return super().summary(measured) | {
            "95% interval": None,
            "frames": measured["frames"],
            "frame errors": measured["frame_errors"],
            "FER": rate_text(FER, measured["fer"]),
            "its 95% interval": interval_text(FER, measured),
        }


def warn_of_split_frames(gains: Gains, frame_symbols: int) -> None:
    """TDL fading starts afresh in each block, which no real channel does in mid-packet."""
    block = gains.model.block_symbols(gains.system)
    if gains.model.is_tdl and block % frame_symbols:
        warnings.warn(
            f"TDL fading starts afresh every {block} symbols, and a frame takes {frame_symbols}, "
            "so frames get new fades in mid-packet and the FER comes out too low: "
            f"--block-length {frame_symbols} gives one fade for each frame",
            stacklevel=1,
        )


class _CodedTrial(LinkTrial):
    least = 1

    def __init__(self, experiment: Coded, gains: Gains, links: Sequence[CodedLink]) -> None:
        detectors = [link.detector for link in links]
        super().__init__(experiment, CodedTraffic(gains, links[0]), detectors)
        self._links = links

    def _receive(self, entrant: int, draw: Draw) -> Any:
        return self._links[entrant].decode_checked(draw.y, draw.h, draw.noise_var)

    def _count(self, draw: Draw, answer: Any) -> tuple[Errors, dict[str, Any], dict[str, Any]]:
        bits, passed = answer
        errors = Errors.of_bits(draw.data, bits)
        frames = np.full(errors.steps, errors.users)
        by_step = {"frames": frames, "frame_errors": errors.words_by_step()}
        return errors, by_step, {"undetected_errors": int(passed.take(errors.places).sum())}
