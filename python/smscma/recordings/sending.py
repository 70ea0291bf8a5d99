"""Cuts users' files into packets."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..burst import BurstLink
from ..files import StrPath
from .metadata import SentFile


class FileSender:
    """Iterating gives the bursts [U, Nt, samples] that carry one file for each user in `paths`.

    A user falls silent when its file ends. Afterwards, `files` describes what was sent.
    """

    def __init__(self, link: BurstLink, paths: Mapping[int, StrPath]) -> None:
        users = link.system.users
        if not link.payload_bytes:
            raise ValueError("payload_bytes must be at least 1 to carry files")
        if wrong := [user for user in paths if user not in range(users)]:
            raise ValueError(f"the codebook has users 0…{users - 1}, and none numbered {wrong[0]}")
        self._link, self._paths = link, {user: Path(path) for user, path in paths.items()}
        self.files: list[SentFile] = []

    def __iter__(self) -> Iterator[NDArray[np.complex64]]:
        link = self._link
        digests = {user: hashlib.sha256() for user in self._paths}
        sizes = dict.fromkeys(self._paths, 0)
        with ExitStack() as stack:
            files = {
                user: stack.enter_context(path.open("rb")) for user, path in self._paths.items()
            }
            sequence = 0
            while True:
                pieces = {user: file.read(link.payload_bytes) for user, file in files.items()}
                # An empty file is one empty packet.
                payloads = {user: piece for user, piece in pieces.items() if piece or not sequence}
                if not payloads:
                    break
                for user, piece in payloads.items():
                    digests[user].update(piece)
                    sizes[user] += len(piece)
                yield link.transmit([*map(payloads.get, range(link.system.users))], sequence)
                sequence += 1
        self.files = [
            SentFile(user, path.name, sizes[user], digests[user].hexdigest())
            for user, path in self._paths.items()
        ]
