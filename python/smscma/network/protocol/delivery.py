"""Selective repeat: messages become a stream of bytes, which is cut, acknowledged and resent.

No timer decides that a segment was lost. An acknowledgement says which slots the base station has
listened to, so it is exact however late it comes.
"""

import struct
from collections import deque
from dataclasses import dataclass
from itertools import islice

from .wire import MAP_BITS, NUMBERS, WINDOW

LONGEST_MESSAGE = 2**16 - 1
MOST_MESSAGES, MOST_BYTES = 8192, 2**24  # in a terminal's queue
PLAIN = 0  # the kind of a user's message; files have kinds of their own

_PREFIX = struct.Struct(">BH")  # before each message in the stream: its kind and its length


class QueueFullError(ValueError):
    """A terminal refused a message, because too many others wait."""


@dataclass
class _Sent:
    data: bytes
    slot: int  # in which it was last sent
    arrived: bool = False


class SendQueue:
    """Keeps a terminal's messages until they are acknowledged, and cuts them into segments."""

    def __init__(self, segment_bytes: int) -> None:
        self.segment_bytes = segment_bytes
        self.waiting = self.acknowledged = 0  # messages
        self.retries = 0  # segments that were sent again
        self.rewinds = 0  # sessions begun
        self._stream = bytearray()  # from the first message that is not wholly acknowledged
        self.rewind()

    def rewind(self) -> None:
        """Begins a new session, with the first message that is not wholly acknowledged."""
        self.rewinds += 1
        self.first = 0  # the number of the first segment that is not acknowledged
        self._sent: deque[_Sent] = deque()  # the segments from that one on
        self._acknowledged_bytes = self._sent_bytes = 0  # of `_stream`

    @property
    def size(self) -> int:
        """The bytes that are queued."""
        return len(self._stream)

    @property
    def full(self) -> bool:
        return self.waiting >= MOST_MESSAGES or self.size >= MOST_BYTES

    def put(self, payload: bytes, kind: int = PLAIN) -> None:
        self._stream += _PREFIX.pack(kind, len(payload)) + payload
        self.waiting += 1

    def wanted(self, number: int) -> int:
        """How many segments there are to deliver from `number` on, within the window."""
        uncut = -((self._sent_bytes - self.size) // self.segment_bytes)
        return min(len(self._sent) + uncut, WINDOW) - (number - self.first)

    def take(self, slot: int, heard: int) -> tuple[int, bytes] | None:
        """The number and the data of the segment to send in `slot`, if there is one.

        The latest acknowledgement covers the slots before `heard`. A lost segment goes first, then
        a new one, and otherwise one that lies beyond the acknowledgement's map.
        """
        due = (i for i, sent in enumerate(self._sent) if sent.slot < heard and not sent.arrived)
        place = next(due, WINDOW)
        if place >= MAP_BITS and self._sent_bytes < self.size and len(self._sent) < WINDOW:
            data = bytes(self._stream[self._sent_bytes : self._sent_bytes + self.segment_bytes])
            self._sent_bytes += len(data)
            self._sent.append(_Sent(data, slot))
            return self.first + len(self._sent) - 1, data
        if place == WINDOW:
            return None
        self._sent[place].slot = slot
        self.retries += 1
        return self.first + place, self._sent[place].data

    def acknowledge(self, expected: int, arrived: int) -> None:
        """Takes an entry's acknowledgement, unless a later one has overtaken it."""
        count = (expected - self.first) % NUMBERS
        if count > len(self._sent):
            return
        self.first += count
        self._acknowledged_bytes += sum(len(self._sent.popleft().data) for _ in range(count))
        for place, sent in enumerate(islice(self._sent, MAP_BITS)):
            sent.arrived |= bool(arrived >> place & 1)
        while 0 < (size := _first_size(self._stream)) <= self._acknowledged_bytes:
            del self._stream[:size]
            self._acknowledged_bytes -= size
            self._sent_bytes -= size
            self.waiting -= 1
            self.acknowledged += 1


class Reassembler:
    """Puts one session's segments in order at the base station, and finds the messages in them."""

    def __init__(self) -> None:
        self.expected = 0  # the number of the first segment that is missing
        self.end = 0  # the terminal is known to have the segments before this one
        self._early: dict[int, bytes] = {}
        self._stream = bytearray()

    @property
    def missing(self) -> int:
        """How many segments the terminal is known to have that have not arrived."""
        return max(self.end - self.expected - len(self._early), 0)

    @property
    def arrived(self) -> int:
        """A map in which bit i is set if segment `expected` + i has arrived."""
        places = (number - self.expected for number in self._early)
        return sum(1 << place for place in places if place < MAP_BITS)

    def give_up(self) -> None:
        """Expects nothing more until the terminal says again what it has."""
        self.end = self.expected

    def add(self, number: int, wanted: int, data: bytes) -> bool:
        """Takes a segment's fields, and returns whether it brings new data."""
        ahead = (number - self.expected + NUMBERS // 2) % NUMBERS - NUMBERS // 2
        if ahead + wanted > WINDOW:
            return False
        number = self.expected + ahead
        self.end = max(self.end, number + wanted)
        if not data or not 0 <= ahead < WINDOW or number in self._early:
            return False
        self._early[number] = data
        while self.expected in self._early:
            self._stream += self._early.pop(self.expected)
            self.expected += 1
        return True

    def messages(self) -> list[tuple[int, bytes]]:
        """Removes the messages that are whole, and gives the kind and the payload of each."""
        stream, whole = self._stream, []
        while 0 < (size := _first_size(stream)) <= len(stream):
            whole.append((stream[0], bytes(stream[_PREFIX.size : size])))
            del stream[:size]
        return whole


def _first_size(stream: bytearray) -> int:
    """The bytes of a stream's first message with its prefix, or 0 if the prefix is not whole."""
    return _PREFIX.size + _PREFIX.unpack_from(stream)[1] if len(stream) >= _PREFIX.size else 0
