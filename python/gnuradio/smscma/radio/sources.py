"""Blocks that play samples from disk: a recording, or the bursts that carry users' files."""

from collections.abc import Iterator, Sequence
from itertools import chain, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smscma import checks
from smscma.burst import BurstLink
from smscma.burst.link import checked_link
from smscma.files import StrPath
from smscma.recordings import Recording
from smscma.recordings.sending import FileSender

from ..runtime import DONE, Arrays, Block, Port
from .outgoing import Outgoing

Chunks = Iterator[NDArray[np.complex64]]


class _Player(Block):
    """Gives arrays [outputs, any length] as fast as they are taken, and ends with them."""

    def __init__(self, name: str, outputs: int, chunks: Chunks) -> None:
        super().__init__(name, [], [Port(np.complex64)] * outputs)
        self._chunks, self._outgoing = chunks, Outgoing()

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        if not self._outgoing:
            chunk = next(self._chunks, None)
            if chunk is None:
                return DONE
            self._outgoing.add(chunk)
        return self._outgoing.give(self, outputs)


class burst_recording(_Player):
    """A stream for each channel of a SigMF recording, or of raw files, one an antenna.

    A recording that `link` could not receive is refused.
    """

    def __init__(
        self, link: BurstLink, paths: StrPath | list[StrPath], repeat: bool = False
    ) -> None:
        given = _listed(paths)
        self._recording = recording = Recording(*given)
        antennas = checked_link(link).system.rx_antennas
        if antennas != recording.channels:
            raise ValueError(
                f"{given[0]} has {recording.channels} channels, but the link has {antennas} "
                "receive antennas"
            )
        if recording.description and (names := recording.description.differences(link)):
            raise ValueError(f"{given[0]} was sent with another {', '.join(names)} than the link's")
        super().__init__("smscma_burst_recording", antennas, _read(recording, repeat))
        self._reported = 0

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        count = super().stream(inputs, outputs)
        for problem in self._recording.problems[self._reported :]:
            self.warn(problem)
            self._reported += 1
        return count


class burst_file_source(_Player):
    """Every user's antennas out, user after user, with a file for each of `paths`.

    None or "" keeps a user silent. With `user`, there is one file, and only that user's antennas.
    The files are sent `passes` times, or for ever if that is 0.
    """

    def __init__(
        self,
        link: BurstLink,
        paths: StrPath | Sequence[StrPath | None],
        user: int | None = None,
        passes: int = 1,
    ) -> None:
        system, given = checked_link(link).system, _listed(paths)
        if user is not None:
            user = checks.whole("user", user, 0, system.users - 1)
        most = system.users if user is None else 1
        if len(given) > most or not any(given):
            raise ValueError(f"paths needs a file for 1…{most} users, got {given!r:.200}")
        files = {index: path for index, path in enumerate(given, user or 0) if path}
        users = slice(None) if user is None else slice(user, user + 1)
        bursts = _bursts(
            FileSender(link, files, notice=True), users, checks.whole("passes", passes, 0)
        )
        super().__init__("smscma_burst_file_source", most * system.tx_antennas, bursts)


def _listed(paths: Any) -> list[Any]:
    return list(paths) if isinstance(paths, list | tuple) else [paths]


def _read(recording: Recording, again: bool) -> Chunks:
    yield from recording.chunks()
    while again and recording.samples:
        yield from recording.chunks()


def _bursts(sender: FileSender, users: slice, passes: int) -> Chunks:
    for burst in chain.from_iterable(repeat(sender, passes) if passes else repeat(sender)):
        samples = burst[users].reshape(-1, burst.shape[-1])
        yield samples
    yield np.zeros_like(samples)  # pushes the last burst through filters on the way
