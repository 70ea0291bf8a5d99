from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from smscma.burst import BurstLink
from smscma.burst.link import checked_link
from smscma.files import StrPath
from smscma.recordings import Recording

from ..runtime import DONE, Arrays, Block, Port
from .transmission import give


class burst_recording(Block):
    """A stream for each channel of a SigMF recording, or of raw files, one an antenna.

    A recording that `link` could not receive is refused.
    """

    def __init__(
        self, link: BurstLink, paths: StrPath | list[StrPath], repeat: bool = False
    ) -> None:
        given = paths if isinstance(paths, list | tuple) else [paths]
        self._recording = recording = Recording(*given)
        antennas = checked_link(link).system.rx_antennas
        if antennas != recording.channels:
            raise ValueError(
                f"{given[0]} has {recording.channels} channels, but the link has {antennas} "
                "receive antennas"
            )
        if recording.description and (names := recording.description.differences(link)):
            raise ValueError(f"{given[0]} was sent with another {', '.join(names)} than the link's")
        super().__init__("smscma_burst_recording", [], [Port(np.complex64)] * recording.channels)
        self._chunks = _read(recording, repeat)
        self._unsent = np.zeros((recording.channels, 0), np.complex64)
        self._reported = 0

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        if not self._unsent.size:
            chunk = next(self._chunks, None)
            for problem in self._recording.problems[self._reported :]:
                self.warn(problem)
                self._reported += 1
            if chunk is None:
                return DONE
            self._unsent = chunk
        count, self._unsent = give(self._unsent, outputs)
        return count


def _read(recording: Recording, repeat: bool) -> Iterator[NDArray[np.complex64]]:
    yield from recording.chunks()
    while repeat and recording.samples:
        yield from recording.chunks()
