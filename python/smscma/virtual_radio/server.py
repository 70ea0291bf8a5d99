"""The air: it plays what its radios send, step by step, and sends each what it hears.

Its time runs no faster than real time. It slows down for a host that is busy, so that a rehearsal
works on a slow machine, but only as far as its patience goes.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .. import checks
from ..burst.air.flaws import clipped
from .buffers import BUFFER, STEP, ReceiveBuffer, TransmitBuffer
from .frames import BASE_STATION, MOST_VALUES, Flag, Frame, Kind, body_of, radio_name
from .medium import Medium, Samples
from .sockets import open_socket, zeromq

_MOST_CLIENTS = 1024
_PROBE_SECONDS = 0.25
_EARNED = 0.05  # the share of its patience that a host gets back with each step that it keeps up
_LOGGED = 20  # malformed frames that are logged one by one; after them, each thousandth is


@dataclass
class _Client:
    """A source or a sink."""

    radio: int
    channels: int
    buffer: ReceiveBuffer | TransmitBuffer
    patience: float  # the seconds for which the air will still wait for it
    gone: bool = False

    def __str__(self) -> str:
        half = "source" if isinstance(self.buffer, ReceiveBuffer) else "sink"
        return f"{radio_name(self.radio)}'s {half}"


class Air:
    """Serves radios at `address`. It waits up to `patience` seconds for one that falls behind."""

    def __init__(
        self, medium: Medium, address: str, patience: float, log: Callable[[str], None]
    ) -> None:
        self._medium, self._log = medium, log
        self._patience = checks.real("patience", patience, 0, 3600)
        self._clients: dict[bytes, _Client] = {}
        self._malformed = 0
        self._socket = open_socket(address, serve=True)
        self.address: str = self._socket.last_endpoint.decode()

    def close(self) -> None:
        self._socket.close()

    def run(self) -> None:
        """Plays until it is interrupted. Time stands still while there is no radio."""
        step_seconds = STEP / self._medium.sample_rate
        due = probed = time.monotonic()
        while True:
            before, awaited = time.monotonic(), self._awaited()
            idle = awaited or not self._clients
            self._serve(min(0.02 if idle else max(due - before, 0), _PROBE_SECONDS))
            now = time.monotonic()
            for client in awaited:
                client.patience = max(client.patience - (now - before), 0)
            if now > probed + _PROBE_SECONDS:
                self._probe()
                probed = now
            if self._clients and now >= due and not self._awaited():
                self._play()
                due = max(due, now - 4 * step_seconds) + step_seconds

    def _awaited(self) -> list[_Client]:
        return [each for each in self._clients.values() if each.patience and self._lags(each)]

    def _lags(self, client: _Client) -> bool:
        if isinstance(client.buffer, ReceiveBuffer):
            return client.buffer.is_behind
        return not client.gone and client.buffer.is_starved(self._medium.now(client.radio))

    def _play(self) -> None:
        for client in self._clients.values():
            if not self._lags(client):
                client.patience = min(client.patience + _EARNED * self._patience, self._patience)
        heard = self._medium.play(STEP, {each.radio for each in self._clients.values()}, self._sent)
        for identity, client in list(self._clients.items()):
            first, samples = heard[client.radio]
            buffer, end = client.buffer, first + samples.shape[1]
            if isinstance(buffer, ReceiveBuffer) and samples.size and buffer.admit(end):
                self._deliver(identity, client, first, samples[: client.channels])

    def _deliver(self, identity: bytes, client: _Client, first: int, samples: Samples) -> None:
        most, seconds = MOST_VALUES // len(samples), 1 / self._medium.sample_rate
        for start in range(0, samples.shape[1], most):
            frame = Frame(Kind.HEARD, client.radio, len(samples), first + start, seconds)
            self._send(identity, replace(frame, body=body_of(samples[:, start : start + most])))

    def _sent(self, radio: int, first: int, count: int) -> Samples:
        out = np.zeros((self._medium.system.tx_antennas, count), np.complex64)
        for client in self._clients.values():
            if client.radio == radio and isinstance(client.buffer, TransmitBuffer):
                client.buffer.play(out, first)
        return out

    def _serve(self, seconds: float) -> None:
        """Deals with the frames that have come, or that come within `seconds`."""
        for _ in range(2 * len(self._clients) + 1):  # a flood must not stop the time
            if not self._socket.poll(1000 * seconds):
                return
            identity, *parts = self._socket.recv_multipart()
            seconds = 0
            try:
                self._take(identity, Frame.unpack(parts))
            except ValueError as error:
                self._malformed += 1
                if self._malformed <= _LOGGED or not self._malformed % 1000:
                    self._log(f"dropped malformed frame {self._malformed}: {error}")

    def _take(self, identity: bytes, frame: Frame) -> None:
        if frame.kind not in (Kind.LISTEN, Kind.SEND):
            raise ValueError(f"only the air sends {frame.kind.name}")
        client = self._clients.get(identity) or self._admit(identity, frame)
        if client is None:
            return
        buffer, now = client.buffer, self._medium.now(client.radio)
        declared = client.radio, client.channels, isinstance(buffer, ReceiveBuffer)
        if declared != (frame.radio, frame.channels, frame.kind is Kind.LISTEN):
            raise ValueError(f"it does not suit {client}")
        if isinstance(buffer, ReceiveBuffer):
            buffer.release(frame.count if frame.count <= now else 0)  # else, of an earlier air
            return
        if frame.body and buffer.held >= 2 * BUFFER:
            raise ValueError(f"{client} was told to wait")
        start = round(min(frame.seconds * self._medium.sample_rate, 2**63))
        flags = buffer.add(clipped(frame.samples.copy(), 1.0), frame.flags, start, now)
        flags |= Flag.FULL if buffer.held >= BUFFER else Flag.NONE
        self._send(identity, Frame(Kind.TAKEN, count=frame.count, flags=flags))

    def _admit(self, identity: bytes, frame: Frame) -> _Client | None:
        system, listens = self._medium.system, frame.kind is Kind.LISTEN
        buffer = ReceiveBuffer() if listens else TransmitBuffer()
        client = _Client(frame.radio, frame.channels, buffer, self._patience)
        flag, antennas = ("--rx", system.rx_antennas) if listens else ("--tx", system.tx_antennas)
        if listens == (frame.radio == BASE_STATION) and frame.channels > antennas:
            reason = f"{client} has {frame.channels} channels, but the air has {flag} {antennas}"
        elif len(self._clients) >= _MOST_CLIENTS:
            reason = f"the air is limited to {_MOST_CLIENTS} sources and sinks"
        else:
            self._clients[identity] = client
            self._log(f"{client} joined")
            return client
        self._log(f"refused: {reason}")
        self._send(identity, Frame(Kind.REFUSED, body=reason.encode()))
        return None

    def _probe(self) -> None:
        """Forgets the clients that have gone. What a sink has queued is still sent, if due soon."""
        for identity, client in list(self._clients.items()):
            self._send(identity, Frame(Kind.PROBE))
            start = client.buffer.next_start if isinstance(client.buffer, TransmitBuffer) else None
            if client.gone and (start is None or start > self._medium.now(client.radio) + BUFFER):
                del self._clients[identity]

    def _send(self, identity: bytes, frame: Frame) -> None:
        zmq = zeromq()
        try:
            self._socket.send_multipart([identity, frame.pack()], zmq.NOBLOCK)
        except zmq.Again:
            pass  # a source takes the gap for an overflow, and a sink asks again
        except zmq.ZMQError as error:
            if error.errno != zmq.EHOSTUNREACH:
                raise
            if (client := self._clients.get(identity)) and not client.gone:
                client.gone, client.patience = True, 0
                self._log(f"{client} left")
