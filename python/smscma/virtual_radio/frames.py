"""The messages between the air and its radios. Each is one ZeroMQ frame: a header and a body."""

import enum
import math
import struct
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

DEFAULT_ADDRESS = "tcp://127.0.0.1:5840"
BASE_STATION = -1  # in place of a terminal's number
MOST_TERMINALS = 256
MOST_CHANNELS = 256
MOST_VALUES = 2**16  # complex values in a frame, over all its channels

_MAGIC = b"SMA1"  # ends with the version
_HEADER = struct.Struct("<4sBBhHQd")


class Kind(enum.IntEnum):
    """What a frame is for, and what its `count` and `seconds` mean."""

    LISTEN = 1  # from a source: its host has dealt with the samples before number `count`
    HEARD = 2  # to a source: samples from number `count` on, each of which lasts `seconds`
    SEND = 3  # from a sink: request number `count`, with samples for the time `seconds`, or none
    TAKEN = 4  # to a sink: the answer to request number `count`
    REFUSED = 5  # to either: the body is the reason, as text
    PROBE = 6  # to either: it needs no answer, and only shows the air whether the radio is there


class Flag(enum.IntFlag):
    NONE = 0
    START = 1  # of a burst
    END = 2  # of a burst
    TIMED = 4  # the first sample is to leave at `seconds`
    NEXT_BURST = 8  # after a late packet or an underflow, drop the rest of the burst
    LATE = 16  # in an answer: a burst was late
    UNDERFLOW = 32  # in an answer: a burst ran out of samples
    FULL = 64  # in an answer: send no samples until an answer lacks this flag


@dataclass(frozen=True, eq=False)
class Frame:
    kind: Kind
    radio: int = BASE_STATION
    channels: int = 1
    count: int = 0
    seconds: float = 0.0
    flags: Flag = Flag.NONE
    body: bytes = field(default=b"", repr=False)

    @property
    def samples(self) -> NDArray[np.complex64]:
        """The body as [channels, n]."""
        return np.frombuffer(self.body, "<c8").reshape(self.channels, -1)

    def pack(self) -> bytes:
        fields = self.kind, self.flags, self.radio, self.channels, self.count, self.seconds
        return _HEADER.pack(_MAGIC, *fields) + self.body

    @classmethod
    def unpack(cls, parts: list[bytes]) -> "Frame":
        """The frame in a ZeroMQ message, or a ValueError that says what is wrong with it."""
        if len(parts) != 1:
            raise ValueError(f"it has {len(parts)} parts, not 1")
        head, body = parts[0][: _HEADER.size], parts[0][_HEADER.size :]
        if len(head) < _HEADER.size or not head.startswith(_MAGIC):
            raise ValueError(f"it lacks the header {_MAGIC.decode()}")
        _, kind, flags, radio, channels, count, seconds = _HEADER.unpack(head)
        if not BASE_STATION <= radio < MOST_TERMINALS or not 1 <= channels <= MOST_CHANNELS:
            raise ValueError(f"there is no radio {radio} with {channels} channels")
        if not 0 <= seconds < math.inf:
            raise ValueError(f"its time is {seconds}")
        frame = cls(Kind(kind), radio, channels, count, seconds, Flag(flags), body)
        if frame.kind is not Kind.REFUSED:
            if len(body) % (8 * channels) or len(body) > 8 * MOST_VALUES:
                raise ValueError(f"{len(body)} bytes are not the samples of {channels} channels")
            if not np.isfinite(frame.samples).all():
                raise ValueError("a sample is NaN or infinite")
        return frame


def body_of(samples: NDArray[np.complex64]) -> bytes:
    return samples.astype("<c8", copy=False).tobytes()


def radio_name(radio: int) -> str:
    return "the base station" if radio == BASE_STATION else f"terminal {radio}"
