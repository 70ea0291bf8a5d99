"""The base station's two halves. They are separate blocks, as a flowgraph may have no loop."""

import weakref
from collections import deque
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pmt

from smscma.files import StrPath
from smscma.network import Network, TerminalStatus
from smscma.network.network import checked_network

from ..radio.messages import PDUS, REPORTS
from ..radio.monitor import Reporter
from ..radio.outgoing import Outgoing
from ..radio.status import StatusPrinter
from ..radio.timing import Intake
from ..runtime import Arrays, Block, Port
from .streams import gap_before, network_batch, rate_of

_BATCH_SAMPLES = 2**15
_AVERAGED_PERIODS = 20  # for a terminal's throughput
_HEADINGS = (
    *("Address", "Advance (samples)", "Power (dB)", "SNR (dB)", "Packets", "Retries"),
    "Throughput (kbit/s)",
)


class network_base_station(Block):
    """A stream for each antenna in; each message out on `pdus`, with its `address` and `session`.

    A `network_beacon` in the same flowgraph sends for it. Files are saved in `folder`.
    `sample_rate` is for a source that gives no `rx_rate` tags. It prints its `table` every
    `status_seconds`.
    """

    def __init__(
        self,
        network: Network,
        target_snr_db: float = 20.0,
        folder: StrPath | None = None,
        sample_rate: float | None = None,
        status_seconds: float = 0.0,
    ) -> None:
        antennas = [Port(np.complex64)] * checked_network(network).link.system.rx_antennas
        super().__init__("smscma_network_base_station", antennas, batch=_BATCH_SAMPLES)
        self._network, self._base = network, network.base_station(target_snr_db, folder or None)
        self._base.warn = self._log.warn
        self._intake, self._rate = Intake(sample_rate), sample_rate
        self._printer = StatusPrinter(status_seconds)
        # The samples read and the terminals' status, about once in a period.
        self._history: deque[tuple[int, dict[int, TerminalStatus]]] = deque(
            [(0, {})], _AVERAGED_PERIODS
        )
        self._read = 0
        for port in (PDUS, REPORTS):
            self.message_port_register_out(pmt.intern(port))
        self._reporter, untimed = Reporter(network.link), Intake(None)
        block: Any = weakref.proxy(self)  # so that a dropped graph is freed at once
        self._base.watch(partial(self._reporter.publish, block, untimed))

    def set_target_snr_db(self, target_snr_db: float) -> None:
        self._base.target_snr_db = target_snr_db

    def terminals(self) -> dict[int, TerminalStatus]:
        """The status of each address that has been heard."""
        return self._base.terminals

    def files(self) -> list[Path]:
        """The paths of the files that have arrived whole."""
        return self._base.files

    def table(self) -> list[tuple[str, ...]]:
        """Headings, then a row for each address that has been heard."""
        (first, before), rows = self._history[0], []
        for address, now in self.terminals().items():
            earlier = before[address].delivered_bytes if address in before else 0
            bits = 8 * max(now.delivered_bytes - earlier, 0) / max(self._read - first, 1)
            name = f"{address} (shared)" if now.shared else str(address)
            measured = str(now.advance), str(-now.attenuation_db), f"{now.snr_db:.1f}"
            speed = f"{bits * self._rate / 1000:.0f}" if self._rate else "–"
            rows.append((name, *measured, str(now.packets), str(now.retries), speed))
        return [_HEADINGS, *rows]

    def status(self) -> str:
        """The `table` as text."""
        headings, *rows = self.table()
        lines = ["  ".join(map(str.rjust, row, map(len, headings))) for row in (headings, *rows)]
        return "\n".join(lines) if rows else "no terminal has joined"

    def qwidget(self, title: str = "") -> Any:
        from ..qt.table import TablePanel

        return TablePanel(self.table, title)

    def started(self) -> None:
        self._base.restart_feed()
        self._reporter.restart(self)
        if not _others(self, network_beacon):
            raise ValueError("a Network Base Station needs a Network Beacon with the same network")

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        self._base.skip(gap_before(self, self._intake, self._network))
        self._rate = rate_of(self._intake) or self._rate
        samples = self._intake.take(self, inputs, _BATCH_SAMPLES)
        for address, payload, session, _ in self._base.feed(samples):
            meta = pmt.to_pmt({"address": address, "session": session})
            body = pmt.init_u8vector(len(payload), list(payload))
            self.message_port_pub(pmt.intern(PDUS), pmt.cons(meta, body))
        self._read += samples.shape[1]
        if self._read - self._history[-1][0] >= self._network.period:
            self._history.append((self._read, self.terminals()))
        self._printer.print_if_due(self.status)
        return 0


class network_beacon(Block):
    """Sends the beacons of the flowgraph's `network_base_station`, for one antenna.

    With `timed`, the input is one of the radio's receive streams, and only beacons come out, each
    a `reply_delay` ahead of its `tx_time`. Otherwise there is no input, and silence fills the gaps.
    """

    def __init__(
        self,
        network: Network,
        timed: bool = False,
        sample_rate: float | None = None,
        length_tag: str = "packet_len",
    ) -> None:
        self._network, port = checked_network(network), Port(np.complex64)
        inputs, batch = ([port], network_batch(network)) if timed else ([], None)
        super().__init__("smscma_network_beacon", inputs, [port], batch)
        self._timed, self._intake = timed, Intake(sample_rate)
        self._outgoing = Outgoing(length_tag, spare=timed)

    def started(self) -> None:
        stations = _others(self, network_base_station)
        if len(stations) != 1 or len(_others(self, network_beacon)) != 1:
            raise ValueError("a network needs one Network Beacon and one Network Base Station")
        self._base = stations[0]._base
        self._base.restart_transmit()
        self._outgoing.clear()
        self._now = self._planned = 0  # on the base station's clock: the radio, and the beacons

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._outgoing.can_give(noutput_items) else 1] * ninputs

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        if not self._timed:
            count = min(len(outputs[0]), _BATCH_SAMPLES)
            outputs[0][:count] = self._base.transmit(count)
            return count
        if not self._outgoing.can_give(len(outputs[0])):
            self._plan(inputs)
        return self._outgoing.give(self, outputs)

    def _plan(self, inputs: Arrays) -> None:
        """A beacon whose time has passed, or whose sink is blocked, is dropped."""
        intake, blocked = self._intake, bool(self._outgoing)
        self._now += gap_before(self, intake, self._network)
        intake.check_timed()
        self._now += intake.take(self, inputs, _BATCH_SAMPLES).shape[1]
        horizon = self._now + self._network.link.reply_delay
        for start, samples in self._base.beacons(horizon - self._planned):
            if start >= self._now and not blocked:
                time = intake.time(intake.length + start - self._now)
                self._outgoing.add_burst(samples[None], time)
        self._planned = horizon


def _others(block: Any, kind: type[Any]) -> list[Any]:
    """The blocks of a `kind` that share a flowgraph and a network with `block`."""
    blocks = block.neighbours(idle_too=True)
    return [each for each in blocks if isinstance(each, kind) and each._network is block._network]
