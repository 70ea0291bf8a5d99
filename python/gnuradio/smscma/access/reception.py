"""The receiver of grant-free slots, and the account of what it found."""

from collections import deque
from typing import Any

import numpy as np
import pmt

from smscma import AccessLink

from ..radio.messages import PDUS, REPORTS
from ..runtime import Arrays, Block
from .link import slot_ports, tagged_senders, to_pdu, to_vector

STAGES = ("sent", "found", "decoded")
_RECENT_SLOTS = 20


class access_receiver(Block):
    """y and σ² in, for each slot. Each packet that passed comes out on `pdus`.

    A PDU's metadata has its `device` and `slot`. For each slot, `reports` has the devices that
    were `found` and `decoded`, and those that `sent` if the channel has tagged them.
    """

    def __init__(self, link: AccessLink) -> None:
        self._link = link
        super().__init__("smscma_access_receiver", slot_ports(link), [], 1)
        for port in PDUS, REPORTS:
            self.message_port_register_out(pmt.intern(port))

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        report, slot = self._link.examine(inputs[0][0], inputs[1][0]), self.nitems_read(0)
        payloads = np.packbits(report.bits, axis=1)[:, : self._link.code.info_bits // 8]
        for device, payload in zip(report.devices.tolist(), payloads, strict=True):
            pdu = to_pdu(payload.tobytes(), device=device, slot=slot)
            self.message_port_pub(pmt.intern(PDUS), pdu)
        fields = pmt.to_pmt({"slot": slot})
        vectors = tagged_senders(self), to_vector(report.found), to_vector(report.devices)
        for stage, devices in zip(STAGES, vectors, strict=True):
            if devices is not None:
                fields = pmt.dict_add(fields, pmt.intern(stage), devices)
        self.message_port_pub(pmt.intern(REPORTS), fields)
        self.consume_each(1)
        return 0


class access_tally(Block):
    """Keeps who sent, who was found and who was decoded, from a receiver's `reports`."""

    def __init__(self) -> None:
        super().__init__("smscma_access_tally")
        self._recent: deque[dict[str, list[int]]] = deque(maxlen=_RECENT_SLOTS)
        self.listen(REPORTS, self._note)

    def recent(self) -> list[dict[str, list[int]]]:
        """For each of the last 20 slots, oldest first: the devices sent, found and decoded."""
        return list(self._recent.copy())

    def qwidget(self, title: str = "") -> Any:
        from ..qt.slots import SlotPanel

        return SlotPanel(self.recent, STAGES, title)

    def _note(self, message: Any) -> None:
        fields = pmt.to_python(message) if pmt.is_dict(message) else None
        if not isinstance(fields, dict) or "decoded" not in fields:
            raise ValueError(f"expected a report from an access receiver, got {message!s:.60}")
        self._recent.append({stage: list(map(int, fields.get(stage, ()))) for stage in STAGES})
