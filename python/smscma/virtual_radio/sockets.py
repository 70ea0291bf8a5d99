"""The ZeroMQ sockets of the air and of its radios. Both hold a bounded number of frames."""

from typing import Any

from .frames import Frame, Kind

_QUEUED_FRAMES = 256
_LARGEST_MESSAGE = 2**22  # ZeroMQ drops the connection of a peer that sends more


def zeromq() -> Any:
    try:
        import zmq
    except ImportError as error:
        raise ImportError("the virtual radio needs pyzmq: pip install pyzmq") from error
    return zmq


def full_address(address: str) -> str:
    """A ZeroMQ endpoint, from one, from HOST:PORT, or from a port on loopback."""
    if "://" in address:
        return address
    return f"tcp://127.0.0.1:{address}" if address.isdigit() else f"tcp://{address}"


def open_socket(address: str, serve: bool) -> Any:
    """A socket that is bound to `address` if it is to `serve`, and else connects to it."""
    zmq = zeromq()
    socket = zmq.Context.instance().socket(zmq.ROUTER if serve else zmq.DEALER)
    socket.linger, socket.maxmsgsize, socket.hwm = 0, _LARGEST_MESSAGE, _QUEUED_FRAMES
    try:
        if serve:
            socket.router_mandatory = 1  # sending to a radio that has gone raises
            socket.rcvhwm = 16
            socket.bind(full_address(address))
        else:
            socket.immediate = 1  # nothing is queued for an air that is not there
            socket.connect(full_address(address))
    except zmq.ZMQError as error:
        socket.close()
        cause = zmq.strerror(error.errno)
        raise ValueError(f"cannot use the address {address!r}: {cause}") from None
    return socket


class Connection:
    """A radio's way to the air, which may start later, end, or start again."""

    def __init__(self, address: str) -> None:
        self._socket = open_socket(address, serve=False)

    @property
    def is_open(self) -> bool:
        return bool(self._socket.poll(0, zeromq().POLLOUT))

    def send(self, frame: Frame) -> bool:
        """Sends without waiting, and returns False if the air is not there."""
        try:
            self._socket.send(frame.pack(), zeromq().NOBLOCK)
        except zeromq().Again:
            return False
        return True

    def receive(self, seconds: float) -> Frame | None:
        """The next frame, or None after `seconds`. A malformed one raises ValueError."""
        if not self._socket.poll(1000 * seconds):
            return None
        frame = Frame.unpack(self._socket.recv_multipart())
        if frame.kind is Kind.REFUSED:
            raise ConnectionRefusedError(frame.body.decode(errors="replace"))
        return frame

    def close(self) -> None:
        self._socket.close()
