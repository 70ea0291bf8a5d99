"""Puts packets back together as files, and keeps account of those that never came."""

import bisect
import hashlib
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..burst import BurstLink, Packet
from ..files import StrPath, make_folder
from .metadata import SentFile

_LONGEST_NAME = 200  # bytes


class ReceivedFile:
    """One user's packets, written as they come.

    If it is known what was `sent`, each goes to its place, and a lost one leaves zeros before the
    next good one. Otherwise they are joined in order of arrival.
    """

    def __init__(self, path: Path, payload_bytes: int, sent: SentFile | None) -> None:
        self.path, self.sent = path, sent
        self.packets = 0  # good ones, without repeats where it is known what was sent
        self.strays = 0  # good packets that are no part of what was sent
        self._payload_bytes = payload_bytes
        self._edges: list[int] = []  # of the runs of sequence numbers that came: start, stop, …

    def add(self, packet: Packet) -> None:
        offset = packet.sequence * self._payload_bytes
        if self.sent and not (
            packet.sequence < self.sent.packets(self._payload_bytes)
            and len(packet.payload) == min(self.sent.size - offset, self._payload_bytes)
        ):
            self.strays += 1
            return
        if not self._note(packet.sequence) and self.sent:
            return
        if not self.packets:
            make_folder(self.path.parent)
            self.path.unlink(missing_ok=True)  # never write through a link
        with self.path.open("r+b" if self.packets else "xb") as file:
            file.seek(*((offset, 0) if self.sent else (0, 2)))
            file.write(packet.payload)
        self.packets += 1

    def lost(self) -> Iterator[range]:
        """Runs of sequence numbers. Losses at the end show only if it is known what was sent."""
        end = self.sent.packets(self._payload_bytes) if self.sent else 0
        edges = [0, *self._edges, end]
        return filter(None, map(range, edges[::2], edges[1::2]))

    def verified(self) -> bool:
        """Whether the file on disk is the one that was sent."""
        if not self.sent or any(self.lost()):
            return False
        digest = hashlib.sha256()
        with self.path.open("rb") as file:
            while block := file.read(2**20):
                digest.update(block)
        return digest.hexdigest() == self.sent.sha256

    def _note(self, sequence: int) -> bool:
        """False for a number that came before."""
        edges = self._edges
        place = bisect.bisect_right(edges, sequence)
        if place % 2:
            return False
        first, last = place, place
        run = [sequence, sequence + 1]
        if edges[place : place + 1] == [sequence + 1]:
            last, run = place + 1, run[:1]
        if place and edges[place - 1] == sequence:
            first, run = place - 1, run[1:]
        edges[first:last] = run
        return True


def received_files(
    link: BurstLink, folder: StrPath, sent: Sequence[SentFile] = ()
) -> list[ReceivedFile]:
    """One for each user. Nothing is written for a user until a packet of its own is added."""
    by_user = {file.user: file for file in sent}
    names = [
        _safe_name(by_user[user].name if user in by_user else "") or f"user-{user}.bin"
        for user in range(link.system.users)
    ]
    uses = Counter(name.casefold() for name in names)
    if max(uses.values()) > 1:
        names = [f"{user}-{name}" for user, name in enumerate(names)]
    return [
        ReceivedFile(Path(folder, name), link.payload_bytes, by_user.get(user))
        for user, name in enumerate(names)
    ]


def _safe_name(name: str) -> str:
    """A recording may come from anyone, so a name cannot leave the folder. Empty if unusable."""
    last = re.split(r"[/\\]", name)[-1]
    usable = last.isprintable() and last.strip(".") and len(last.encode()) <= _LONGEST_NAME
    return last if usable else ""
