"""Blocks that send one user's packets: at once, or in answer to beacons."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pmt

from smscma import checks
from smscma.burst import BurstLink
from smscma.burst.format.framing import SEQUENCE_COUNT
from smscma.burst.link import checked_link
from smscma.files import StrPath
from smscma.recordings.sending import FilePackets

from ..runtime import DONE, Arrays, Block, Port
from .messages import payload_of
from .outgoing import Outgoing, timed_batch
from .status import StatusPrinter, beacon_status
from .timing import TX_TIME, Intake, Time

_LONGEST_QUEUE = 8192  # as GNU Radio's own message queues


class _Sender(Block):
    """Numbers the packets on the message port `in`, and accounts for those that it cannot send."""

    def __init__(
        self, name: str, link: BurstLink, user: int, inputs: Sequence[Port], timed: bool = False
    ) -> None:
        system = checked_link(link).system
        self._link, self._user = link, checks.whole("user", user, 0, system.users - 1)
        outputs = [Port(np.complex64)] * system.tx_antennas
        super().__init__(name, inputs, outputs, timed_batch(link) if timed else None)
        self._sequence = self._dropped = 0
        self.listen("in", self._accept)

    def waiting(self) -> int:
        """How many packets are in the queue, which holds 8192."""
        raise NotImplementedError

    def dropped(self) -> int:
        """How many messages were too long, of a wrong kind, or too many. Each was logged."""
        return self._dropped

    def stopped(self) -> None:
        if self.waiting():
            self.warn(f"user {self._user} stops with {self.waiting()} packets still to send")

    def _enqueue(self, payload: bytes, sequence: int, meta: Any) -> None:
        raise NotImplementedError

    def _next_number(self) -> int:
        number, self._sequence = self._sequence, (self._sequence + 1) % SEQUENCE_COUNT
        return number

    def _accept(self, message: Any) -> None:
        sequence = self._next_number()  # even if it is dropped, so that the receiver sees the loss
        try:
            payload, meta = payload_of(message)
            if len(payload) > self._link.payload_bytes:
                raise ValueError(
                    f"it has {len(payload)} bytes, and payload_bytes is {self._link.payload_bytes}"
                )
            if self.waiting() >= _LONGEST_QUEUE:
                raise ValueError(
                    f"the queue holds {_LONGEST_QUEUE}: send more slowly, or send files with the "
                    "File Source or a terminal's File"
                )
            self._enqueue(payload, sequence, meta)
        except ValueError as error:
            self._dropped += 1
            self.warn(f"dropped a message: {error}")


class burst_transmitter(_Sender):
    """One user's packets in, on the message port `in`; a complex stream for each antenna out.

    A burst carries the tags `tx_sob`, `tx_eob` and `length_tag`, and its PDU's `tx_time` if it has
    one. With `continuous`, the streams never pause and carry no tags: silence fills the bursts for
    which no packet waits, so several users stay aligned sample by sample.
    """

    def __init__(
        self, link: BurstLink, user: int, continuous: bool = False, length_tag: str = "packet_len"
    ) -> None:
        super().__init__("smscma_burst_transmitter", link, user, [])
        self._continuous, self._length_tag = continuous, length_tag
        self._queue: deque[tuple[bytes, int, Time | None]] = deque()
        self._outgoing = Outgoing(length_tag)
        self._silence = np.zeros((link.system.tx_antennas, link.burst_samples), np.complex64)
        self._was_timed = self._warned = False

    def waiting(self) -> int:
        return len(self._queue)

    def started(self) -> None:
        self._outgoing.clear()  # the rest of a burst would put this user out of step for good

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        if not self._outgoing:
            self._begin_burst()
        return self._outgoing.give(self, outputs)

    def _enqueue(self, payload: bytes, sequence: int, meta: Any) -> None:
        value = pmt.dict_ref(meta, pmt.intern(TX_TIME), pmt.PMT_NIL)
        start = None if pmt.is_null(value) else Time.of(TX_TIME, value)
        self._queue.append((payload, sequence, start))
        if start and self._continuous:
            self._warn_once("tx_time is ignored, because the transmitter sends silence when idle")
        elif self._was_timed and not start and self._length_tag:
            self._warn_once(
                "a packet without tx_time follows one with it. A USRP Sink with a length tag keeps "
                "the old time, and drops it as late: time all packets, or use no length tag"
            )
        self._was_timed |= bool(start)

    def _warn_once(self, text: str) -> None:
        if not self._warned:
            self.warn(text)
        self._warned = True

    def _begin_burst(self) -> None:
        if self._queue:
            payload, sequence, start = self._queue.popleft()
            link = self._link
            samples = link.modulate(self._user, link.encode(self._user, payload, sequence))
            if self._continuous:
                self._outgoing.add(samples)
            else:
                self._outgoing.add_burst(samples, start)
        elif self._continuous:
            self._outgoing.add(self._silence)


class burst_terminal(_Sender):
    """What one antenna hears in; a stream for each antenna out, with a burst after each beacon.

    Packets come on the message port `in`, or from the file at `path`; `idle_text` is sent when none
    waits. With `timed`, only bursts come out, each with a `tx_time` that follows from the input's
    `rx_time`. Otherwise a sample goes out for each that comes in. With a file, the block ends when
    all terminals' files in its flowgraph have gone. It prints its `status` every `status_seconds`.
    """

    def __init__(
        self,
        link: BurstLink,
        user: int,
        carrier_frequency: float | None = None,
        sample_rate: float | None = None,
        timed: bool = False,
        path: StrPath | None = None,
        idle_text: str = "",
        length_tag: str = "packet_len",
        status_seconds: float = 0.0,
    ) -> None:
        super().__init__("smscma_burst_terminal", link, user, [Port(np.complex64)], timed)
        self._terminal = link.terminal(user, carrier_frequency, sample_rate)
        self._timed, self._intake = timed, Intake(sample_rate)
        self._outgoing = Outgoing(length_tag, spare=timed)
        self._printer = StatusPrinter(status_seconds)
        self._idle = b"" if path else idle_text.encode()
        checks.whole("idle_text, in bytes,", len(self._idle), 0, link.payload_bytes)
        self._idle_turn = -1  # the packets that go before the latest idle text
        self._file = FilePackets(link, user, path, notice=True) if path else None
        self._unread: Iterator[tuple[bytes, int]] = iter(self._file or ())
        self._end: int | None = None  # the sample by which the file's last burst is over

    def waiting(self) -> int:
        return self._terminal.waiting - (self._terminal.sent <= self._idle_turn)

    def beacons(self) -> int:
        """How many beacons were heard."""
        return self._terminal.beacons

    def frequency_offset(self) -> float | None:
        """The latest beacon's offset in subcarriers. It is negative if our oscillator is high."""
        return self._terminal.frequency_offset

    def snr_db(self) -> float | None:
        """The latest beacon's SNR."""
        return beacon.snr_db if (beacon := self._terminal.beacon) else None

    def status(self) -> str:
        """The beacons heard, their SNR and offset, and the queue, in one line."""
        terminal = self._terminal
        return (
            f"user {self._user}: {beacon_status(terminal.beacons, terminal.beacon)}; "
            f"{terminal.sent} packets sent, {self.waiting()} waiting, {self.dropped()} dropped"
        )

    def started(self) -> None:
        self._outgoing.clear()
        if self._end is not None:
            self._unread, self._end = iter(self._file or ()), None

    def stopped(self) -> None:
        if not self._file:
            super().stopped()
        elif self._end is None:
            self.warn(f"user {self._user} stops before the end of its file")

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._outgoing.can_give(noutput_items) else 1]

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        if not self._outgoing:
            if self._file:
                self._read_ahead()
                if self._all_files_have_gone():
                    return DONE
            elif self._idle and not self._terminal.waiting:
                self._terminal.send(self._idle, self._next_number())
                self._idle_turn = self._terminal.sent
            self._listen(inputs)
        elif not self._outgoing.can_give(len(outputs[0])):
            self._listen(inputs)
        return self._outgoing.give(self, outputs)

    def _enqueue(self, payload: bytes, sequence: int, meta: Any) -> None:
        if self._file:
            raise ValueError("this terminal sends a file")
        self._terminal.send(payload, sequence)

    def _listen(self, inputs: Arrays) -> None:
        intake = self._intake
        self._printer.print_if_due(self.status)
        if intake.read_tags(self):
            self._terminal.reset()
        (heard,) = intake.take(self, inputs, self._link.burst_samples)  # so, one answer at most
        if self._outgoing:  # the sink is blocked, so an answer would be late: keep the packets
            self._terminal.listen(heard)
        elif self._timed:
            intake.check_timed()
            for reply in self._terminal.answer(heard):
                self._outgoing.add_burst(reply.samples, intake.time(reply.start))
        else:
            self._outgoing.add(self._terminal.feed(heard))

    def _read_ahead(self) -> None:
        link = self._link
        for packet in islice(self._unread, max(2 - self.waiting(), 0)):
            self._terminal.send(*packet)
        if self.waiting():
            self._end = None
        elif self._end is None:
            self._end = self.nitems_read(0) + link.reply_delay + 2 * link.burst_samples

    def _all_files_have_gone(self) -> bool:
        """A simulated channel ends with its first input, so each terminal waits for the last."""
        others = self.neighbours(idle_too=True)
        ends = [other._end for other in others if isinstance(other, burst_terminal) and other._file]
        return all(end is not None and end <= self.nitems_read(0) for end in ends)
