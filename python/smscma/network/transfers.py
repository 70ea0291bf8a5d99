"""Files as messages: a start, the pieces, and a notice with the name and the checksum."""

import hashlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from ..files import StrPath, make_folder, user_path
from ..recordings.folder import Folder
from ..recordings.names import safe_name, unnamed
from ..recordings.sending import SentFile
from .protocol.delivery import SendQueue
from .protocol.scheduler import Message
from .protocol.wire import WINDOW

_START, _PIECE, _NOTICE = 1, 2, 3  # kinds of message
_PIECE_BYTES = 4096


class FileFeeder:
    """Keeps a terminal's queue supplied with its files, one after another.

    A base station that restarts has lost a file's beginning, so that file then starts again.
    """

    def __init__(self, queue: SendQueue, warn: Callable[[str], None]) -> None:
        self._queue, self._warn = queue, warn
        self._paths: deque[Path] = deque()  # the files that are not yet wholly in the queue
        self._queued: deque[tuple[Path, int]] = deque()  # the others, with their notice's number
        self._unread: Iterator[tuple[bytes, int]] | None = None  # of the first of `_paths`
        self._rewinds = queue.rewinds

    @property
    def waiting(self) -> int:
        """The number of files that are not yet acknowledged."""
        return len(self._paths) + len(self._queued)

    def add(self, path: StrPath) -> None:
        file = user_path(path)
        if file.exists() and not file.is_file():
            raise ValueError(f"{file} is no plain file, which a terminal could read again")
        file.open("rb").close()
        self._paths.append(file)

    def top_up(self) -> None:
        """Queues more of the files. It is called after each control message."""
        queue = self._queue
        if self._rewinds != queue.rewinds:
            self._rewinds, self._unread = queue.rewinds, None
            self._paths.extendleft(path for path, _ in reversed(self._queued))
            self._queued.clear()
        while self._queued and self._queued[0][1] <= queue.acknowledged:
            self._queued.popleft()
        while self._paths and queue.size < WINDOW * queue.segment_bytes and not queue.full:
            self._unread = self._unread or _messages(self._paths[0])
            try:
                payload, kind = next(self._unread)
            except OSError as error:
                self._warn(f"{self._paths.popleft()} is not sent: {error}")
                self._unread = None
                continue
            queue.put(payload, kind)
            if kind == _NOTICE:
                self._queued.append((self._paths.popleft(), queue.acknowledged + queue.waiting))
                self._unread = None


def _messages(path: Path) -> Iterator[tuple[bytes, int]]:
    digest, size = hashlib.sha256(), 0
    with path.open("rb") as file:
        yield b"", _START
        while piece := file.read(_PIECE_BYTES):
            digest.update(piece)
            size += len(piece)
            yield piece, _PIECE
    yield SentFile(0, path.name, size, digest.hexdigest()).notice(), _NOTICE


class FileCollector:
    """Saves the files that arrive in `folder`. Each is called ….partial until it is verified."""

    def __init__(self, folder: StrPath | None, warn: Callable[[str], None]) -> None:
        self.paths: dict[Path, None] = {}  # in order of arrival
        self.folder = None if folder is None else Folder(folder, overwrite=False)
        self._warn = warn
        self._drafts: dict[tuple[int, int], Path] = {}  # by address and session

    def take(self, messages: Iterable[Message]) -> None:
        """Adds `messages` to their files. A file that cannot be saved is reported and dropped."""
        for message in messages:
            try:
                self._take(message)
            except OSError as error:
                self._drafts.pop((message.address, message.session), None)
                self._warn(f"a file from terminal {message.address} is lost: {error}")

    def _take(self, message: Message) -> None:
        address, payload, session, kind = message
        folder, draft = self.folder, self._drafts.get((address, session))
        if folder is None:
            if kind == _START:
                self._warn(f"terminal {address} sends a file, but the base station has no folder")
        elif kind == _START:
            make_folder(folder.path)
            draft = self._drafts[address, session] = draft or folder.partial_path(unnamed(address))
            draft.write_bytes(b"")
        elif draft and kind == _PIECE:
            with draft.open("ab") as file:
                file.write(payload)
        elif draft and kind == _NOTICE:
            del self._drafts[address, session]
            sent = SentFile.from_notice(address, payload)
            if sent and sent.is_at(draft):
                self._keep(folder, draft, sent)
            else:
                self._warn(f"{draft} from terminal {address} fails its checksum")

    def _keep(self, folder: Folder, draft: Path, sent: SentFile) -> None:
        name, reason = safe_name(sent.name, sent.user)
        path = folder.keep_verified(draft, name, sent)
        self.paths[path] = None
        if path.name != sent.name:
            reason = reason or "another file has that name"
            self._warn(
                f"terminal {sent.user}'s {sent.name!r:.80} is saved as {path.name}: {reason}"
            )
