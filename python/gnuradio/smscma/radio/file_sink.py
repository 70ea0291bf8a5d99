from typing import Any

import pmt

from smscma import checks
from smscma.burst import BurstLink
from smscma.burst.link import checked_link
from smscma.files import StrPath
from smscma.recordings import read_description
from smscma.recordings.receiving import Inbox, ReceivedFile

from ..runtime import Block
from .messages import PDUS, from_pdu


class burst_file_sink(Block):
    """Writes the files that the PDUs on `pdus` carry into `folder`.

    It stops the flowgraph after `count` files, unless that is 0. `metadata` is the SigMF file of a
    recording from `smscma send`, whose files have no notices. A damaged file is kept as
    NAME.partial, and the block then fails at the run's end.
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
        sent = read_description(metadata).files if metadata else ()
        super().__init__("smscma_burst_file_sink")
        self._inbox = Inbox(
            checked_link(link), folder, sent, overwrite=overwrite, mark_partial=True, warn=self.warn
        )
        self._users = link.system.users
        self._earlier = 0  # files of earlier runs
        self.listen(PDUS, self._take)

    def files(self) -> list[ReceivedFile]:
        """Those that have ended, whole or not."""
        return list(self._inbox.files)

    def stopped(self) -> None:
        # The scheduler may stop a block that still has messages.
        while not self.empty_p(pmt.intern(PDUS)):
            self._take(self.delete_head_nowait(pmt.intern(PDUS)))
        self._inbox.close()
        files, self._earlier = self._inbox.files[self._earlier :], len(self._inbox.files)
        faults = [_fault(file) for file in files if not file.verified]
        if self.finished() and len(files) < max(self._count, 1):
            faults.append(f"the stream ended after {len(files)} files")
        if faults:
            raise ValueError("; ".join(faults))

    def _take(self, pdu: Any) -> None:
        if not self._has_all():
            self._inbox.add(from_pdu(pdu, self._users))
            if self._has_all() and (graph := self._graph()):
                graph.abort()

    def _has_all(self) -> bool:
        files = self._inbox.files[self._earlier :]
        return 0 < self._count <= sum(file.sent is not None for file in files)


def _fault(file: ReceivedFile) -> str:
    if not file.sent:
        return f"{file.path} has no checksum, because its notice never came"
    name = file.path or f"user {file.user}'s {file.sent.name!r:.80}"
    lost = sum(map(len, file.lost))
    return f"{name} lacks {lost} of its packets" if lost else f"{name} fails its checksum"
