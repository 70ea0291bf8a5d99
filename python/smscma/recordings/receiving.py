"""Puts packets back together as files, and keeps account of those that never came."""

import bisect
import hashlib
import os
import struct
import tempfile
import warnings
import weakref
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count, takewhile
from pathlib import Path

from ..burst import BurstLink, Packet
from ..files import StrPath, atomic_write, check_writable, make_folder, user_path
from .names import fitted, safe_name, unnamed
from .sending import NOTICE_NUMBERS, SentFile

_RECORD = struct.Struct(">IH")  # a kept packet's number and length
_PARTIAL = ".partial"


@dataclass(frozen=True)
class ReceivedFile:
    """What became of one user's packets."""

    user: int
    sent: SentFile | None  # if it is known
    path: Path | None  # None if no packet came
    packets: int  # good ones, without repeats where it is known what was sent
    lost: tuple[range, ...]  # runs of numbers; those at the end only if it is known what was sent
    strays: int  # good packets that are no part of what was sent
    verified: bool  # the file on disk is the one that was sent


class Inbox:
    """Takes all users' packets, and saves a file at its notice, or else at `close`.

    `sent` lists files that come without a notice. If it is known what was sent, each packet goes to
    its place, and a lost one leaves zeros. Otherwise they are joined in order of arrival. With
    `mark_partial`, a file that is not verified gets the suffix .partial.
    """

    def __init__(
        self,
        link: BurstLink,
        folder: StrPath,
        sent: Sequence[SentFile] = (),
        *,
        overwrite: bool = False,
        mark_partial: bool = False,
        warn: Callable[[str], None] = warnings.warn,
    ) -> None:
        self.files: list[ReceivedFile] = []
        self._payload_bytes, self._folder = link.payload_bytes, user_path(folder)
        self._overwrite, self._mark_partial, self._warn = overwrite, mark_partial, warn
        self._users = range(link.system.users)
        self._listed = {file.user: file for file in sent}
        self._spools: dict[int, _Spool] = {}
        self._notices: dict[int, dict[int, bytes]] = {}
        self._last_notices: dict[int, SentFile] = {}
        check_writable(self._folder / unnamed(0))

    def in_the_way(self) -> list[Path]:
        """Files that hold a name which may be needed, and are not the very file that was sent."""
        paths = {user: self._folder / name for user, (name, _) in self._names().items()}
        return [path for user, path in paths.items() if self._held(path, self._listed.get(user))]

    def add(self, packet: Packet) -> None:
        user = packet.user
        if packet.sequence not in NOTICE_NUMBERS:
            if user not in self._spools:
                self._spools[user] = _Spool(self._folder)
                self._notices.pop(user, None)
            self._spools[user].add(packet.sequence, packet.payload)
        elif user not in self._listed and (sent := self._read_notice(packet)):
            if user in self._spools or sent != self._last_notices.get(user):  # not a copy
                self._save(user, sent, *safe_name(sent.name, user))
            self._last_notices[user] = sent

    def close(self) -> None:
        """Saves what is still open."""
        for user, (name, reason) in self._names().items():
            if user in self._spools or user in self._listed:
                self._save(user, self._listed.get(user), name, reason)

    def _read_notice(self, packet: Packet) -> SentFile | None:
        pieces = self._notices.setdefault(packet.user, {})
        if pieces.setdefault(packet.sequence, packet.payload) != packet.payload:  # another file's
            pieces = self._notices[packet.user] = {packet.sequence: packet.payload}
        numbers = takewhile(pieces.__contains__, NOTICE_NUMBERS)
        return SentFile.from_notice(packet.user, b"".join(pieces[number] for number in numbers))

    def _names(self) -> dict[int, tuple[str, str]]:
        """For each user's file without a notice: a name, and the reason if it was changed."""
        names = {user: (unnamed(user), "") for user in self._users}
        names |= {user: safe_name(file.name, user) for user, file in self._listed.items()}
        if max(Counter(name.casefold() for name, _ in names.values()).values()) == 1:
            return names
        clash = "two users' files have the same name"
        return {
            user: (fitted(f"{user}-{name}"), why or clash) for user, (name, why) in names.items()
        }

    def _save(self, user: int, sent: SentFile | None, name: str, reason: str) -> None:
        step, spool = self._payload_bytes, self._spools.pop(user, None)
        runs, kept, strays = _Runs(), 0, 0
        for number, payload in spool or ():
            if _belongs(number, payload, sent, step):
                kept += runs.add(number) or not sent
            else:
                strays += 1
        lost = runs.gaps(sent.packets(step) if sent else 0)
        path, verified = None, False
        if spool and kept:
            path = self._free(name, sent, _PARTIAL if self._mark_partial else "")
            _write(path, spool, sent, step)
            verified = not lost and _is_copy(path, sent)
            if verified and self._mark_partial:
                path = path.replace(self._free(name, sent))
            if sent and path.name != sent.name and (verified or not self._mark_partial):
                reason = reason or "another file has that name"
                self._warn(f"user {user}'s {sent.name!r:.80} is saved as {path.name}: {reason}")
        if spool and sent and user not in self._listed and spool.packets > kept:
            self._save_others(user, spool, path)
            strays = 0
        if spool:
            spool.close()
        self.files.append(ReceivedFile(user, sent, path, kept, lost, strays, verified))

    def _save_others(self, user: int, spool: "_Spool", path: Path | None) -> None:
        """The packets that are not in the file at `path`: an earlier file lost its notice."""
        step, others = self._payload_bytes, _Spool(self._folder)
        with Path(path or os.devnull).open("rb") as file:
            for number, payload in spool:
                file.seek(number * step)
                if file.read(step) != payload:
                    others.add(number, payload)
        if others.packets:
            self._spools[user] = others
            self._save(user, None, unnamed(user), "")
        others.close()

    def _free(self, name: str, sent: SentFile | None, end: str = "") -> Path:
        """A path for `name` that costs no other file its place."""
        marks = (f"-{number}" if number > 1 else "" for number in count(1))
        paths = (self._folder / fitted(name, mark, end) for mark in marks)
        return next(path for path in paths if not self._held(path, sent))

    def _held(self, path: Path, sent: SentFile | None) -> bool:
        kept = not self._overwrite or path.is_dir() or any(path == file.path for file in self.files)
        return kept and os.path.lexists(path) and not _is_copy(path, sent)


class _Spool:
    """Packets in a file without a name, so that a killed program leaves nothing behind."""

    def __init__(self, folder: Path) -> None:
        make_folder(folder)
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self.close = weakref.finalize(self, self._file.close)
        self.packets = 0

    def add(self, number: int, payload: bytes) -> None:
        self._file.write(_RECORD.pack(number, len(payload)) + payload)
        self.packets += 1

    def __iter__(self) -> Iterator[tuple[int, bytes]]:
        self._file.seek(0)
        while record := self._file.read(_RECORD.size):
            number, length = _RECORD.unpack(record)
            yield number, self._file.read(length)


class _Runs:
    """A set of whole numbers, whose size grows only with its gaps."""

    def __init__(self) -> None:
        self._edges: list[int] = []  # start, stop, start, stop, …

    def add(self, number: int) -> bool:
        """False for a number that came before."""
        edges = self._edges
        place = bisect.bisect_right(edges, number)
        if place % 2:
            return False
        first, last = place, place
        run = [number, number + 1]
        if edges[place : place + 1] == [number + 1]:
            last, run = place + 1, run[:1]
        if place and edges[place - 1] == number:
            first, run = place - 1, run[1:]
        edges[first:last] = run
        return True

    def gaps(self, end: int) -> tuple[range, ...]:
        """From 0 to `end`, or to the largest number if that is further."""
        edges = [0, *self._edges, end]
        return tuple(filter(None, map(range, edges[::2], edges[1::2])))


def _belongs(number: int, payload: bytes, sent: SentFile | None, step: int) -> bool:
    return not sent or (
        number < sent.packets(step) and len(payload) == min(sent.size - number * step, step)
    )


def _write(path: Path, spool: _Spool, sent: SentFile | None, step: int) -> None:
    if path.is_symlink() or not path.is_file():  # never write through a link, or into a pipe
        path.unlink(missing_ok=True)
    with atomic_write(path) as file:
        for number, payload in spool:
            if _belongs(number, payload, sent, step):
                if sent and file.tell() != number * step:
                    file.seek(number * step)
                file.write(payload)


def _is_copy(path: Path, sent: SentFile | None) -> bool:
    if not sent or path.is_symlink() or not path.is_file() or path.stat().st_size != sent.size:
        return False
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(2**20):
            digest.update(block)
    return digest.hexdigest() == sent.sha256
