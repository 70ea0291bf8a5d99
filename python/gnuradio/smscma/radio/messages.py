"""Packets as PDUs, bursts as reports, and a burst's arrival as a tag."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from smscma import System
from smscma.burst import Packet, Report
from smscma.burst.receiver.front_end import Arrival

from .timing import RX_TIME, Time

PDUS, REPORTS = "pdus", "reports"
BURST_TAG = "burst"

_SAMPLES = pmt.intern("samples")
_PACKET_FIELDS = ("user", "sequence", "snr_db", "frequency_offset", "start")
_ARRIVAL_FIELDS = ("start", "users", "snr_db", "frequency_offset")
_REPORT_FIELDS = (*_ARRIVAL_FIELDS, "failed", "response")


def to_pdu(packet: Packet, time: Time | None) -> Any:
    fields = _dictionary(packet, _PACKET_FIELDS, time)
    return pmt.cons(fields, pmt.init_u8vector(len(packet.payload), list(packet.payload)))


def from_pdu(pdu: Any, users: int) -> Packet:
    payload, meta = payload_of(pdu)
    fields = pmt.to_python(meta) or {}
    if missing := [name for name in _PACKET_FIELDS if name not in fields]:
        raise ValueError(f"expected a PDU from a burst receiver, got one without {missing[0]}")
    _check_users([fields["user"]], users)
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


def to_report_message(
    report: Report, time: Time | None, samples: NDArray[np.complex64] | None = None
) -> Any:
    fields = _dictionary(report, (*_ARRIVAL_FIELDS, "failed", "delay", "noise_power"), time)
    rows = [pmt.init_f32vector(len(row), row.tolist()) for row in np.asarray(report.response)]
    fields = pmt.dict_add(fields, pmt.intern("response"), pmt.make_tuple(*rows))
    if samples is None:
        return fields
    rows = [pmt.init_c32vector(len(row), row.tolist()) for row in samples]
    return pmt.dict_add(fields, _SAMPLES, pmt.make_tuple(*rows))


def from_report_message(message: Any, users: int) -> dict[str, Any]:
    """A report's fields, without its samples."""
    fields = pmt.to_python(pmt.dict_delete(message, _SAMPLES)) if pmt.is_dict(message) else None
    if not isinstance(fields, dict) or not fields.keys() >= {*_REPORT_FIELDS}:
        raise ValueError(f"expected a report from a burst receiver, got {message!s:.60}")
    _check_users(fields["users"], users)
    return fields


def samples_of(message: Any, system: System) -> NDArray[np.complex64] | None:
    """The samples [Nr, n] that a report carries, if it has any."""
    if pmt.is_dict(message) and pmt.dict_has_key(message, _SAMPLES):
        rows = pmt.to_python(pmt.dict_ref(message, _SAMPLES, pmt.PMT_NIL))
        if len(rows) != system.rx_antennas:
            raise ValueError(
                f"the receiver has {len(rows)} antennas, and this link {system.rx_antennas}: give "
                "it the receiver's link"
            )
        return np.array(rows, np.complex64)
    from_report_message(message, system.users)
    return None


def to_tag_value(arrival: Arrival, time: Time | None) -> Any:
    return _dictionary(arrival, _ARRIVAL_FIELDS, time)


def from_tag_value(value: Any) -> tuple[Arrival, Time | None]:
    fields = pmt.to_python(value)
    time = Time(*fields[RX_TIME]) if RX_TIME in fields else None
    return Arrival(**{name: fields[name] for name in _ARRIVAL_FIELDS}), time


def _check_users(senders: Iterable[int], users: int) -> None:
    if unknown := [user for user in senders if user not in range(users)]:
        raise ValueError(
            f"user {unknown[0]} is not among this link's {users}: give it the receiver's link"
        )


def _dictionary(source: Any, names: tuple[str, ...], time: Time | None) -> Any:
    fields = pmt.to_pmt({name: getattr(source, name) for name in names})
    return pmt.dict_add(fields, pmt.intern(RX_TIME), time.to_pmt()) if time else fields
