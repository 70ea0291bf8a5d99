"""The receiver as one block, and as an estimator and a deframer around the detector block."""

from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from smscma import Detector
from smscma.burst import Arrival, Burst, BurstLink, Packet
from smscma.burst.link import checked_link, good_packets
from smscma.detectors.spelling import as_detector

from ..link.streams import observation_ports
from ..runtime import Arrays, Block, Port, StepBlock
from .messages import BURST_TAG, from_tag_value, to_pdu, to_tag_value

_PDUS = "pdus"
_BATCH_SAMPLES = 2**15


class burst_receiver(Block):
    """A complex stream for each antenna in; a PDU for each good packet out, on `pdus`."""

    def __init__(self, link: BurstLink, algorithm: str | Detector | None = None) -> None:
        super().__init__("smscma_burst_receiver", _antennas(link), batch=_BATCH_SAMPLES)
        self._link, self._receiver = link, link.receiver()
        self.set_algorithm(algorithm)
        self.message_port_register_out(pmt.intern(_PDUS))

    def set_algorithm(self, algorithm: str | Detector | None) -> None:
        """None means the link's own detector."""
        link = self._link
        self._receiver.detector = as_detector(link.system, algorithm or link.detector)

    def started(self) -> None:
        if _is_new_stream(self):
            self._receiver.flush()

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        _publish(self, self._receiver.feed(_take(self, inputs, _BATCH_SAMPLES)))
        return 0


class burst_estimator(Block):
    """A complex stream for each antenna in; y, h and σ² of each burst out, for the detector block.

    A burst's first symbol carries the tag `burst`: a dictionary of `start`, `users`, and for each
    of those `snr_db` and `frequency_offset`.
    """

    def __init__(self, link: BurstLink) -> None:
        super().__init__("smscma_burst_estimator", _antennas(link), observation_ports(link.system))
        self._link, self._estimator = link, link.estimator()
        self._bursts: deque[Burst] = deque()
        self._done = 0  # symbols of the first of them

    def started(self) -> None:
        if _is_new_stream(self):
            self._estimator.flush()
            self._bursts.clear()
            self._done = 0

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # Needing nothing, it can finish its last burst after the inputs have ended.
        return [0 if self._bursts else 1] * ninputs

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        if not self._bursts:
            self._bursts += self._estimator.feed(_take(self, inputs, 2 * self._link.burst_samples))
        if not self._bursts:
            return 0
        burst, first = self._bursts[0], self._done
        count = min(len(burst.y) - first, *map(len, outputs))
        for space, values in zip(outputs, (burst.y, burst.h), strict=False):
            space[:count] = values[first : first + count].reshape(space[:count].shape)
        outputs[2][:count] = burst.noise_var
        if not first:
            key, value = pmt.intern(BURST_TAG), to_tag_value(burst)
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
        self._filled = 0
        self.message_port_register_out(pmt.intern(_PDUS))

    def process(self, *inputs: NDArray[Any]) -> Arrays:
        (symbols,), first = inputs, 0
        for step, tag in self.input_tags(0, len(symbols)):
            if pmt.eq(tag.key, pmt.intern(BURST_TAG)):
                self._fill(symbols[first:step])
                self._arrival, self._filled, first = from_tag_value(tag.value), 0, step
        self._fill(symbols[first:])
        return []

    def _fill(self, symbols: NDArray[Any]) -> None:
        if self._arrival is None:
            return
        wanted = symbols[: len(self._bits) - self._filled]
        self._bits[self._filled :][: len(wanted)] = wanted
        self._filled += len(wanted)
        if self._filled == len(self._bits):
            _publish(self, good_packets(self._link, self._arrival, self._bits))
            self._arrival = None


def _antennas(link: BurstLink) -> list[Port]:
    return [Port(np.complex64)] * checked_link(link).system.rx_antennas


def _is_new_stream(block: Block) -> bool:
    """Unlocking a flowgraph starts its blocks too, perhaps in the middle of a burst."""
    return not block.nitems_read(0)


def _take(block: Block, inputs: Arrays, most: int) -> NDArray[np.complex64]:
    count = min(most, *map(len, inputs))
    samples = np.stack([items[:count] for items in inputs])
    block.consume_each(count)
    return samples


def _publish(block: Block, packets: Iterable[Packet]) -> None:
    for packet in packets:
        block.message_port_pub(pmt.intern(_PDUS), to_pdu(packet))
