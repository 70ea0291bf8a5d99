"""Counts each user's packets, and shows them."""

import math
from dataclasses import dataclass
from time import monotonic
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smscma import checks
from smscma.burst import BurstLink, Packet
from smscma.burst.link import checked_link
from smscma.files import StrPath, write_csv
from smscma.recordings.sending import NOTICE_NUMBERS

from ..runtime import Block
from .messages import PDUS, REPORTS, from_pdu, from_report_message

_COLUMNS = (
    *("User", "Packets", "Lost", "CRC failures", "SNR (dB)", "Offset (subcarriers)"),
    *("Last heard", "Latest payload", "PER", "Throughput (kbit/s)"),
)
_STALE_SECONDS = 2.0
_SHOWN_CHARACTERS = 80


@dataclass
class _User:
    packets: int = 0
    lost: int = 0
    failed: int = 0
    payload_bytes: int = 0
    latest: Packet | None = None
    snr_db: float = math.nan
    offset: float = math.nan
    response: NDArray[np.float32] | None = None
    heard_at: float = -math.inf  # with or without a good packet
    good_at: float = -math.inf


class burst_tally(Block):
    """Keeps each user's account, from a receiver's `pdus` and, if connected, its `reports`.

    With a `sample_rate`, throughput counts the samples' time, and else this computer's.
    """

    def __init__(self, link: BurstLink, sample_rate: float | None = None) -> None:
        self._count_of_users = checked_link(link).system.users
        self._rate = sample_rate and checks.real("sample_rate", sample_rate, 1)
        super().__init__("smscma_burst_tally")
        self._burst_samples, self._reported = link.burst_samples, False
        self.reset()
        self.listen(PDUS, self._count)
        self.listen(REPORTS, self._note)

    def packets(self) -> list[int]:
        return [user.packets for user in self._users]

    def lost(self) -> list[int]:
        """Between each user's first good packet and its latest."""
        return [user.lost for user in self._users]

    def failed(self) -> list[int]:
        """Bursts in which the user was heard, but its CRC failed."""
        return [user.failed for user in self._users]

    def per(self) -> list[float]:
        """The packet error rate, or NaN for a user who was never heard.

        It counts the gaps in the numbers, or the CRC failures if those are more.
        """
        counts = ((max(user.lost, user.failed), user.packets) for user in self._users)
        return [bad / (bad + good) if bad + good else math.nan for bad, good in counts]

    def throughput(self) -> list[float]:
        """The bits of payload a second, since the first burst."""
        end = self._last + self._burst_samples / self._rate if self._rate else monotonic()
        seconds = end - self._first
        return [8 * user.payload_bytes / seconds if seconds > 0 else 0.0 for user in self._users]

    def reset(self) -> None:
        self._users = [_User() for _ in range(self._count_of_users)]
        self._first, self._last = math.inf, -math.inf  # seconds, at the first and the last burst

    def save(self, path: StrPath) -> None:
        """Writes each user's counts and latest measurements as a CSV file."""
        rows = zip(self._users, self.per(), self.throughput(), strict=True)
        write_csv(
            path,
            [
                {"user": index, "packets": user.packets, "lost": user.lost}
                | {"crc_failures": user.failed, "per": per, "throughput_bit_s": throughput}
                | {"snr_db": user.snr_db, "frequency_offset": user.offset}
                for index, (user, per, throughput) in enumerate(rows)
            ],
        )

    def latest(self) -> list[Packet | None]:
        return [user.latest for user in self._users]

    def responses(self) -> list[NDArray[np.float32] | None]:
        """The SNR in dB on `link.response_carriers`. None for a user who is silent now."""
        return [None if _is_stale(user.heard_at) else user.response for user in self._users]

    def table(self) -> list[tuple[str, ...]]:
        """Headings, then a row for each user. A silent user's old measurements are left out."""
        return [_COLUMNS, *(self._row(*numbered) for numbered in enumerate(self._users))]

    def qwidget(self, title: str = "") -> Any:
        from ..qt.tally import TallyPanel

        return TallyPanel(self, title)

    def _count(self, pdu: Any) -> None:
        packet = from_pdu(pdu, len(self._users))
        user = self._users[packet.user]
        if packet.sequence not in NOTICE_NUMBERS:
            if user.latest:
                # A number that falls means that the transmitter began again.
                user.lost += max(packet.sequence - user.latest.sequence - 1, 0)
            user.latest = packet
        user.packets += 1
        user.payload_bytes += len(packet.payload)
        self._note_burst(packet.start)
        user.snr_db, user.offset = packet.snr_db, packet.frequency_offset
        user.heard_at = user.good_at = monotonic()

    def _note(self, message: Any) -> None:
        report, self._reported = from_report_message(message, len(self._users)), True
        for row, index in enumerate(report["users"]):
            self._note_burst(report["start"])
            user = self._users[index]
            user.failed += index in report["failed"]
            user.snr_db, user.offset = report["snr_db"][row], report["frequency_offset"][row]
            user.response, user.heard_at = report["response"][row], monotonic()

    def _note_burst(self, start: int) -> None:
        moment = start / self._rate if self._rate else monotonic()
        self._first, self._last = min(self._first, moment), max(self._last, moment)

    def _row(self, index: int, user: _User) -> tuple[str, ...]:
        # Only the next good packet can tell how many were lost since the last.
        lost = f"{user.lost} + ?" if _is_stale(user.good_at) else str(user.lost)
        counts = str(index), str(user.packets), lost, str(user.failed) if self._reported else "–"
        if not _is_stale(user.heard_at):
            now = f"{user.snr_db:.1f}", f"{user.offset:+.4f}", "now"
        elif math.isfinite(user.heard_at):
            now = "–", "–", f"{monotonic() - user.heard_at:.0f} s ago"
        else:
            now = "–", "–", "never"
        text = (
            user.latest.payload[:_SHOWN_CHARACTERS].decode(errors="replace") if user.latest else ""
        )
        text = "".join(letter if letter.isprintable() else "·" for letter in text)
        per, throughput = self.per()[index], self.throughput()[index]
        return (
            *counts,
            *now,
            text,
            "–" if math.isnan(per) else f"{per:.1%}",
            f"{throughput / 1e3:.1f}",
        )


def _is_stale(moment: float) -> bool:
    return monotonic() - moment > _STALE_SECONDS
