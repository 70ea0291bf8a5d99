from collections import Counter
from typing import Any

import pmt

from smscma import checks
from smscma.burst import BurstLink
from smscma.burst.link import checked_link
from smscma.files import StrPath
from smscma.recordings import read_description
from smscma.recordings.receiving import Inbox, ReceivedFile
from smscma.recordings.sending import SentFile

from ..runtime import Block
from .messages import PDUS, from_pdu

# A damaged file that counts towards `count` is given up after so much silence, or so many passes.
_PATIENCE_SECONDS, _MOST_PASSES = 2.0, 10


class burst_file_sink(Block):
    """Writes the files that the PDUs on `pdus` carry into `folder`.

    It stops the flowgraph after `count` files, unless that is 0. `metadata` is the SigMF file of a
    recording from `smscma send`, whose files have no notices. A damaged file is kept as
    NAME.partial, which further passes fill in. If one is left at the run's end, the block fails.
    """

    def __init__(
        self,
        link: BurstLink,
        folder: StrPath = "received",
        count: int = 0,
        overwrite: bool = False,
        metadata: StrPath | None = None,
    ) -> None:
        self._count = checks.whole("count", count, 0)
        self._listed = sent = read_description(metadata).files if metadata else ()
        super().__init__("smscma_burst_file_sink")
        self._inbox = Inbox(
            checked_link(link), folder, sent, overwrite=overwrite, mark_partial=True, warn=self.warn
        )
        self._users = link.system.users
        self._earlier: set[ReceivedFile] = set()  # the files as earlier runs left them
        self._passes: Counter[SentFile] = Counter()  # of each file in this run
        self._awaited: set[int] | None = None  # from `count` files on: the users with damaged ones
        self.listen(PDUS, self._take)

    def files(self) -> list[ReceivedFile]:
        """The files that have ended, whole or not. One that was sent again is listed once."""
        return self._inbox.files

    def stopped(self) -> None:
        # The scheduler may stop a block that still has messages.
        while not self.empty_p(pmt.intern(PDUS)):
            self._take(self.delete_head_nowait(pmt.intern(PDUS)))
        self._inbox.close()
        files = [
            file
            for file in self._inbox.files
            if file not in self._earlier or file.sent in self._passes or file.sent in self._listed
        ]
        self._earlier, self._passes, self._awaited = set(self._inbox.files), Counter(), None
        faults = [_fault(file) for file in files if not file.verified]
        if self.finished() and len(files) < max(self._count, 1):
            faults.append(f"the stream ended after {len(files)} files")
        if faults:
            raise ValueError("; ".join(faults))

    def _take(self, pdu: Any) -> None:
        packet = from_pdu(pdu, self._users)
        if self._awaited is not None and packet.user not in self._awaited:
            return
        if sent := self._inbox.add(packet):
            self._passes[sent] += 1
            if 0 < self._count <= len(self._passes):
                self._awaited = self._users_to_wait_for()
        if self._awaited is not None and (graph := self._graph()):
            if self._awaited:
                graph.abort(_PATIENCE_SECONDS)
            else:
                graph.abort()

    def _users_to_wait_for(self) -> set[int]:
        damaged = {file.sent for file in self._inbox.files if not file.verified}
        return {
            sent.user
            for sent in self._passes
            if sent in damaged and self._passes[sent] < _MOST_PASSES
        }


def _fault(file: ReceivedFile) -> str:
    if not file.sent:
        return f"{file.path} has no checksum, because its notice never came"
    name = file.path or f"user {file.user}'s {file.sent.name!r:.80}"
    lost = sum(map(len, file.lost))
    return f"{name} lacks {lost} of its packets" if lost else f"{name} fails its checksum"
