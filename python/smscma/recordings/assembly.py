"""Builds one file on disk from all the passes in which it was sent."""

import bisect
import hashlib
import heapq
from collections.abc import Iterator, Sequence
from itertools import chain, groupby
from operator import itemgetter
from pathlib import Path

from ..files import atomic_write
from .folder import Folder, OwnFile
from .sending import SentFile
from .spool import Packets


class Runs:
    """A set of whole numbers, whose size in memory grows only with its gaps."""

    def __init__(self) -> None:
        self._edges: list[int] = []  # start, stop, start, stop, …
        self.count = 0

    def __contains__(self, number: int) -> bool:
        return bool(bisect.bisect_right(self._edges, number) % 2)

    def __iter__(self) -> Iterator[int]:
        return chain.from_iterable(map(range, self._edges[::2], self._edges[1::2]))

    def add(self, number: int) -> None:
        edges = self._edges
        first = last = bisect.bisect_right(edges, number)
        if first % 2:
            return
        run = [number, number + 1]
        if edges[last : last + 1] == [number + 1]:
            last, run = last + 1, run[:1]
        if first and edges[first - 1] == number:
            first, run = first - 1, run[1:]
        edges[first:last] = run
        self.count += 1

    def gaps(self, end: int) -> tuple[range, ...]:
        """The missing numbers from 0 to `end`, or to the largest one if that is further."""
        edges = [0, *self._edges, end]
        return tuple(filter(None, map(range, edges[::2], edges[1::2])))


class Assembly:
    """The contents that `sent` describes, as far as they have come, in the file NAME.partial.

    Each packet lies in its place, and a missing one leaves a hole. Only contents without holes are
    ever hashed, so the work follows from what arrived and not from the size that was claimed.
    """

    def __init__(self, sent: SentFile, name: str, payload_bytes: int, folder: Folder) -> None:
        self._sent, self._name, self._step, self._folder = sent, name, payload_bytes, folder
        self._total = sent.packets(payload_bytes)
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.file: OwnFile | None = None
        self.numbers, self.verified = Runs(), False

    def check_file(self) -> None:
        """Starts afresh if another program has moved or changed the file."""
        if self.file and not self.file.is_untouched():
            self._start_afresh()

    @property
    def path(self) -> Path | None:
        return self.file.path if self.file else None

    @property
    def lost(self) -> tuple[range, ...]:
        return self.numbers.gaps(self._total)

    def fits(self, number: int, payload: bytes) -> bool:
        """Whether a file of this size has a packet of this number and length."""
        length = min(self._sent.size - number * self._step, self._step)
        return number < self._total and len(payload) == length

    def agrees(self, packets: Packets) -> bool:
        """Whether all of `packets` fit, and equal those that have come with the same numbers."""
        return all(self.fits(*each) for each in packets) and not any(self.contradicted(packets))

    def contradicted(self, packets: Packets) -> Iterator[tuple[int, bytes]]:
        """The packets in the file that `packets` would change."""
        if self.file:
            with self.file.path.open("rb") as file:
                for number, payload in packets:
                    if number in self.numbers:
                        file.seek(number * self._step)
                        if (held := file.read(self._step)) != payload:
                            yield number, held

    def add(self, packets: Packets) -> None:
        """Writes packets that fit, over any that have the same numbers."""
        remaining = iter(packets)
        if (first := next(remaining, None)) is None:
            return
        path = self.path or self._folder.partial_path(self._name)
        with path.open("r+b") if self.file else atomic_write(path) as file:
            for number, payload in chain([first], remaining):
                if file.tell() != number * self._step:
                    file.seek(number * self._step)
                file.write(payload)
                self.numbers.add(number)
        self.file = OwnFile(path)
        self.verified = self.numbers.count == self._total and self._sent.is_at(path)

    def complete_from(self, passes: Sequence[Packets]) -> None:
        """Fills the holes from passes that may be another file's, if the checksum then holds."""
        digest, count = hashlib.sha256(), 0
        for count, (_, payload) in enumerate(_merged([self._packets(), *passes]), 1):  # noqa: B007
            digest.update(payload)
        if count == self._total and digest.hexdigest() == self._sent.sha256:
            self.add(each for each in _merged(passes) if each[0] not in self.numbers)

    def _packets(self) -> Iterator[tuple[int, bytes]]:
        if self.file:
            with self.file.path.open("rb") as file:
                for number in self.numbers:
                    file.seek(number * self._step)
                    yield number, file.read(self._step)


def _merged(passes: Sequence[Packets]) -> Iterator[tuple[int, bytes]]:
    """Each number's packet, in rising order, from the first of `passes` that has it."""
    number = itemgetter(0)
    return (next(same) for _, same in groupby(heapq.merge(*passes, key=number), number))
