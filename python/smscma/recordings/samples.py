"""Complex samples on disk: I then Q, channel after channel, then the next instant."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

# What may be written, and its SigMF datatype.
FORMATS = {"cf32": "cf32_le", "ci16": "ci16_le", "ci8": "ci8"}

_DATATYPE = re.compile(r"c(f32|f64|[iu](?:8|16|32))(?:_(le|be))?")
_OTHER_NAMES = {"fc32": "cf32", "sc16": "ci16", "cs16": "ci16", "sc8": "ci8", "cs8": "ci8"}


def component_type(datatype: object) -> np.dtype[Any]:
    """The type of I and of Q. Without a byte order, it is little-endian."""
    match = _match(datatype)
    if not match:
        raise ValueError(
            f"the datatype must be a complex one such as {', '.join(FORMATS)}, got {datatype!r:.40}"
        )
    order = ">" if match[2] == "be" else "<"
    return np.dtype(f"{order}{match[1][0]}{int(match[1][1:]) // 8}")


def datatype_of(path: Path) -> str:
    """The datatype that a raw file's suffix names, or else that of GNU Radio's File Sink."""
    return path.suffix[1:] if _match(path.suffix[1:]) else "cf32"


def to_bytes(samples: NDArray[Any], component: np.dtype[Any]) -> bytes:
    """The bytes of `samples` [channels, n]. Integers have ±1 at full scale, and clip there."""
    parts = np.ascontiguousarray(samples.T, np.complex64).view(np.float32)
    if component.kind == "i":
        limit = np.iinfo(component).max
        parts = np.rint(np.nan_to_num(parts).clip(-1, 1) * limit)
    return parts.astype(component).tobytes()


@dataclass(frozen=True)
class SampleFile:
    """A dataset, as the range of its bytes in a file. The `spans` of those hold the samples."""

    path: Path
    component: np.dtype[Any]
    channels: int
    dataset: range
    spans: tuple[range, ...]
    sha512: str | None = None  # of the whole dataset

    @property
    def frame_bytes(self) -> int:
        return 2 * self.component.itemsize * self.channels

    @property
    def size(self) -> int:
        return sum(map(len, self.spans))

    @property
    def samples(self) -> int:
        return self.size // self.frame_bytes

    def chunks(self, count: int, problems: list[str]) -> Iterator[NDArray[np.complex64]]:
        """Arrays [channels, count], the last shorter. A wrong checksum then joins `problems`."""
        step, pending = count * self.frame_bytes, b""
        for data in self._sample_bytes(step, problems):
            pending += data
            if len(pending) >= step:
                yield self._from_bytes(pending[:step])
                pending = pending[step:]
        if whole := len(pending) - len(pending) % self.frame_bytes:
            yield self._from_bytes(pending[:whole])

    def _sample_bytes(self, step: int, problems: list[str]) -> Iterator[bytes]:
        digest = hashlib.sha512()
        edges = [edge for span in self.spans for edge in (span.start, span.stop)]
        stretches = pairwise([self.dataset.start, *edges, self.dataset.stop])
        with self.path.open("rb") as file:
            file.seek(self.dataset.start)
            for index, (start, stop) in enumerate(stretches):
                for first in range(start, stop, step):
                    data = file.read(min(step, stop - first))
                    if self.sha512:
                        digest.update(data)
                    if index % 2:  # the others are headers and the trailer
                        yield data
        problem = f"{self.path} fails its checksum: it was changed, or the metadata is another's"
        if self.sha512 and digest.hexdigest() != self.sha512.lower() and problem not in problems:
            problems.append(problem)

    def _from_bytes(self, data: bytes) -> NDArray[np.complex64]:
        with np.errstate(all="ignore"):  # the receiver copes with infinities and NaNs
            parts = np.frombuffer(data, self.component).astype(np.float32)
        if self.component.kind != "f":
            parts /= 2.0 ** (8 * self.component.itemsize - 1)
        if self.component.kind == "u":
            parts -= 1
        return parts.view(np.complex64).reshape(-1, self.channels).T


def _match(datatype: object) -> re.Match[str] | None:
    name = datatype.strip().lower() if isinstance(datatype, str) else ""
    return _DATATYPE.fullmatch(_OTHER_NAMES.get(name, name))
