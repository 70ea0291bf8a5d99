"""A terminal in samples: it reads beacons, and sends what its client answers."""

import random
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..burst import Beacon, Reply
from ..burst.responder import Responder
from ..files import StrPath
from .air_interface import AirInterface
from .control_beacon import ControlReceiver
from .protocol.client import Client, Transmission
from .protocol.delivery import (
    LONGEST_MESSAGE,
    MOST_BYTES,
    MOST_MESSAGES,
    QueueFullError,
    SendQueue,
)
from .protocol.wire import HEADER_BYTES, SLOTS, VERSION
from .transfers import FileFeeder


class NetworkTerminal(Responder):
    """Delivers messages to the base station, each once, whole and in order.

    Make one with `Network.terminal`. It reports through `warn`, which may be replaced.
    """

    def __init__(
        self,
        air: AirInterface,
        address: int,
        carrier_frequency: float | None,
        sample_rate: float | None,
        seed: int | None,
    ) -> None:
        super().__init__(air.link._layout, carrier_frequency, sample_rate)
        self.warn: Callable[[str], None] = warnings.warn
        self._air, self._request_link = air, air.request_link()
        self._receiver = ControlReceiver(air.beacon)
        self._queue = queue = SendQueue(air.link.payload_bytes - HEADER_BYTES)
        self._files = FileFeeder(queue, self._warn)
        rng = random.Random(None if seed is None else checks.whole("seed", seed, 0) << 8 | address)
        self._client = Client(address, queue, air.control, air.schedule.openings, rng, self._warn)
        self._foreign: int | None = None  # the number in the last beacon that we warned of

    @property
    def address(self) -> int:
        return self._client.address

    @property
    def waiting(self) -> int:
        """The number of messages that are not yet acknowledged. A file counts as one or more."""
        return self._queue.waiting or self._files.waiting

    @property
    def full(self) -> bool:
        """Whether `send` would refuse a message."""
        return self._queue.full

    @property
    def joined(self) -> bool:
        """Whether the base station that was last heard has answered this terminal."""
        return self._client.joined

    @property
    def shared(self) -> bool:
        """Whether the base station has heard another terminal with this address."""
        return self._client.shared

    @property
    def advance(self) -> int:
        """The samples by which bursts are sent early."""
        return self._client.advance

    @property
    def attenuation_db(self) -> int:
        """How far below full power bursts are sent."""
        return self._client.attenuation_db

    @property
    def retries(self) -> int:
        """The number of packets that were sent again."""
        return self._queue.retries

    def send(self, payload: Any) -> None:
        """Queues a message of 0 to 65,535 bytes. Raises `QueueFullError` if the queue is `full`."""
        try:
            data = memoryview(payload).tobytes()
        except TypeError:
            raise ValueError(f"a message must be bytes, got {type(payload).__name__}") from None
        checks.whole("a message's length in bytes", len(data), 0, LONGEST_MESSAGE)
        if self.full:
            raise QueueFullError(
                f"the queue of terminal {self.address} is full, at {MOST_MESSAGES} messages or "
                f"{MOST_BYTES >> 20} MiB: send again when fewer are waiting"
            )
        self._queue.put(data)

    def send_file(self, path: StrPath) -> None:
        """Queues a file for the base station's folder. It is read only as fast as it is sent."""
        self._files.add(path)

    def reset(self) -> None:
        """Starts afresh after a gap in the samples. No message is lost."""
        self._receiver.restart()
        super().reset()

    def _replies(self, samples: NDArray[np.complex64]) -> list[Reply]:
        replies = []
        for beacon, message in self._receiver.feed(samples):
            if message is None:
                self._check_number(beacon.sequence)
            elif control := self._air.control.unpack(message):
                self.beacon, self.beacons = beacon, self.beacons + 1
                planned = self._client.answer(control)
                self._files.top_up()
                replies += [reply for each in planned if (reply := self._reply(beacon, each))]
        return replies

    def _reply(self, beacon: Beacon, planned: Transmission) -> Reply | None:
        """The `planned` burst, or None if a step in the timing puts it on top of the last one."""
        slot, layer, opening, segment = planned
        delay = self._air.schedule.burst_start(slot % SLOTS, opening) - segment.advance
        start = beacon.start + round(delay * self._clock_rate(beacon))
        if start < self._free:
            return None
        link = self._air.link if opening is None else self._request_link
        packet = segment.to_packet()
        burst = self._corrected(link.modulate(layer, link.encode(layer, *packet)), beacon)
        burst *= 10 ** (-segment.attenuation_db / 20)
        self._free = start + burst.shape[1]
        return Reply(start, burst, *packet)

    def _check_number(self, number: int | None) -> None:
        """Says why a beacon's message could not be read, if its head tells."""
        if number is None or number in (self._air.beacon.number, self._foreign):
            return
        self._foreign = number
        cause = "other settings: both ends need the same link, and the same number of terminals"
        if number >> 24 != VERSION:
            cause = f"version {number >> 24} of the network's format, and ours is {VERSION}"
        self.warn(f"terminal {self.address} stays silent, because the base station has {cause}")

    def _warn(self, text: str) -> None:
        self.warn(text)
