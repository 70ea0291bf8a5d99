"""The bit error rate of a link without a code. A step is a symbol."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..channels.gains import Gains
from ..detectors import Detector
from ..files.row import Row
from ..link.errors import Errors
from ..link.traffic import Draw, Traffic
from ..measure import Counts
from .given import Given
from .links import BER, Link, LinkTrial
from .on_system import detector_of, gains_of


class Uncoded(Link):
    counters = ("bits", "bit_errors", "symbol_errors", "antenna_bit_errors")
    rates = (BER,)
    stride = 1000

    @property
    def word_bits(self) -> int:
        return self.system.bits_per_user

    @classmethod
    def prepare(cls, given: Given) -> tuple[Link, tuple[Gains, Detector]]:
        gains, detector = gains_of(given), detector_of(given)
        return cls.of(given, detector, None, gains), (gains, detector)

    def trial(self, runners: Sequence[tuple[Gains, Detector]]) -> LinkTrial:
        return _UncodedTrial(self, Traffic(runners[0][0]), [detector for _, detector in runners])

    def _measured_words(self, counts: Counts) -> dict[str, Any]:
        system, sums = self.system, counts.sums
        messages = counts.stop * system.users
        antenna_errors = sums["antenna_bit_errors"]
        shares = {
            "ser": (sums["symbol_errors"], messages),
            "antenna_ber": (antenna_errors, messages * system.antenna_bits),
            "codeword_ber": (
                sums["bit_errors"] - antenna_errors,
                messages * (system.bits_per_user - system.antenna_bits),
            ),
        }
        return {name: errors / total if total else None for name, (errors, total) in shares.items()}

    def bookkeeping(self, counts: Counts) -> dict[str, Any]:
        sums = counts.sums
        return {
            "symbol_errors": sums["symbol_errors"],
            "antenna_bit_errors": sums["antenna_bit_errors"],
            "codeword_bit_errors": sums["bit_errors"] - sums["antenna_bit_errors"],
            **super().bookkeeping(counts),
        }

    def counted(self, row: Row) -> Counts:
        counts = super().counted(row)
        errors, messages = counts.sums["bit_errors"], counts.stop * self.system.users
        antenna_bits = messages * self.system.antenna_bits
        more = {
            "symbol_errors": row.whole("symbol_errors", min(errors, messages), min(errors, 1)),
            "antenna_bit_errors": row.whole("antenna_bit_errors", min(errors, antenna_bits)),
            "user_word_errors": None,  # a file does not keep them
        }
        return replace(counts, sums={**counts.sums, **more})


class _UncodedTrial(LinkTrial):
    least = 16  # the lanes of the widest vector

    def _receive(self, entrant: int, draw: Draw) -> Any:
        return self._detectors[entrant].detect(draw.y, draw.h, draw.noise_var)

    def _count(self, draw: Draw, answer: Any) -> tuple[Errors, dict[str, Any], dict[str, Any]]:
        errors = Errors.of_messages(draw.data, answer, self._traffic.system.codewords)
        antenna_errors = int(errors.antenna_bits.sum())
        return errors, {}, {"symbol_errors": len(errors.bits), "antenna_bit_errors": antenna_errors}
