"""Simulated air, from the terminals to the base station and back."""

import math
import threading
from functools import partialmethod
from typing import Any

import numpy as np
from gnuradio import gr

from smscma.burst import BurstLink, Multipath
from smscma.burst.air.conditions import CHANGEABLE

from ..runtime import Arrays, Block, Port
from .outgoing import Outgoing

_BATCH_SAMPLES = 2**13


class _Air(Block):
    """Holds a `Multipath`. Each setting that may change has a method, such as `set_doppler`."""

    def __init__(self, name: str, channel: Multipath, inputs: int, outputs: int) -> None:
        port = Port(np.complex64)
        super().__init__(name, [port] * inputs, [port] * outputs, _BATCH_SAMPLES)
        self._channel, self._lock = channel, threading.Lock()

    def _set(self, name: str, value: Any) -> None:
        with self._lock:
            self._channel.change(**{name: value})

    def set_snr_db(self, snr_db: float | None) -> None:
        self._set("snr_db", _or_no_noise(snr_db))


for _name in set(CHANGEABLE) - {"snr_db"}:
    setattr(_Air, f"set_{_name}", partialmethod(_Air._set, _name))


class burst_multipath(_Air):
    """Every user's antennas in, user after user; the receive antennas out.

    `settings` are those of `smscma.burst.Multipath`. Without `snr_db`, no noise is added. Every
    input's tags go to every output.
    """

    def __init__(
        self,
        link: BurstLink,
        delay: int | None = None,
        user_offset: float = 0.0,
        seed: int = 0,
        snr_db: float | None = None,
        **settings: Any,
    ) -> None:
        settings |= {"delay": delay, "user_offset": user_offset}
        channel = Multipath(link, _or_no_noise(snr_db), seed, **settings)
        system = link.system
        self._antennas = system.tx_antennas
        ports = system.users * system.tx_antennas
        super().__init__("smscma_burst_multipath", channel, ports, system.rx_antennas)
        self._outgoing = Outgoing()
        self.set_tag_propagation_policy(gr.TPP_ALL_TO_ALL)

    def started(self) -> None:
        self._channel.reset()
        self._outgoing.clear()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # Users' clocks differ, and so do their rates. Only the one furthest behind is needed.
        backlog = np.asarray(self._channel.backlog)
        needed = (backlog == backlog.min()) & (not self._outgoing)
        return np.repeat(needed, self._antennas).astype(int).tolist()

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        if not self._outgoing:
            sent = []
            for user, backlog in enumerate(self._channel.backlog):
                ports = range(user * self._antennas, (user + 1) * self._antennas)
                count = min(max(_BATCH_SAMPLES - backlog, 0), *(len(inputs[p]) for p in ports))
                sent.append(np.stack([inputs[port][:count] for port in ports]))
                for port in ports:
                    self.consume(port, count)
            with self._lock:
                self._outgoing.add(self._channel.feed(sent))
        return self._outgoing.give(self, outputs)


class burst_downlink(_Air):
    """The base station's antenna in; what each user's terminal hears out.

    With the arguments of a `burst_multipath`, each user has the same oscillator as there.
    """

    def __init__(
        self,
        link: BurstLink,
        delay: int | None = None,
        seed: int = 0,
        snr_db: float | None = None,
        **settings: Any,
    ) -> None:
        channel = Multipath(link, _or_no_noise(snr_db), seed, delay=delay, **settings)
        super().__init__("smscma_burst_downlink", channel, 1, link.system.users)
        self._outgoing = [Outgoing() for _ in range(link.system.users)]

    def started(self) -> None:
        self._channel.reset()
        for outgoing in self._outgoing:
            outgoing.clear()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if any(self._outgoing) else 1]

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        if not any(self._outgoing):
            sent = inputs[0][:_BATCH_SAMPLES].copy()
            self.consume(0, len(sent))
            with self._lock:
                for outgoing, heard in zip(
                    self._outgoing, self._channel.downlink(sent), strict=True
                ):
                    outgoing.add(heard[None])
        for port, outgoing in enumerate(self._outgoing):  # the clocks give each its own count
            self.produce(port, outgoing.give(self, [outputs[port]]))
        return 0


def _or_no_noise(snr_db: float | None) -> float:
    return math.inf if snr_db is None else snr_db
