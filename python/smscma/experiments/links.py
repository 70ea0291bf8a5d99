"""What `smscma ber` counts with a code and without one: wrong bits and words, and the GMI."""

from __future__ import annotations

import math
import time
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ..channels import ChannelModel
from ..detectors import Detector
from ..detectors.registry import soft_names
from ..files.row import Row
from ..link.errors import Errors
from ..link.gmi import SCALES, sum_losses, user_rates
from ..link.traffic import Draw, Traffic
from ..measure import Counts, Rate, Spread
from ..measure.counts import Pair
from ..model.randomness import LAST_SYMBOL
from ..settings import Setting, check_settings, setting
from .base import interval_text, rate_columns, rate_text
from .on_system import CodeSettings, OnSystem
from .steps import stamped
from .systems import SystemSettings

BER = Rate("ber", "bit_errors", "bits", hopeless=0.5)
_FADES_PER_BLOCK = 8
_FEWEST_ERRORS = 10  # at a target rate; fewer hardly show that a curve got there


@dataclass(frozen=True)
class MeasureSettings:
    code_rate: float = setting(
        float, 1.0, "for Eb/N0 without a code, such as 1/2", 1e-6, 1, metavar="R"
    )
    with_gmi: bool = setting(
        bool, False, "also measure each user's achievable rate, from LLRs", flags=("--gmi",)
    )

    def __post_init__(self) -> None:
        check_settings(self)


def independent_steps(step_symbols: int, fade_symbols: int) -> int:
    """The steps in a block that fails independently of the others, under block fading.

    Where steps and fades seldom end together, a block spans at least eight fades. It then shares
    at most one with the next, which hides at most about 4% of the variance.
    """
    aligned = math.lcm(step_symbols, fade_symbols) // step_symbols
    return min(aligned, -(-_FADES_PER_BLOCK * fade_symbols // step_symbols))


class Link(OnSystem):
    """In a step every user sends one word: a symbol's message, or a code's frame.

    The columns are those that result files have had since their first version.
    """

    command = "ber"
    groups: ClassVar[Mapping[str, type]] = {
        "system": SystemSettings,
        "channel": ChannelModel,
        "code": CodeSettings,
        "what is measured": MeasureSettings,
    }
    errors = "bit errors, or with a code frame errors"
    targets = ("ber", "fer")
    length = Setting(
        "max_symbols", int, 1_000_000, "or at this many symbols, rounded up to whole frames", 1
    )

    @property
    def word_bits(self) -> int:
        """One user's bits of data in a step."""
        raise NotImplementedError

    @property
    def block(self) -> int:
        return independent_steps(self.step_length, self.channel.block_symbols(self.system))

    @property
    def snr_over_ebn0_db(self) -> float:
        return 10 * math.log10(self.system.bits_per_user * self.cells["code_rate"])

    @classmethod
    def unused(cls, settings: Mapping[str, Any]) -> Collection[str]:
        has_own_rate = settings.get("code") is not None
        return {*super().unused(settings), *(["code_rate"] if has_own_rate else [])}

    def no_counts(self) -> Counts:
        zeros = (0,) * self.system.users
        sums = {"user_errors": zeros, "user_word_errors": zeros, "losses": ()}
        counts = super().no_counts()
        return replace(counts, sums={**counts.sums, **sums}, block=self.block)

    def passes(self, counts: Counts) -> float:
        """How often a point has run through a file of gains, or 0 where gains never repeat."""
        period = self.cells["channel_period"]
        return counts.stop * self.step_length / period if period else 0

    def caveat(self, counts: Counts) -> str:
        if self.passes(counts) <= 1:
            return ""
        return (
            f"the gains of {self.channel.fading} repeat after {self.cells['channel_period']:,} "
            f"symbols, and a point ran for {counts.stop * self.step_length:,}: the repeats do not "
            "narrow its interval"
        )

    def target_caveat(self, rate: str, target: float, min_errors: int, steps: int) -> str:
        expected = target * steps * self.system.users * (self.word_bits if rate == "ber" else 1)
        if expected >= min(min_errors or _FEWEST_ERRORS, _FEWEST_ERRORS):
            return ""
        symbols = steps * self.step_length
        return (
            f"{symbols:,} symbols cannot show a {rate.upper()} of {target:g}, where they hold "
            f"about {expected:.2g} errors: for 100, raise --max-symbols (max_symbols) to "
            f"{100 * symbols / expected:.1e}, or raise --target-{rate}"
        )

    def measured(self, counts: Counts) -> dict[str, Any]:
        """A subclass fills in the empty columns that apply to it."""
        sums, symbols = counts.sums, counts.stop * self.step_length
        user_bits = max(counts.stop, 1) * self.word_bits
        columns = {"symbols": symbols, "bits": sums["bits"], "bit_errors": sums["bit_errors"]}
        columns |= rate_columns(BER, counts, self.passes(counts))
        columns |= dict.fromkeys(("ebn0_db", "ser", "antenna_ber", "codeword_ber"))
        columns["seconds_per_symbol"] = counts.seconds / max(symbols, 1)
        columns |= self._measured_words(counts)
        columns["complete"] = None
        columns |= by_user("ber", [errors / user_bits for errors in sums["user_errors"]])
        if self.cells["with_gmi"]:
            rates = user_rates(sums["losses"], symbols, self.system.bits_per_user)
            columns["gmi"] = sum(rates) / len(rates) if rates else None
            columns |= by_user("gmi", rates or [None] * self.system.users)
        return columns

    def _measured_words(self, counts: Counts) -> dict[str, Any]:
        raise NotImplementedError

    def bookkeeping(self, counts: Counts) -> dict[str, Any]:
        spread = counts.spreads["ber"]
        columns = {
            "blocks_with_errors": spread.bad_blocks,
            "block_error_squares": spread.over_squares,
            "open_block_errors": spread.open.over,
            **by_user("bit_errors", counts.sums["user_errors"]),
        }
        gmi = {"gmi_sums": str(list(counts.sums["losses"]))}
        return columns | gmi if self.cells["with_gmi"] else columns

    def counted(self, row: Row) -> Counts:
        users, length = self.system.users, self.step_length
        steps = -(-row.whole("symbols", LAST_SYMBOL + length - 1, 1) // length)
        user_bits = steps * self.word_bits
        each = tuple(row.whole(f"bit_errors_user_{user}", user_bits) for user in range(users))
        errors = sum(each)
        sums: dict[str, Any] = {"bits": user_bits * users, "bit_errors": errors}
        for column, total in {"symbols": steps * length, **sums}.items():
            if (stated := row.whole(column)) != total:
                raise row.error(f"{column} is {stated}, but the other counts make it {total}")
        losses = _losses(row, users) if self.cells["with_gmi"] else ()
        bad = row.whole("blocks_with_errors", min(errors, -(-steps // self.block)), min(errors, 1))
        columns = "block_error_squares", "open_block_errors"
        spread = self._spread(row, columns, Pair(errors, sums["bits"]), steps, bad)
        seconds = abs(row.real("seconds_per_symbol", 1e9)) * steps * length
        sums |= {"user_errors": each, "losses": losses}
        return Counts(0, steps, sums, {"ber": spread}, self.block, seconds)

    def _spread(
        self, row: Row, columns: tuple[str, str], total: Pair, steps: int, bad_blocks: int
    ) -> Spread:
        """All steps hold equally many trials, so two columns give all of a rate's sums."""
        errors, per_step = total.over, total.under // steps
        whole, rest = divmod(steps, self.block)
        squares = row.whole(columns[0], errors**2, errors)
        last = row.whole(columns[1], errors if rest else 0)
        products = per_step * (self.block * (errors - last) + rest * last)
        sizes = per_step**2 * (whole * self.block**2 + rest**2)
        return Spread(total, squares, products, sizes, bad_blocks, open=Pair(last, rest * per_step))

    def summary(self, measured: Mapping[str, Any]) -> dict[str, Any]:
        gmi = measured.get("gmi")
        return {
            "symbols": measured["symbols"],
            "bit errors": measured["bit_errors"],
            "BER": rate_text(BER, measured["ber"]),
            "95% interval": interval_text(BER, measured),
            **dict.fromkeys(("frames", "frame errors", "FER", "its 95% interval")),
            "µs/symbol": f"{measured['seconds_per_symbol'] * 1e6:.2f}",
            "GMI/user": None if gmi is None else f"{gmi:.3f}",
        }


def by_user(name: str, values: Iterable[Any]) -> dict[str, Any]:
    return {f"{name}_user_{user}": value for user, value in enumerate(values)}


def _losses(row: Row, users: int) -> tuple[int, ...]:
    sums, count = row.json("gmi_sums"), users * len(SCALES)
    if len(sums) not in (0, count) or not all(type(n) is int and 0 <= n < 2**128 for n in sums):
        raise row.error(f"gmi_sums must hold {count} whole numbers")
    return tuple(sums)


class LinkTrial:
    """The engine's trial: every detector gets the same draws of `traffic`."""

    least: int

    def __init__(self, link: Link, traffic: Traffic, detectors: Sequence[Detector]) -> None:
        self._traffic, self._detectors = traffic, detectors
        self._rates, self._block, self._word_bits = link.rates, link.block, link.word_bits
        self._gmi = link.cells["with_gmi"]
        self.stride, self.batch = link.stride, traffic.batch
        if self._gmi and not any(detector.soft for detector in detectors):
            raise ValueError(f"gmi needs a detector that gives LLRs: {soft_names()}")

    def draws(self, snr_db: float, batches: Iterable[range]) -> Iterator[Draw]:
        return self._traffic.draws(snr_db, batches)

    def score(self, entrant: int, draw: Draw) -> Counts:
        began = time.thread_time()
        answer = self._receive(entrant, draw)
        seconds = time.thread_time() - began
        errors, by_step, sums = self._count(draw, answer)
        tally, detector = errors.tally(), self._detectors[entrant]
        by_step["bit_errors"] = errors.by_step()
        by_step["bits"] = np.full(errors.steps, errors.users * self._word_bits)
        sums |= {"user_errors": tally.user_errors, "user_word_errors": tally.user_word_errors}
        sums["losses"] = ()
        if self._gmi and detector.soft:
            llrs = detector.llrs(draw.y, draw.h, draw.noise_var)
            sums["losses"] = sum_losses(llrs, detector.system.to_bits(draw.messages))
        return stamped(Counts.of(draw.steps, by_step, self._rates, self._block, **sums), seconds)

    def _receive(self, entrant: int, draw: Draw) -> Any:
        raise NotImplementedError

    def _count(self, draw: Draw, answer: Any) -> tuple[Errors, dict[str, Any], dict[str, Any]]:
        """The errors, further counters with a count for each step, and further sums."""
        raise NotImplementedError
