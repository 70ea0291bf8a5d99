"""From a payload to a user's bits in a burst, and back: CRC, code, interleaver, scrambler."""

import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import checks, fec
from ...fec.base import signed
from ...fec.repeats import IdentityCode
from ...link.frame_map import FrameMap
from ...link.rounds import HARD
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


def checked_sequence(sequence: int) -> int:
    return checks.whole("sequence", sequence, 0, SEQUENCE_COUNT - 1)


def frame_bits(payload_bytes: int) -> int:
    """The bits of a frame: its header, the longest payload and the CRC."""
    return 8 * (_HEADER.size + payload_bytes + _CRC_BYTES)


def coded_bits(payload_bytes: int, code: fec.Code | None) -> int:
    """The bits of a frame after it is cut into the code's blocks, the last padded with zeros."""
    bits = frame_bits(payload_bytes)
    return bits if code is None else -(-bits // code.info_bits) * code.coded_bits


class Framer:
    """Puts a header and a CRC around each payload. Its `map` codes, interleaves and scrambles."""

    def __init__(self, layout: Layout, payload_bytes: int, code: fec.Code | None) -> None:
        self.system = system = layout.system
        self._payload_bytes, self.coded = payload_bytes, code is not None
        code = code or IdentityCode(frame_bits(payload_bytes))
        places = layout.interleaver[: coded_bits(payload_bytes, code)].reshape(-1, code.coded_bits)
        scramblers = [
            pseudo_random_bits(f"scrambler {user}", layout.bits) for user in range(system.users)
        ]
        self.map = FrameMap(system, code, places, layout.scma_symbols, scramblers)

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
        """All the bits of a user's burst."""
        body = _HEADER.pack(len(payload), sequence) + payload
        count = self.map.blocks * self.map.code.info_bits
        bits = np.unpackbits(np.frombuffer(body + _crc(body), np.uint8), count=count)
        return self.map.encode_user(user, bits)

    def frames(self, received: NDArray[Any], users: Sequence[int]) -> NDArray[np.uint8]:
        """The frames [users, bits] in those users' detected bits or LLRs [users, n, η]."""
        values = received.reshape(len(users), -1)
        if not self.coded:
            return self.map.users_words(users, values > 0).view(np.uint8)
        llrs = values if values.dtype.kind == "f" else signed(values > 0, HARD)
        words, code = self.map.users_words(users, llrs), self.map.code
        return code.decode(words.reshape(-1, code.coded_bits)).reshape(len(users), -1)

    def contents(self, bits: NDArray[np.uint8]) -> tuple[bytes, int] | None:
        """A frame's payload and sequence number. None if its CRC fails."""
        frame = np.packbits(bits).tobytes()
        length, sequence = _HEADER.unpack_from(frame)
        end = _HEADER.size + length
        if length > self._payload_bytes or frame[end : end + _CRC_BYTES] != _crc(frame[:end]):
            return None
        return frame[_HEADER.size : end], sequence


def _crc(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(_CRC_BYTES, "little")
