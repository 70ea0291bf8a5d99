"""What the two ends tell each other, and its bytes. docs/reference/burst-format.md specifies it."""

import struct
from typing import NamedTuple

VERSION = 1

SLOTS = 8  # in a period: first those for data, and then those for requests
MOST_TERMINALS = 256
SESSIONS = 2**24
NUMBERS = 2**16  # segments are numbered modulo this
WINDOW = 255  # a segment is less than this far ahead of the first one that is missing
MAP_BITS = 32  # the segments in an acknowledgement's map of those that have arrived
MOST_ADVANCE = 240  # samples, either way
MOST_ATTENUATION_DB = 60

_HEADER = struct.Struct(">HBhB")
_HEAD = struct.Struct(">IQHBB")
_ENTRY = struct.Struct(">IHIhBB")
_MOST_LAG = 2**16 - 1
_KNOWN = _SHARED = 0x80
_FORGOTTEN = 0x40

HEADER_BYTES = _HEADER.size


class Segment(NamedTuple):
    """A packet from a terminal: a piece of its stream, or a request, which has no data."""

    identity: int  # address · SESSIONS + session
    number: int  # for a request, that of the first segment which is not acknowledged
    wanted: int  # how many segments the terminal has, from `number` on
    advance: int  # the samples by which it was sent early
    attenuation_db: int  # below the terminal's full power
    known: bool  # whether this session has had an entry
    data: bytes = b""

    def to_packet(self) -> tuple[bytes, int]:
        """The payload and the sequence field of a burst."""
        power = self.attenuation_db | _KNOWN * self.known
        header = _HEADER.pack(self.number, self.wanted, self.advance, power)
        return header + self.data, self.identity

    @classmethod
    def from_packet(cls, payload: bytes, sequence: int) -> "Segment | None":
        """The segment in a burst, or None if the payload is too short to hold a header."""
        if len(payload) < HEADER_BYTES:
            return None
        number, wanted, advance, power = _HEADER.unpack_from(payload)
        data = payload[HEADER_BYTES:]
        return cls(sequence, number, wanted, advance, power & ~_KNOWN, power >= _KNOWN, data)


class Entry(NamedTuple):
    """The part of a control message that is for one terminal."""

    identity: int
    expected: int  # the number of the first segment that is missing
    arrived: int  # bit i, from the least significant, is set if segment `expected` + i has arrived
    advance: int
    attenuation_db: int
    cells: int = 0  # the terminal may send so many bursts in this period
    shared: bool = False  # another terminal uses the same address
    forgotten: bool = False  # the base station has no record of this session

    def to_bytes(self) -> bytes:
        flags = _SHARED * self.shared | _FORGOTTEN * self.forgotten
        return _ENTRY.pack(*self[:5], self.cells | flags)

    @classmethod
    def from_bytes(cls, data: bytes) -> "Entry":
        identity, expected, arrived, advance, attenuation_db, last = _ENTRY.unpack(data)
        cells, shared, forgotten = last % _FORGOTTEN, bool(last & _SHARED), bool(last & _FORGOTTEN)
        return cls(identity, expected, arrived, advance, attenuation_db, cells, shared, forgotten)


class Control(NamedTuple):
    """The message in a beacon. Slots are numbered from the base station's start."""

    epoch: int  # a random number, which is new after the base station's restart
    first_slot: int  # of the period that this message shares out
    heard: int  # the base station has listened to all slots before this one
    data_slots: int
    pending: int  # bit a is set if the terminal at address a has an entry to come
    entries: tuple[Entry, ...]

    def cells(self, index: int) -> list[tuple[int, int]]:
        """The slot and the layer of each cell of the entry at `index`, in order of time.

        Entries take cells in turn, and fill one layer's slots before the next layer's.
        """
        first = sum(entry.cells for entry in self.entries[:index])
        numbers = range(first, first + self.entries[index].cells)
        places = (divmod(number, self.data_slots) for number in numbers)
        return sorted((self.first_slot + slot, layer) for layer, slot in places)


class ControlFormat:
    """Turns a network's control messages into bytes, of which all have the same `size`."""

    def __init__(self, terminals: int, layers: int) -> None:
        self.terminals, self.layers = terminals, layers
        self.most_entries = min(max(2 * layers, 4), 24)
        self._first_entry = _HEAD.size + -(-terminals // 8)
        self.size = self._first_entry + self.most_entries * _ENTRY.size

    def pack(self, control: Control) -> bytes:
        lag = min(control.first_slot - control.heard, _MOST_LAG)
        counts = control.data_slots, len(control.entries)
        head = _HEAD.pack(control.epoch, control.first_slot, lag, *counts)
        pending = control.pending.to_bytes(self._first_entry - _HEAD.size, "big")
        entries = b"".join(entry.to_bytes() for entry in control.entries)
        return (head + pending + entries).ljust(self.size, b"\0")

    def unpack(self, data: bytes) -> Control | None:
        """The control message in `data`, or None if its fields break the format's limits."""
        epoch, first_slot, lag, data_slots, count = _HEAD.unpack_from(data)
        if data_slots > SLOTS or count > self.most_entries:
            return None
        pending = int.from_bytes(data[_HEAD.size : self._first_entry], "big")
        starts = range(self._first_entry, self.size, _ENTRY.size)[:count]
        entries = tuple(Entry.from_bytes(data[start : start + _ENTRY.size]) for start in starts)
        if sum(entry.cells for entry in entries) > data_slots * self.layers or any(
            entry.cells > data_slots
            or abs(entry.advance) > MOST_ADVANCE
            or entry.attenuation_db > MOST_ATTENUATION_DB
            for entry in entries
        ):
            return None
        return Control(epoch, first_slot, first_slot - lag, data_slots, pending, entries)
