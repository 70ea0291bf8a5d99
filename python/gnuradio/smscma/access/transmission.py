"""From packets to received slots: the senders' traffic, their transmitter, and the air."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np
import pmt
from numpy.typing import NDArray

from smscma import AccessLink, checks
from smscma.access import AccessChannel
from smscma.access.air import checked_link, checked_snr
from smscma.access.layout import MOST_SENDERS

from ..radio.messages import PDUS, payload_of
from ..runtime import Arrays, Block
from .link import SENDERS_TAG, sent_port, slot_ports, tagged_senders, to_pdu, to_vector

_MOST_WAITING = 8192
_BATCH_SENDERS = 16


class access_traffic(Block):
    """On each message to `trigger`, `senders` random devices each publish a PDU of random bytes."""

    def __init__(self, link: AccessLink, senders: int = 6, seed: int = 0) -> None:
        self._link = checked_link(link)
        self.set_senders(senders)
        self._rng = np.random.default_rng(checks.whole("seed", seed, 0))
        super().__init__("smscma_access_traffic")
        self.message_port_register_out(pmt.intern(PDUS))
        self.listen("trigger", self._publish)

    def senders(self) -> int:
        return self._senders

    def set_senders(self, senders: int) -> None:
        self._senders = checks.whole("senders", senders, 0, min(self._link.devices, MOST_SENDERS))

    def _publish(self, _: Any) -> None:
        devices = self._rng.choice(self._link.devices, self._senders, replace=False)
        for device in devices.tolist():
            payload = self._rng.bytes(self._link.code.info_bits // 8)
            pdu = to_pdu(payload, device=device, senders=len(devices))
            self.message_port_pub(pmt.intern(PDUS), pdu)


class _Waiting(NamedTuple):
    device: int
    senders: int  # how many share its slot, or 0 if it does not say
    bits: NDArray[np.uint8]


class access_transmitter(Block):
    """PDUs in; an item out for each, which is that device's signal. A tag marks each slot.

    A PDU's metadata may name its `device`, in place of the block's. With `senders` there, it
    starts a slot of that many PDUs. Otherwise a slot takes those that are waiting, up to the first
    whose device is in it already. A short payload is padded with zeros.
    """

    def __init__(self, link: AccessLink, device: int = 0) -> None:
        self._link = checked_link(link)
        self._device = checks.whole("device", device, 0, link.devices - 1)
        super().__init__("smscma_access_transmitter", [], [sent_port(link)], _BATCH_SENDERS)
        self._waiting: deque[_Waiting] = deque()
        self.started()
        self.listen("in", self._take)

    def started(self) -> None:
        self._unwritten: NDArray[np.complex64] = np.zeros(0, np.complex64)

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        if not len(self._unwritten):
            if not (count := self._next_slot()):
                return 0
            devices, _, bits = zip(*(self._waiting.popleft() for _ in range(count)), strict=True)
            self._unwritten = self._link.transmit(devices, bits)
            self.add_item_tag(
                0, self.nitems_written(0), pmt.intern(SENDERS_TAG), to_vector(devices)
            )
        written, self._unwritten = np.split(self._unwritten, [len(outputs[0])])
        outputs[0][: len(written)] = written
        return len(written)

    def _next_slot(self) -> int:
        """How many of the waiting PDUs make the next slot, or 0 if it is not complete."""
        if self._waiting and (stated := self._waiting[0].senders):
            return stated if stated <= len(self._waiting) else 0
        devices: set[int] = set()
        for pdu in self._waiting:
            if pdu.senders or pdu.device in devices or len(devices) == MOST_SENDERS:
                break
            devices.add(pdu.device)
        return len(devices)

    def _take(self, message: Any) -> None:
        k = self._link.code.info_bits
        try:
            payload, meta = payload_of(message)
            checks.whole("its number of bytes", len(payload), 0, k // 8)
            checks.whole("the number of waiting PDUs", len(self._waiting) + 1, high=_MOST_WAITING)
            device = _field(meta, "device", self._device, self._link.devices - 1)
            senders = _field(meta, "senders", 0, MOST_SENDERS)
        except ValueError as error:
            self.warn(f"dropped a message: {error}")
            return
        padded = np.frombuffer(payload.ljust(k // 8 + 1, b"\0"), np.uint8)
        self._waiting.append(_Waiting(device, senders, np.unpackbits(padded, count=k)))


class access_channel(Block):
    """The senders' signals in; y and σ² out, once for each slot, as from an `AccessChannel`."""

    def __init__(self, link: AccessLink, snr_db: float, seed: int = 0) -> None:
        self._air = AccessChannel(link, snr_db, seed)
        super().__init__("smscma_access_channel", [sent_port(link)], slot_ports(link), 1)
        self._snr_db = self._air.snr_db
        self.started()

    def snr_db(self) -> float:
        return self._snr_db

    def set_snr_db(self, snr_db: float) -> None:
        """Sets one sender's SNR, from the next slot on."""
        self._snr_db = checked_snr(snr_db)

    def started(self) -> None:
        self._devices: list[int] = []
        self._signals: list[NDArray[np.complex64]] = []

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        if not self._devices:
            if (senders := tagged_senders(self)) is None:
                raise ValueError(f"a slot needs the tag {SENDERS_TAG}, from an access transmitter")
            self._devices = list(pmt.s32vector_elements(senders))
        taken = inputs[0][: len(self._devices) - len(self._signals)]
        self._signals.extend(taken.copy())
        self.consume(0, len(taken))
        if len(self._signals) < len(self._devices):
            return 0
        self._air.snr_db = self._snr_db
        outputs[0][0], outputs[1][0] = self._air(self._devices, self._signals), self._air.noise_var
        self.add_item_tag(
            0, self.nitems_written(0), pmt.intern(SENDERS_TAG), to_vector(self._devices)
        )
        self.started()
        return 1


def _field(meta: Any, name: str, default: int, high: int) -> int:
    value = pmt.dict_ref(meta, pmt.intern(name), pmt.from_long(default))
    return checks.whole(f"its {name}", pmt.to_python(value), 0, high)
