"""Keeps a user's packets on disk until it is known which file they belong to."""

import os
import struct
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import IO

from ..files import make_folder

Packets = Iterable[tuple[int, bytes]]  # each one's number and payload

_RECORD = struct.Struct(">IH")  # a packet's number and length


class Spool:
    """Packets in a file without a name, so that a killed program leaves nothing behind."""

    def __init__(self, folder: Path) -> None:
        make_folder(folder)
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        weakref.finalize(self, _discard, self._file)
        self._starts, self._size = [0], 0  # of the passes, and of all, in bytes
        self._last_number = -1

    def add(self, number: int, payload: bytes) -> None:
        if number <= self._last_number:
            self.end_pass()
        self._size += self._file.write(_RECORD.pack(number, len(payload)) + payload)
        self._last_number = number

    def end_pass(self) -> None:
        if self._size > self._starts[-1]:
            self._starts.append(self._size)

    def passes(self) -> list["Pass"]:
        """The packets in order of arrival, cut wherever their numbers start again."""
        self.end_pass()
        self._file.flush()
        return [Pass(self, start, stop) for start, stop in pairwise(self._starts)]

    def read(self, start: int, stop: int) -> Iterator[tuple[int, bytes, int]]:
        """Each packet's number and payload, and the position after it."""
        descriptor = self._file.fileno()
        while start < stop:
            number, length = _RECORD.unpack(os.pread(descriptor, _RECORD.size, start))
            start += _RECORD.size + length
            yield number, os.pread(descriptor, length, start - length), start


@dataclass(frozen=True)
class Pass:
    """A spool's packets with rising numbers: what was heard of one sending of one file."""

    spool: Spool
    start: int
    stop: int

    def __iter__(self) -> Iterator[tuple[int, bytes]]:
        return ((number, payload) for number, payload, _ in self.spool.read(self.start, self.stop))

    def __bool__(self) -> bool:
        return self.start < self.stop

    def cut_after(self, number: int) -> tuple["Pass", "Pass"]:
        """The packets up to `number`, and those after it."""
        records = self.spool.read(self.start, self.stop)
        cut = max((end for each, _, end in records if each <= number), default=self.start)
        return Pass(self.spool, self.start, cut), Pass(self.spool, cut, self.stop)


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # closing writes the buffer, which a full disk refuses once more
        file.close()
