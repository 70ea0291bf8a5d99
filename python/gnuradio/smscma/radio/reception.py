"""The receiver as one block, and as an estimator and a deframer around the detector block.

An `rx_time` tag only sets the clock here. The library's receiver loses no more to a gap than the
burst that it hits, and a tag that seems to show a gap may just have passed a resampler.
"""

from collections import deque
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from smscma import Detector, checks
from smscma.burst import Burst, BurstLink
from smscma.burst.link import checked_link, good_packets
from smscma.burst.receiver.front_end import Arrival
from smscma.detectors.defaults import default_detector

from ..link.streams import observation_ports
from ..runtime import Arrays, Block, Port, StepBlock
from .messages import (
    BURST_TAG,
    PDUS,
    REPORTS,
    from_tag_value,
    to_pdu,
    to_tag_value,
)
from .monitor import Reporter
from .timing import Intake, Time

_BATCH_SAMPLES = 2**15
_COMPANIONS_DETECTOR = "mpa:5"


class burst_receiver(Block):
    """A stream for each antenna in; each good packet out on `pdus`, and each burst on `reports`.

    None for `algorithm`, `rounds` or `threads` means the link's own. `sample_rate` is for a source
    that gives `rx_time` tags but no `rx_rate`.
    """

    def __init__(
        self,
        link: BurstLink,
        algorithm: str | Detector | None = None,
        rounds: int | None = None,
        threads: int | None = None,
        sample_rate: float | None = None,
    ) -> None:
        super().__init__("smscma_burst_receiver", _antennas(link), batch=_BATCH_SAMPLES)
        self._link, self._receiver, self._intake = link, link.receiver(threads), Intake(sample_rate)
        self._reporter = Reporter(link)
        self.set_algorithm(algorithm)
        self.set_rounds(rounds)
        for port in (PDUS, REPORTS):
            self.message_port_register_out(pmt.intern(port))

    def set_algorithm(self, algorithm: str | Detector | None) -> None:
        link = self._link
        if algorithm == _COMPANIONS_DETECTOR:  # a default must serve large systems too
            algorithm = default_detector(link.system, _COMPANIONS_DETECTOR)
        self._receiver.detector = algorithm or link.detector

    def set_rounds(self, rounds: int | None) -> None:
        given = self._link.rounds if rounds is None else rounds
        self._receiver.rounds = checks.whole_float(given)  # a slider may give 3.0

    def started(self) -> None:
        self._receiver.flush()
        self._reporter.restart(self)

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        intake = self._intake
        intake.read_tags(self)
        samples = intake.take(self, inputs, _BATCH_SAMPLES)
        reports = self._receiver.reports(samples)
        for packet in (packet for report in reports for packet in report.packets):
            time = intake.time(packet.start - intake.first)
            self.message_port_pub(pmt.intern(PDUS), to_pdu(packet, time))
        self._reporter.publish(self, intake, samples, reports)
        return 0


class burst_estimator(Block):
    """A complex stream for each antenna in; y, h and σ² of each burst out, for the detector block.

    A burst's first symbol carries the tag `burst`: a dictionary of `start`, `users`, for each of
    those `snr_db` and `frequency_offset`, and with a radio `rx_time`.
    """

    def __init__(self, link: BurstLink, sample_rate: float | None = None) -> None:
        super().__init__("smscma_burst_estimator", _antennas(link), observation_ports(link.system))
        self._link, self._estimator, self._intake = link, link.estimator(), Intake(sample_rate)
        self._bursts: deque[Burst] = deque()
        self._done = 0  # symbols of the first of them

    def started(self) -> None:
        self._estimator.flush()
        self._bursts.clear()
        self._done = 0

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # Needing nothing, it can finish its last burst after the inputs have ended.
        return [0 if self._bursts else 1] * ninputs

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        intake = self._intake
        if not self._bursts:
            intake.read_tags(self)
            samples = intake.take(self, inputs, 2 * self._link.burst_samples)
            self._bursts += self._estimator.feed(samples)
        if not self._bursts:
            return 0
        burst, first = self._bursts[0], self._done
        count = min(len(burst.y) - first, *map(len, outputs))
        for space, values in zip(outputs, (burst.y, burst.h), strict=False):
            space[:count] = values[first : first + count].reshape(space[:count].shape)
        outputs[2][:count] = burst.noise_var
        if not first:
            key = pmt.intern(BURST_TAG)
            value = to_tag_value(burst, intake.time(burst.start - intake.first))
            for port in range(len(outputs)):
                self.add_item_tag(port, self.nitems_written(port), key, value, self.alias_pmt())
        self._done = (first + count) % len(burst.y)
        if not self._done:
            self._bursts.popleft()
        return count


class burst_deframer(StepBlock):
    """The detector block's bits, or with `soft` its LLRs, in; good packets out, on `pdus`."""

    def __init__(self, link: BurstLink, soft: bool = False) -> None:
        system = checked_link(link).system
        shape, dtype = (system.users, system.bits_per_user), np.float32 if soft else np.uint8
        super().__init__("smscma_burst_deframer", [Port(dtype, shape, scalars=True)])
        self._link = link
        self._bits = np.zeros((link.burst_symbols, *shape), dtype)
        self._arrival: Arrival | None = None
        self._time: Time | None = None
        self._filled = 0
        self.message_port_register_out(pmt.intern(PDUS))

    def process(self, *inputs: NDArray[Any]) -> Arrays:
        (symbols,), first = inputs, 0
        for step, tag in self.input_tags(0, len(symbols)):
            if pmt.eq(tag.key, pmt.intern(BURST_TAG)):
                self._fill(symbols[first:step])
                self._arrival, self._time = from_tag_value(tag.value)
                self._filled, first = 0, step
        self._fill(symbols[first:])
        return []

    def _fill(self, symbols: NDArray[Any]) -> None:
        if self._arrival is None:
            return
        wanted = symbols[: len(self._bits) - self._filled]
        self._bits[self._filled :][: len(wanted)] = wanted
        self._filled += len(wanted)
        if self._filled == len(self._bits):
            for packet in good_packets(self._link, self._arrival, self._bits):
                self.message_port_pub(pmt.intern(PDUS), to_pdu(packet, self._time))
            self._arrival = None


def _antennas(link: BurstLink) -> list[Port]:
    return [Port(np.complex64)] * checked_link(link).system.rx_antennas
