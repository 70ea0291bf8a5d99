from typing import Any

from smscma.burst import BurstLink, Packet
from smscma.burst.link import checked_link

from ..runtime import Block
from .messages import from_pdu


class burst_tally(Block):
    """Counts each user's packets, and the gaps in their numbers, from the PDUs on `pdus`."""

    def __init__(self, link: BurstLink) -> None:
        users = checked_link(link).system.users
        super().__init__("smscma_burst_tally")
        self._packets, self._lost = [0] * users, [0] * users
        self._latest: list[Packet | None] = [None] * users
        self.listen("pdus", self._count)

    def packets(self) -> list[int]:
        return list(self._packets)

    def lost(self) -> list[int]:
        """Between each user's first good packet and its latest."""
        return list(self._lost)

    def latest(self) -> list[Packet | None]:
        return list(self._latest)

    def qwidget(self, title: str = "") -> Any:
        from ..qt.tally import TallyPanel

        return TallyPanel(self, title)

    def _count(self, pdu: Any) -> None:
        packet = from_pdu(pdu)
        if before := self._latest[packet.user]:
            # A number that falls means that the transmitter began again.
            self._lost[packet.user] += max(packet.sequence - before.sequence - 1, 0)
        self._packets[packet.user] += 1
        self._latest[packet.user] = packet
