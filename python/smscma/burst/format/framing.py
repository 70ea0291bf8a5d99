"""From a payload to a user's bits in a burst, and back: CRC, code, interleaver, scrambler."""

import struct
import zlib
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from ... import checks
from .layout import Layout, pseudo_random_bits

LONGEST_PAYLOAD = 2**16 - 1
SEQUENCE_COUNT = 2**32

_HEADER = struct.Struct(">HI")  # length, sequence number
_CRC_BYTES = 4


@dataclass(frozen=True)
class Packet:
    """A payload whose CRC was good. Packets are equal if their first three fields are."""

    user: int
    payload: bytes
    sequence: int  # counts the user's packets, so a gap is a loss
    snr_db: float = field(compare=False)  # the user's Es/σ², with the mean power of its gains
    frequency_offset: float = field(compare=False)  # the user's, in subcarrier spacings
    start: int = field(compare=False)  # the burst's first sample, to within the prefix


@runtime_checkable
class Code(Protocol):
    """An error-correcting code, for frames of any number of bits."""

    def coded_bits(self, bits: int) -> int:
        """The length of the codeword for a frame of `bits`."""

    def encode(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """A frame's codeword. Both hold one bit in each byte."""

    def decode(self, llrs: NDArray[np.float32]) -> NDArray[np.uint8]:
        """The frame, perhaps with padding after it, from ln P(1)/P(0) of the codeword."""


def checked_sequence(sequence: int) -> int:
    return checks.whole("sequence", sequence, 0, SEQUENCE_COUNT - 1)


def frame_bits(payload_bytes: int) -> int:
    return 8 * (_HEADER.size + payload_bytes + _CRC_BYTES)


def coded_bits(payload_bytes: int, code: Code | None) -> int:
    bits = frame_bits(payload_bytes)
    return code.coded_bits(bits) if code else bits


class Framer:
    def __init__(self, layout: Layout, payload_bytes: int, code: Code | None) -> None:
        self._payload_bytes, self._code = payload_bytes, code
        self._places = layout.interleaver[: coded_bits(payload_bytes, code)]
        self._scramblers = [
            pseudo_random_bits(f"scrambler {user}", layout.bits)
            for user in range(layout.system.users)
        ]

    def checked_payload(self, user: int, payload: Any) -> bytes:
        try:
            data = memoryview(payload).tobytes()
        except TypeError:
            raise ValueError(
                f"the payload of user {user} must be bytes, got {type(payload).__name__}"
            ) from None
        if len(data) > self._payload_bytes:
            raise ValueError(
                f"the payload of user {user} has {len(data)} bytes, but payload_bytes is "
                f"{self._payload_bytes}: split it, or raise payload_bytes at both ends"
            )
        return data

    def pack(self, user: int, payload: bytes, sequence: int) -> NDArray[np.uint8]:
        body = _HEADER.pack(len(payload), sequence) + payload
        frame = np.frombuffer(body + _crc(body), np.uint8)
        bits = np.unpackbits(frame, count=frame_bits(self._payload_bytes))
        scrambled = self._scramblers[user].copy()
        scrambled[self._places] ^= self._code.encode(bits) if self._code else bits
        return scrambled

    def unpack(self, user: int, received: NDArray[Any]) -> tuple[bytes, int] | None:
        """The payload and its sequence number, from bits or LLRs. None if the CRC fails."""
        scrambler, received = self._scramblers[user][self._places], received[self._places]
        if self._code:
            llrs = received if received.dtype.kind == "f" else np.where(received, 8.0, -8.0)
            bits = self._code.decode(np.where(scrambler, -llrs, llrs).astype(np.float32))
        else:
            bits = (received > 0) ^ scrambler
        frame = np.packbits(bits).tobytes()
        length, sequence = _HEADER.unpack_from(frame)
        end = _HEADER.size + length
        if length > self._payload_bytes or frame[end : end + _CRC_BYTES] != _crc(frame[:end]):
            return None
        return frame[_HEADER.size : end], sequence


def _crc(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(_CRC_BYTES, "little")
