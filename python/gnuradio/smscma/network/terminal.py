"""The block for one terminal of a network."""

from typing import Any

import numpy as np
import pmt

from smscma.files import StrPath
from smscma.network import Network
from smscma.network.network import checked_network

from ..radio.messages import payload_of
from ..radio.outgoing import Outgoing
from ..radio.status import StatusPrinter, beacon_status
from ..radio.timing import Intake
from ..runtime import DONE, Arrays, Block, Port
from .streams import network_batch

_BATCH_SAMPLES = 2**14


class network_terminal(Block):
    """What one antenna hears in; a stream for each antenna out. Messages come on the port `in`.

    With `timed`, only bursts come out, each with a `tx_time` that follows from the input's
    `rx_time`. Otherwise a sample goes out for each that comes in. Given the `path` of a file, the
    block sends that, and ends when all terminals' files in its flowgraph are acknowledged. It
    prints its `status` every `status_seconds`.
    """

    def __init__(
        self,
        network: Network,
        address: int,
        carrier_frequency: float | None = None,
        sample_rate: float | None = None,
        timed: bool = False,
        path: StrPath | None = None,
        length_tag: str = "packet_len",
        status_seconds: float = 0.0,
    ) -> None:
        self._terminal = checked_network(network).terminal(address, carrier_frequency, sample_rate)
        port, antennas = Port(np.complex64), network.link.system.tx_antennas
        batch = network_batch(network) if timed else _BATCH_SAMPLES
        super().__init__("smscma_network_terminal", [port], [port] * antennas, batch)
        self._terminal.warn = self._log.warn
        self._timed, self._intake = timed, Intake(sample_rate)
        self._outgoing = Outgoing(length_tag, spare=timed)
        self._printer, self._path = StatusPrinter(status_seconds), path
        self._dropped, self._warned = 0, False
        self._done = False  # whether the file is acknowledged; other blocks' threads read it
        if path:
            self._terminal.send_file(path)
        self.listen("in", self._accept)

    def waiting(self) -> int:
        """The number of messages that are not yet acknowledged."""
        return self._terminal.waiting

    def dropped(self) -> int:
        """The number of messages that were too long, of a wrong kind, or too many."""
        return self._dropped

    def joined(self) -> bool:
        return self._terminal.joined

    def status(self) -> str:
        """The beacons heard, the timing and power, and the queue, in one line."""
        terminal, state = self._terminal, "not joined"
        if terminal.joined:
            state = f"advance {terminal.advance}, power {-terminal.attenuation_db} dB"
        return (
            f"terminal {terminal.address}: {beacon_status(terminal.beacons, terminal.beacon)}; "
            f"{state}; {self.waiting()} waiting, {terminal.retries} retries, "
            f"{self._dropped} dropped"
        )

    def started(self) -> None:
        self._outgoing.clear()
        if self._path and self._done:
            self._terminal.send_file(self._path)
        self._done = False

    def stopped(self) -> None:
        if self.waiting():
            what = "its file is" if self._path else f"{self.waiting()} messages are"
            self.warn(f"terminal {self._terminal.address} stops before {what} acknowledged")

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._outgoing.can_give(noutput_items) else 1]

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        if not self._outgoing.can_give(len(outputs[0])):
            self._done = not self.waiting()
            if self._path and self._done and self._all_files_have_arrived():
                return DONE
            self._listen(inputs)
        return self._outgoing.give(self, outputs)

    def _listen(self, inputs: Arrays) -> None:
        intake = self._intake
        self._printer.print_if_due(self.status)
        if intake.read_tags(self):
            self._terminal.reset()
        (heard,) = intake.take(self, inputs, _BATCH_SAMPLES)
        if self._outgoing:  # the sink is blocked. What is not sent now counts as lost, and recurs.
            self._terminal.listen(heard)
        elif self._timed:
            intake.check_timed()
            for reply in self._terminal.answer(heard):
                if reply.start >= intake.length:
                    self._outgoing.add_burst(reply.samples, intake.time(reply.start))
        else:
            self._outgoing.add(self._terminal.feed(heard))

    def _accept(self, message: Any) -> None:
        own = self._terminal.address
        try:
            payload, meta = payload_of(message)
            address = pmt.dict_ref(meta, pmt.intern("address"), pmt.from_long(own))
            if not pmt.is_integer(address) or pmt.to_long(address) == own:
                self._terminal.send(payload)
            elif not self._warned:
                self._warned = True
                self.warn(f"terminal {own} leaves PDUs with another address to other terminals")
        except ValueError as error:
            self._dropped += 1
            self.warn(f"dropped a message: {error}")

    def _all_files_have_arrived(self) -> bool:
        """A simulated channel ends with its first input, so each terminal waits for the last."""
        blocks = self.neighbours(idle_too=True)
        return all(b._done for b in blocks if isinstance(b, network_terminal) and b._path)
