"""Puts packets back together as files, and keeps account of those that never came."""

import os
import warnings
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain, takewhile
from pathlib import Path

from ..burst import BurstLink, Packet
from ..files import StrPath, atomic_write
from .assembly import Assembly, Runs
from .folder import Folder, OwnFile
from .names import fitted, safe_name, unnamed
from .sending import NOTICE_NUMBERS, SentFile
from .spool import Packets, Pass, Spool

_REMEMBERED = 32  # a pass without a notice is compared with so many files, and the reverse


@dataclass(frozen=True)
class ReceivedFile:
    """What became of a file that a user sent, once or several times."""

    user: int
    sent: SentFile | None  # if it is known
    path: Path | None  # None if no packet came
    packets: int  # good ones, without repeats where it is known what was sent
    lost: tuple[range, ...]  # runs of numbers; those at the end only if it is known what was sent
    strays: int  # good packets that are no part of what was sent
    verified: bool  # the file on disk is the one that was sent


class Inbox:
    """Takes all users' packets, and saves a file at its notice, or else at `close`.

    `sent` lists files that come without a notice. Passes with one checksum add up. Packets that
    belong to no known file are joined in order of arrival. A file is called NAME.partial until it
    is verified. Unless `mark_partial` is set, `close` drops that suffix where the name is free.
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
        self._payload_bytes, self._users = link.payload_bytes, range(link.system.users)
        self._folder = Folder(folder, overwrite)
        self._mark_partial, self._warn = mark_partial, warn
        self._listed = {file.user: file for file in sent}
        self._files: dict[SentFile | OwnFile, ReceivedFile] = {}
        self._spools: dict[int, Spool] = {}  # each user's packets since its last notice
        self._notices: dict[int, dict[int, bytes]] = {}  # the pieces of each user's next notice
        self._recent: dict[int, deque[Assembly]] = defaultdict(lambda: deque(maxlen=_REMEMBERED))
        self._assemblies: dict[tuple[int, str], Assembly] = {}  # by size and checksum
        self._awaited: dict[Assembly, list[SentFile]] = defaultdict(list)  # until it is verified
        self._nameless: deque[tuple[int, Pass, OwnFile]] = deque(maxlen=_REMEMBERED)

    @property
    def files(self) -> list[ReceivedFile]:
        """The files that have ended, whole or not."""
        return list(self._files.values())

    def in_the_way(self) -> list[Path]:
        """Files that hold a name which may be needed, and are not the very file that was sent."""
        paths = {self._folder.path / self._name(user)[0]: user for user in self._users}
        return [
            path
            for path, user in paths.items()
            if not self._folder.has_room(path, self._listed.get(user))
        ]

    def add(self, packet: Packet) -> SentFile | None:
        """Takes a packet. If that ends a pass of a file, it returns the file's notice."""
        user = packet.user
        with self._naming_the_folder():
            if packet.sequence not in NOTICE_NUMBERS:
                if user not in self._spools:
                    self._spools[user] = Spool(self._folder.path)
                    self._notices.pop(user, None)
                self._spools[user].add(packet.sequence, packet.payload)
            elif user not in self._listed:
                sent = self._read_notice(packet)
                if sent and (user in self._spools or sent not in self._files):  # not a mere copy
                    self._save_noticed(sent)
                    return sent
        return None

    def close(self) -> None:
        """Saves what is still open."""
        with self._naming_the_folder():
            for sent in self._listed.values():
                self._save_listed(sent)
            for user in sorted(self._spools):
                if self._recent[user]:
                    self._place(user, self._take_passes(user))
                else:  # nothing says that this user sends files
                    self._save_nameless(user, chain(*self._take_passes(user)))
            if not self._mark_partial:
                self._unmark()

    def _read_notice(self, packet: Packet) -> SentFile | None:
        if packet.user in self._spools:
            self._spools[packet.user].end_pass()
        pieces = self._notices.setdefault(packet.user, {})
        if pieces.setdefault(packet.sequence, packet.payload) != packet.payload:  # another file's
            pieces = self._notices[packet.user] = {packet.sequence: packet.payload}
        numbers = takewhile(pieces.__contains__, NOTICE_NUMBERS)
        return SentFile.from_notice(packet.user, b"".join(pieces[number] for number in numbers))

    def _take_passes(self, user: int) -> list[Pass]:
        return self._spools.pop(user).passes() if user in self._spools else []

    def _save_listed(self, sent: SentFile) -> None:
        assembly, passes = self._new_assembly(sent), self._take_passes(sent.user)
        assembly.add(packet for packet in chain(*passes) if assembly.fits(*packet))
        self._record(sent, assembly, strays=sum(not assembly.fits(*p) for p in chain(*passes)))

    def _save_noticed(self, sent: SentFile) -> None:
        key = sent.size, sent.sha256
        if key not in self._assemblies:
            self._assemblies[key] = self._new_assembly(sent)
        assembly, passes = self._assemblies[key], self._take_passes(sent.user)
        assembly.check_file()
        if passes and not assembly.verified:
            passes += self._add_pass(assembly, passes.pop())
        if sent not in self._awaited[assembly]:
            self._awaited[assembly].append(sent)
        if assembly in self._recent[sent.user]:
            self._recent[sent.user].remove(assembly)
        self._recent[sent.user].appendleft(assembly)
        self._place(sent.user, passes)

    def _new_assembly(self, sent: SentFile) -> Assembly:
        return Assembly(sent, self._name(sent.user, sent)[0], self._payload_bytes, self._folder)

    def _add_pass(self, assembly: Assembly, latest: Pass) -> list[Pass]:
        """Adds the pass before a notice, and returns the packets that must be another file's."""
        misfits = (number for number, payload in latest if not assembly.fits(number, payload))
        foreign, own = latest.cut_after(max(misfits, default=-1))
        displaced = Spool(self._folder.path)
        for packet in assembly.contradicted(own):
            displaced.add(*packet)
        others = [*displaced.passes(), *filter(None, [foreign])]
        assembly.add(own)
        return others

    def _place(self, user: int, passes: list[Pass]) -> None:
        """Finds the files of passes that lost their notice. The others are saved without a name."""
        for assembly in self._recent[user]:
            assembly.check_file()
            passes = self._claim(user, assembly, passes)
            for sent in self._awaited.pop(assembly, []):
                self._record(sent, assembly)
            if not passes:
                break
        for each in passes:
            self._nameless.append((user, each, self._save_nameless(user, each)))

    def _claim(self, user: int, assembly: Assembly, passes: list[Pass]) -> list[Pass]:
        """Takes the passes that the checksum proves to be `assembly`'s, and returns the others."""
        saved = [entry for entry in self._nameless if entry[0] == user]
        if not assembly.verified:
            newest_first = reversed([*(each for _, each, _ in saved), *passes])
            if agreeing := list(filter(assembly.agrees, newest_first)):
                assembly.complete_from(agreeing)
        if not assembly.verified:
            return passes
        for _, each, file in saved:
            if assembly.agrees(each) and file.is_untouched():
                file.path.unlink()
                del self._files[file]
                self._nameless.remove((user, each, file))
        return [each for each in passes if not assembly.agrees(each)]

    def _record(self, sent: SentFile, assembly: Assembly, strays: int = 0) -> None:
        """Brings the account of `sent` up to date, and names its file once that is verified."""
        path, before = assembly.path, self._files.get(sent)
        if not (path and assembly.verified):
            self._awaited[assembly].append(sent)
        elif before and before.verified and before.path and sent.is_at(before.path):
            path = before.path
        else:
            path = self._folder.keep_verified(path, self._name(sent.user, sent)[0], sent)
            assembly.file = OwnFile(path)
            self._warn_if_renamed(sent, path)
        self._files[sent] = ReceivedFile(
            sent.user, sent, path, assembly.numbers.count, assembly.lost, strays, assembly.verified
        )

    def _save_nameless(self, user: int, packets: Packets) -> OwnFile:
        path, numbers, count = self._folder.partial_path(self._name(user)[0]), Runs(), 0
        with atomic_write(path) as stream:
            for number, payload in packets:
                stream.write(payload)
                numbers.add(number)
                count += 1
        file = OwnFile(path)
        self._files[file] = ReceivedFile(user, None, path, count, numbers.gaps(0), 0, False)
        return file

    def _unmark(self) -> None:
        moved: dict[Path, Path] = {}  # files with one checksum share their damaged copy
        for key, file in self._files.items():
            if file.path and not file.verified:
                if file.path not in moved and os.path.lexists(file.path):
                    name, _ = self._name(file.user, file.sent)
                    moved[file.path] = self._folder.keep_unverified(file.path, name)
                path = moved.get(file.path, file.path)
                self._files[key] = replace(file, path=path)
                if file.sent:
                    self._warn_if_renamed(file.sent, path)
                elif path == file.path:
                    self._warn(f"{path.name} has no checksum, and so replaces no file")

    def _name(self, user: int, noticed: SentFile | None = None) -> tuple[str, str]:
        """The name for a user's file, and the reason if it differs from the one that was sent."""
        if user not in self._listed:
            return safe_name(noticed.name, user) if noticed else (unnamed(user), "")
        names = {each: (unnamed(each), "") for each in self._users}
        names |= {each: safe_name(file.name, each) for each, file in self._listed.items()}
        name, reason = names[user]
        if max(Counter(other.casefold() for other, _ in names.values()).values()) == 1:
            return name, reason
        return fitted(f"{user}-{name}"), reason or "two users' files have the same name"

    def _warn_if_renamed(self, sent: SentFile, path: Path) -> None:
        if path.name != sent.name:
            reason = self._name(sent.user, sent)[1] or "another file has that name"
            self._warn(f"user {sent.user}'s {sent.name!r:.80} is saved as {path.name}: {reason}")

    @contextmanager
    def _naming_the_folder(self) -> Iterator[None]:
        """A failed write to an open file, as on a full disk, does not say where it went."""
        try:
            yield
        except OSError as error:
            error.filename = error.filename or os.fspath(self._folder.path)
            raise
