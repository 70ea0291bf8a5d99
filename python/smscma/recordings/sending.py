"""Cuts users' files into packets.

Packet k holds a file's bytes from k·payload_bytes on. A recording's metadata says what was sent.
Over the air, a notice does: it follows the file, in packets with numbers of their own.
"""

import hashlib
import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import count, zip_longest
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..burst import BurstLink
from ..files import StrPath, user_path

NOTICE_NUMBERS = range(0xFFFF_0000, 0xFFFF_0800)

_NOTICE = struct.Struct(">BQ32sH")  # version, size, SHA-256, bytes in the name that follows
_NOTICE_VERSION = 1
_NOTICE_COPIES = 3  # without it, the whole file has neither a name nor a checksum


@dataclass(frozen=True)
class SentFile:
    """A file as its sender describes it, in a notice or in a recording's metadata."""

    user: int
    name: str
    size: int
    sha256: str

    def packets(self, payload_bytes: int) -> int:
        """The number of packets that carry the file. An empty file is one empty packet."""
        return max(-(-self.size // payload_bytes), 1)

    def is_at(self, path: Path) -> bool:
        """Whether `path` is a plain file with this size and checksum."""
        if path.is_symlink() or not path.is_file() or path.stat().st_size != self.size:
            return False
        digest = hashlib.sha256()
        with path.open("rb") as file:
            while block := file.read(2**20):
                digest.update(block)
        return digest.hexdigest() == self.sha256

    def notice(self) -> bytes:
        name = self.name.encode(errors="surrogateescape")
        return (
            _NOTICE.pack(_NOTICE_VERSION, self.size, bytes.fromhex(self.sha256), len(name)) + name
        )

    @classmethod
    def from_notice(cls, user: int, notice: bytes) -> "SentFile | None":
        """The file that `notice` describes, or None if the notice is not whole."""
        head, name = notice[: _NOTICE.size], notice[_NOTICE.size :]
        if len(head) < _NOTICE.size:
            return None
        version, size, digest, length = _NOTICE.unpack(head)
        if version != _NOTICE_VERSION or len(name) < length:
            return None
        return cls(user, name[:length].decode(errors="surrogateescape"), size, digest.hex())


class FilePackets:
    """Iterating gives (payload, sequence) for a user's file. Afterwards, `sent` describes it."""

    sent: SentFile

    def __init__(self, link: BurstLink, user: int, path: StrPath, notice: bool) -> None:
        users = link.system.users
        if not link.payload_bytes:
            raise ValueError("payload_bytes must be at least 1 to carry files")
        if user not in range(users):
            raise ValueError(f"the codebook has users 0…{users - 1}, and none numbered {user}")
        self._user, self._path, self._notice = user, user_path(path), notice
        self._payload_bytes = link.payload_bytes
        if not self._path.is_fifo():  # opening a pipe would wait for its writer
            self._path.open("rb").close()

    def __iter__(self) -> Iterator[tuple[bytes, int]]:
        digest, size, step = hashlib.sha256(), 0, self._payload_bytes
        with self._path.open("rb") as file:
            for sequence in count():
                piece = file.read(step)
                if sequence and not piece:
                    break
                digest.update(piece)
                size += len(piece)
                yield piece, sequence
        self.sent = SentFile(self._user, self._path.name, size, digest.hexdigest())
        notice = self.sent.notice()
        pieces = [notice[first : first + step] for first in range(0, len(notice), step)]
        for _ in range(_NOTICE_COPIES if self._notice else 0):
            yield from zip(pieces, NOTICE_NUMBERS, strict=False)


class FileSender:
    """Iterating gives the bursts [U, Nt, samples] that carry one file for each user in `paths`.

    A user falls silent when its file ends. Afterwards, `files` describes what was sent.
    """

    def __init__(self, link: BurstLink, paths: Mapping[int, StrPath], notice: bool = False) -> None:
        self._link = link
        self._files = {user: FilePackets(link, user, path, notice) for user, path in paths.items()}

    @property
    def files(self) -> list[SentFile]:
        return [packets.sent for packets in self._files.values()]

    def __iter__(self) -> Iterator[NDArray[np.complex64]]:
        link, system = self._link, self._link.system
        for packets in zip_longest(*self._files.values()):
            burst = np.zeros((system.users, system.tx_antennas, link.burst_samples), np.complex64)
            for user, packet in zip(self._files, packets, strict=True):
                if packet:
                    burst[user] = link.modulate(user, link.encode(user, *packet))
            yield burst
