"""The block that simulates a base station's terminals, their traffic and their air."""

import numpy as np

from smscma import checks
from smscma.network import Cell, Network
from smscma.network.network import checked_network
from smscma.network.protocol.wire import MOST_ADVANCE

from ..radio.outgoing import Outgoing
from ..runtime import Arrays, Block, Port

_BATCH_SAMPLES = 2**14
_MOST_WAITING = 16  # past it a source pauses, so that the queues empty soon after an overload


class network_cell(Block):
    """The beacons in; the base station's antennas out, with the bursts of `count` terminals.

    They have the addresses from 0 up, and are switched on one in each period. The farthest has
    `snr_db` at full power, and the nearest `spread_db` more. Their delays span ±`largest_delay`
    samples. Together they offer `load` times what the layers' bursts could carry back to back, as
    messages of `message_bytes` at random times. Their oscillators are off by up to ±`ppm`.
    """

    def __init__(
        self,
        network: Network,
        count: int = 12,
        snr_db: float = 20.0,
        load: float = 0.5,
        spread_db: float = 30.0,
        largest_delay: int = 100,
        message_bytes: int = 1000,
        seed: int = 0,
        ppm: float = 20.0,
        carrier_frequency: float = 2.45e9,
        sample_rate: float = 1e6,
    ) -> None:
        self._network, link = checked_network(network), network.link
        count = checks.whole("count", count, 1, network.terminals)
        self._message = bytes(checks.whole("message_bytes", message_bytes, 1, 2**16 - 1))
        self._random = np.random.default_rng(checks.whole("seed", seed, 0))
        reach = checks.whole("largest_delay", largest_delay, 0, MOST_ADVANCE)
        delays = self._random.permutation(np.linspace(-reach, reach, count).astype(int))
        gains_db = np.linspace(0, checks.real("spread_db", spread_db, 0, 100), count)
        frequencies = carrier_frequency, sample_rate
        self._terminals = [network.terminal(each, *frequencies, seed) for each in range(count)]
        self._cell = Cell(
            network,
            [None] * count,
            snr_db,
            seed,
            gains_db=gains_db,
            delays=delays,
            user_clock_ppm=ppm,
            carrier_frequency=carrier_frequency,
            sample_rate=sample_rate,
        )
        port = Port(np.complex64)
        outputs = [port] * link.system.rx_antennas
        super().__init__("smscma_network_cell", [port], outputs, _BATCH_SAMPLES)
        self._outgoing = Outgoing()
        self.set_snr_db(snr_db)
        self.set_load(load)

    def set_snr_db(self, snr_db: float) -> None:
        self._snr_db = checks.real("snr_db", snr_db, -100, 300)

    def set_load(self, load: float) -> None:
        self._load = checks.real("load", load, 0, 100)

    def started(self) -> None:
        self._outgoing.clear()
        self._cell.reset()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._outgoing else 1]

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        if not self._outgoing:
            down = inputs[0][:_BATCH_SAMPLES].copy()
            self._offer(len(down))
            self.consume(0, len(down))
            if self._cell.snr_db != self._snr_db:  # here, as the setter runs in another thread
                self._cell.snr_db = self._snr_db
            self._outgoing.add(self._cell(down))
        return self._outgoing.give(self, outputs)

    def _offer(self, samples: int) -> None:
        """Switches on the terminals that are due, and gives them their new messages."""
        link, due = self._network.link, 1 + self.nitems_read(0) // self._network.period
        capacity = link.system.users * link.payload_bytes * samples / link.burst_samples
        mean = self._load * capacity / len(self._message) / len(self._terminals)
        for address, terminal in enumerate(self._terminals[:due]):
            self._cell.terminals[address] = terminal
            for _ in range(min(self._random.poisson(mean), _MOST_WAITING - terminal.waiting)):
                terminal.send(self._message)
