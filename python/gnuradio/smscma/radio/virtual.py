"""A source and a sink that stand in for a USRP's. They reach `smscma air` over ZeroMQ."""

import sys
import time
from collections import Counter
from typing import Any

import numpy as np
import pmt

from smscma import checks
from smscma.virtual_radio import frames
from smscma.virtual_radio.frames import Flag, Frame, Kind
from smscma.virtual_radio.sockets import Connection

from ..runtime import Arrays, Block, Port
from .outgoing import Outgoing
from .timing import RX_RATE, RX_TIME, TX_TIME, Progress, Time

_POLICIES = {"next_packet": Flag.NONE, "next_burst": Flag.NEXT_BURST}
_CALL_SECONDS = 0.05  # the longest that a block waits in one call, so that it can be stopped
_REPEAT_SECONDS = 0.25  # between a source's greetings, by which a new air learns of it
_ANSWER_SECONDS = 1.0
_POLL_SECONDS = 0.001
_WAKE = "wake"


class _Half(Block):
    """One half of a virtual radio. It is connected to the air while its flowgraph runs."""

    def __init__(self, name: str, address: str, terminal: int | None, channels: int) -> None:
        self._address = address or frames.DEFAULT_ADDRESS
        self._radio = frames.BASE_STATION
        if terminal is not None:
            self._radio = checks.whole("terminal", terminal, 0, frames.MOST_TERMINALS - 1)
        self._channels = checks.whole("channels", channels, 1, frames.MOST_CHANNELS)
        Connection(self._address).close()  # refuses a bad address now
        ports = [Port(np.complex64)] * self._channels
        super().__init__(name, *((ports, []) if isinstance(self, air_sink) else ([], ports)))
        self._connection: Connection | None = None
        self._faults: Counter[str] = Counter()
        self._answered: float | None = None  # when the air last did, or None once that was logged

    def stop(self) -> bool:
        super().stop()
        if self._connection:
            self._connection.close()
        self._connection = None
        return True

    def _air(self) -> Connection:
        if not self._connection:
            self._connection, self._answered = Connection(self._address), time.monotonic()
        return self._connection

    def _receive(self, seconds: float) -> Frame | None:
        try:
            frame = self._air().receive(seconds)
        except ValueError as error:
            self.warn(f"dropped a malformed frame: {error}")
            return None
        if frame:
            self._answered = time.monotonic()
        elif self._answered and time.monotonic() > self._answered + 3 * _ANSWER_SECONDS:
            self.warn(f"nothing answers at {self._address}: start `smscma air`")
            self._answered = None
        return frame

    def _report(self, letter: str) -> None:
        """Prints a fault's letter, as UHD does."""
        self._faults[letter] += 1
        print(letter, end="", file=sys.stderr, flush=True)


class air_source(_Half):
    """What a virtual radio hears: a stream for each channel, with `rx_time` and `rx_rate` tags.

    `terminal` is its number in the air, or None for the base station. A terminal hears the base
    station on its first channel, and silence on any other.
    """

    def __init__(self, address: str = "", terminal: int | None = None, channels: int = 1) -> None:
        super().__init__("smscma_air_source", address, terminal, channels)
        self._outgoing = Outgoing()
        self.listen(_WAKE, self._wake)
        self.started()

    def overflows(self) -> int:
        """How often samples were lost, because the flowgraph was too slow or the air restarted."""
        return self._faults["O"]

    def started(self) -> None:
        self._outgoing.clear()
        self._next: int | None = None  # the number of the next sample, by the radio's clock
        self._period = 1.0  # of a sample, in seconds
        self._done, self._told = 0, 0.0  # what the air was last told, and when

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        deadline = time.monotonic() + _CALL_SECONDS
        while not self._outgoing and time.monotonic() < deadline:
            self._acknowledge()
            frame = self._receive(_CALL_SECONDS if self._done == self._next else _POLL_SECONDS)
            if frame and frame.kind is Kind.HEARD and frame.seconds:
                self._take(frame)
        if not self._outgoing:  # without a message, the scheduler would rest for 250 ms
            self.gateway._post(pmt.intern(_WAKE), pmt.PMT_NIL)
        return self._outgoing.give(self, outputs)

    def _wake(self, message: Any) -> None:
        """Does nothing: the message's arrival makes the scheduler call `stream`."""

    def _take(self, frame: Frame) -> None:
        heard, tags = frame.samples[: self._channels], []
        if (frame.count, frame.seconds) != (self._next, self._period):
            if self._next is not None:
                self._report("O")
            start = Time(0, 0.0).after(frame.count * frame.seconds)
            rate = pmt.from_double(round(1 / frame.seconds, 6))
            tags = [(0, RX_TIME, start.to_pmt()), (0, RX_RATE, rate)]
            self._done = min(self._done, frame.count)
        self._next, self._period = frame.count + heard.shape[1], frame.seconds
        self._outgoing.add(np.pad(heard, ((0, self._channels - len(heard)), (0, 0))), tags)

    def _acknowledge(self) -> None:
        done = max(self._dealt_with(), self._done)
        if done > self._done or time.monotonic() > self._told + _REPEAT_SECONDS:
            sent = self._air().send(Frame(Kind.LISTEN, self._radio, self._channels, done))
            self._done, self._told = done, time.monotonic() * sent

    def _dealt_with(self) -> int:
        """The sample up to which our blocks have read, and have had their bursts taken."""
        blocks, done = self.neighbours(), self._next or 0
        sinks = [b for b in blocks if isinstance(b, air_sink) and b._radio == self._radio]
        for progress in map(Progress.of, blocks):
            if progress.source == self.alias() and progress.read:
                if progress.due and sinks and not any(s._has_taken(progress.due) for s in sinks):
                    return 0
                done = min(done, round(progress.read.since(Time(0, 0.0)) / self._period))
        return done


class air_sink(_Half):
    """What a virtual radio sends: a stream for each channel, with the tags of a USRP Sink.

    A burst runs from `tx_sob` to `tx_eob`, or with a `length_tag` for the length that it gives. It
    leaves at its `tx_time`, or else at once. A late burst loses its late packets, or all of them if
    `underflow_policy` is "next_burst". The base station sends from its first channel only.
    """

    def __init__(
        self,
        address: str = "",
        terminal: int | None = None,
        channels: int = 1,
        length_tag: str = "",
        underflow_policy: str = "next_packet",
    ) -> None:
        if underflow_policy not in _POLICIES:
            raise ValueError(
                f"underflow_policy must be {' or '.join(_POLICIES)}, got {underflow_policy!r}"
            )
        super().__init__("smscma_air_sink", address, terminal, channels)
        self._length_tag, self._policy = length_tag, _POLICIES[underflow_policy]
        self._requests = 0
        self.started()

    def late(self) -> int:
        """How many bursts reached the radio after their time."""
        return self._faults["L"]

    def underflows(self) -> int:
        """How often a burst without a time ran out of samples."""
        return self._faults["U"]

    def started(self) -> None:
        self._has_room: bool | None = None  # None until the air has said
        self._time: Time | None = None  # the latest `tx_time`
        self._taken: Time | None = None  # that of the latest burst which the air has in whole
        self._left = 0  # samples of a burst with a length tag

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        # Times mean nothing once their air has ended, and would block the queue of a new one.
        stale = self._time and not self._air().is_open
        if not self._has_room and not stale:
            self._request(Flag.NONE)
            time.sleep(0 if self._has_room else 5 * _POLL_SECONDS)
            return 0
        count, flags = self._read_tags(min(frames.MOST_VALUES // len(inputs), *map(len, inputs)))
        if self._length_tag and not self._left:
            self.warn(f"dropped {count} samples that lack the length tag {self._length_tag!r}")
        else:
            self._left = max(self._left - count, 0)
            flags |= Flag.END if self._length_tag and not self._left else Flag.NONE
            self._request(flags, frames.body_of(np.stack([items[:count] for items in inputs])))
        if Flag.END in flags:
            self._taken = self._time
        self.consume_each(count)
        return 0

    def _has_taken(self, due: Time) -> bool:
        """Whether the burst for the time `due` is with the air, or cannot be yet."""
        return self._taken == due or self._has_room is False

    def _read_tags(self, count: int) -> tuple[int, Flag]:
        """How many of the next `count` samples go together, and their flags."""
        here, flags = self.nitems_read(0), Flag.NONE
        opening = self._length_tag or "tx_sob"
        for tag in sorted(self.get_tags_in_range(0, here, here + count), key=lambda t: t.offset):
            index, key = tag.offset - here, str(tag.key)
            if index >= count:
                break
            if key in (opening, TX_TIME) and index:
                return index, flags & ~Flag.END
            if key == TX_TIME:
                self._time, flags = Time.of(TX_TIME, tag.value), flags | Flag.TIMED
            elif key == self._length_tag:
                self._left = checks.whole(key, pmt.to_python(tag.value), 1)
                count = min(count, self._left)
                flags |= Flag.START | (Flag.TIMED if self._time else Flag.NONE)  # as gr-uhd does
            elif key == opening:
                flags |= Flag.START
            elif key == "tx_eob" and not self._length_tag:
                count, flags = index + 1, flags | Flag.END
        return min(count, self._left or count), flags

    def _request(self, flags: Flag, body: bytes = b"") -> None:
        """Sends samples, or none to ask for room, and waits for the answer."""
        self._requests += 1
        seconds = self._time.since(Time(0, 0.0)) if self._time else 0.0
        header = self._radio, self._channels, self._requests, seconds, flags | self._policy
        air, deadline = self._air(), time.monotonic() + _ANSWER_SECONDS
        if not air.send(Frame(Kind.SEND, *header, body)):
            self._receive(_POLL_SECONDS)
            deadline = 0
        while time.monotonic() < deadline and air.is_open:
            answer = self._receive(_CALL_SECONDS)
            if answer and answer.kind is Kind.TAKEN:
                for flag, letter in ((Flag.LATE, "L"), (Flag.UNDERFLOW, "U")):
                    if flag in answer.flags:
                        self._report(letter)
                if answer.count == self._requests:
                    self._has_room = Flag.FULL not in answer.flags
                    return
        self._has_room = None
