"""Packets as PDUs, and a burst's arrival as a tag."""

from typing import Any

import pmt

from smscma.burst import Arrival, Packet

BURST_TAG = "burst"

_PACKET_FIELDS = ("user", "sequence", "snr_db", "frequency_offset", "start")
_ARRIVAL_FIELDS = ("start", "users", "snr_db", "frequency_offset")


def to_pdu(packet: Packet) -> Any:
    fields = pmt.to_pmt({name: getattr(packet, name) for name in _PACKET_FIELDS})
    return pmt.cons(fields, pmt.init_u8vector(len(packet.payload), list(packet.payload)))


def from_pdu(pdu: Any) -> Packet:
    payload, meta = payload_of(pdu)
    fields = pmt.to_python(meta) or {}
    if missing := [name for name in _PACKET_FIELDS if name not in fields]:
        raise ValueError(f"expected a PDU from a burst receiver, got one without {missing[0]}")
    return Packet(payload=payload, **{name: fields[name] for name in _PACKET_FIELDS})


def payload_of(message: Any) -> tuple[bytes, Any]:
    """The bytes and the metadata of a PDU, a bare byte vector or a text."""
    meta, body = pmt.PMT_NIL, message
    if pmt.is_pair(message):
        meta, body = pmt.car(message), pmt.cdr(message)
    meta = meta if pmt.is_dict(meta) else pmt.PMT_NIL
    if pmt.is_symbol(body):
        return pmt.symbol_to_string(body).encode(), meta
    if pmt.is_u8vector(body):
        return bytes(pmt.u8vector_elements(body)), meta
    raise ValueError(f"expected a PDU of bytes, or a text, got {message!s:.60}")


def to_tag_value(arrival: Arrival) -> Any:
    return pmt.to_pmt({name: getattr(arrival, name) for name in _ARRIVAL_FIELDS})


def from_tag_value(value: Any) -> Arrival:
    return Arrival(**pmt.to_python(value))
