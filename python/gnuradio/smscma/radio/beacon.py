"""The block that sends a base station's plain beacons."""

import numpy as np
from numpy.typing import NDArray

from smscma import checks
from smscma.burst import BurstLink
from smscma.burst.format.framing import SEQUENCE_COUNT
from smscma.burst.link import checked_link

from ..runtime import Arrays, Block, Port
from .outgoing import Outgoing, timed_batch
from .timing import Intake

_BATCH_SAMPLES = 2**15
_LONGEST_PERIOD = 2**32


class burst_beacon(Block):
    """The base station's transmitter: a beacon every `period` samples, for one antenna.

    By default the period just holds a beacon and its answer. With `timed`, the input is one of the
    radio's receive streams, and only beacons come out, each with a `tx_time` that follows from the
    input's `rx_time`. Otherwise there is no input, and silence fills the gaps.
    """

    def __init__(
        self,
        link: BurstLink,
        period: int | None = None,
        enabled: bool = True,
        timed: bool = False,
        sample_rate: float | None = None,
        length_tag: str = "packet_len",
    ) -> None:
        self._link = checked_link(link)
        if period is None:
            period = link.reply_delay + link.burst_samples + link.fft_size
        least = max(link.burst_samples, link.beacon_samples) + link.cyclic_prefix  # for slow clocks
        self._period = checks.whole("period", period, least, _LONGEST_PERIOD)
        port = Port(np.complex64)
        inputs, batch = ([port], timed_batch(link)) if timed else ([], None)
        super().__init__("smscma_burst_beacon", inputs, [port], batch)
        self._timed, self._intake = timed, Intake(sample_rate)
        self._outgoing = Outgoing(length_tag, spare=timed)
        self._next = 0  # the next beacon's first sample
        self._sequence = 0
        self.set_enabled(enabled)

    def set_enabled(self, enabled: bool) -> None:
        self._enabled = bool(enabled)

    def period(self) -> int:
        return self._period

    def started(self) -> None:
        self._outgoing.clear()
        self._next = 0

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._outgoing.can_give(noutput_items) else 1] * ninputs

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        if not self._outgoing.can_give(len(outputs[0])):
            if self._timed:
                self._schedule(inputs)
            else:
                self._fill()
        return self._outgoing.give(self, outputs)

    def _fill(self) -> None:
        """Adds a beacon if one is due, or else silence up to the next."""
        gap = self._next - self.nitems_written(0)
        if gap:
            self._outgoing.add(np.zeros((1, min(gap, _BATCH_SAMPLES)), np.complex64))
        else:
            self._outgoing.add(self._beacon() * self._enabled)

    def _schedule(self, inputs: Arrays) -> None:
        """A beacon leaves the host `reply_delay` ahead of its time, much as an answer does."""
        intake, lead, blocked = self._intake, self._link.reply_delay, bool(self._outgoing)
        if intake.read_tags(self):
            intake.check_timed()
            self._next = lead + self._period  # clear of the last beacon before a gap
        intake.take(self, inputs, _BATCH_SAMPLES)
        while self._next < intake.length + lead:
            start, beacon = intake.time(self._next), self._beacon()
            if self._enabled and not blocked:
                self._outgoing.add_burst(beacon, start)

    def _beacon(self) -> NDArray[np.complex64]:
        beacon = self._link.beacon(self._sequence)[None]
        self._sequence = (self._sequence + 1) % SEQUENCE_COUNT
        self._next += self._period
        return beacon
