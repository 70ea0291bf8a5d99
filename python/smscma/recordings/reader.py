"""Opens SigMF recordings and raw sample files."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .. import checks, limits
from ..files import StrPath, user_path
from .metadata import Description, from_fields
from .samples import SampleFile, component_type, datatype_of
from .sigmf_files import load, metadata_path, optional_integer, regular_size

_CHUNK_VALUES = 2**18
_RATE_TOLERANCE = 1e-7  # a rate that was stored in single precision is still the same


class Recording:
    """The antennas in one SigMF recording, or in several files in order, read in constant memory.

    A path is a SigMF recording (its metadata, its dataset, their common stem, or a .sigmf archive)
    or else a raw file of one antenna. Raw files hold `datatype`; by default, what their suffix
    says, or cf32.
    """

    sample_rate: float | None
    description: Description | None
    problems: list[str]  # damage that does not stop the reading; `chunks` may add to it

    def __init__(self, *paths: StrPath, datatype: str | None = None) -> None:
        checks.whole("the number of files", len(paths), high=limits.ANTENNAS)
        self.problems = []
        parts = [_open(user_path(path), datatype, self.problems) for path in paths]
        self._files = [part.file for part in parts]
        checks.whole("the number of channels", self.channels, high=limits.ANTENNAS)
        self.sample_rate, self.description = _common_rate(parts), parts[0].description
        for path, part in zip(paths, parts, strict=True):
            if part.description != self.description:
                raise ValueError(
                    f"{paths[0]} and {path} describe different bursts, so they are not antennas "
                    "of one receiver: give one recording at a time"
                )
        shortest = min(self._files, key=lambda file: file.samples)
        if (longest := max(file.samples for file in self._files)) > self.samples:
            self.problems.append(
                f"{shortest.path} has {self.samples} samples and another antenna has {longest}: "
                f"reading the first {self.samples} of each"
            )

    @property
    def channels(self) -> int:
        return sum(file.channels for file in self._files)

    @property
    def samples(self) -> int:
        """The number of samples in each channel."""
        return min(file.samples for file in self._files)

    def chunks(self) -> Iterator[NDArray[np.complex64]]:
        """The samples, as arrays [channels, some]. Integers are scaled to ±1."""
        count = _CHUNK_VALUES // self.channels
        # Each file is read to its end, where its checksum is tested.
        for parts in zip_longest(*(file.chunks(count, self.problems) for file in self._files)):
            if length := min(0 if part is None else part.shape[1] for part in parts):
                yield np.concatenate([part[:, :length] for part in parts])


def read_description(path: StrPath) -> Description:
    """The link and files that a SigMF recording's metadata describes. Its data need not exist."""
    source = metadata_path(user_path(path)) or user_path(path)
    with _naming(source):
        description = from_fields(load(source).fields)
        if description is None:
            raise ValueError("its metadata describes no link: use one that smscma send wrote")
    return description


@dataclass(frozen=True)
class _Part:
    file: SampleFile
    sample_rate: float | None = None
    description: Description | None = None
    promised: int | None = None  # samples


def _open(path: Path, datatype: str | None, problems: list[str]) -> _Part:
    if source := metadata_path(path):
        with _naming(source):
            part = _open_sigmf(source, datatype)
    elif path.name.lower().endswith((".gz", ".xz", ".zip")):
        raise ValueError(f"{path}: unpack it, and give the .sigmf-meta files that it holds")
    else:
        component, whole = component_type(datatype or datatype_of(path)), range(regular_size(path))
        part = _Part(SampleFile(path, component, 1, whole, (whole,)))
    file, promised = part.file, part.promised
    if promised is not None and file.samples < promised:
        problem = f"is truncated: it has {file.samples} of {promised} samples"
    elif promised is not None and file.samples > promised:
        problem = f"has {file.samples} samples, but its metadata says {promised}"
    elif file.size % file.frame_bytes:
        problem = "ends within a sample: it is truncated, or of another format"
    else:
        return part
    problems.append(f"{file.path} {problem}")
    return replace(part, file=replace(file, sha512=None))  # that would only say it again


def _open_sigmf(source: Path, datatype: str | None) -> _Part:
    document = load(source)
    fields = document.fields
    description = from_fields(fields)
    component = component_type(fields.get("core:datatype"))
    if datatype and component_type(datatype) != component:
        raise ValueError(f"it holds {fields['core:datatype']}, not {datatype}")
    channels = optional_integer(fields, "core:num_channels", 1, limits.ANTENNAS) or 1
    if description and description.transmitter is None:
        antennas = description.system.rx_antennas
        if channels != antennas:
            raise ValueError(
                f"core:num_channels is {channels}, but smscma:rx_antennas is {antennas}"
            )
    path, dataset = document.dataset()
    spans = document.spans(dataset, 2 * component.itemsize * channels)
    digest = fields.get("core:sha512")
    checksum = digest.strip() if isinstance(digest, str) else None
    rate = None
    with suppress(ValueError):  # receiving does not need it
        rate = checks.real("core:sample_rate", fields.get("core:sample_rate"), 1e-3)
    file = SampleFile(path, component, channels, dataset, spans, checksum)
    return _Part(file, rate, description, optional_integer(fields, "smscma:samples"))


def _common_rate(parts: Sequence[_Part]) -> float | None:
    rates = [(part.file.path, part.sample_rate) for part in parts if part.sample_rate]
    for path, rate in rates[1:]:
        if not math.isclose(rate, rates[0][1], rel_tol=_RATE_TOLERANCE):
            raise ValueError(
                f"{rates[0][0]} has a sample rate of {rates[0][1]:.9g} and {path} of {rate:.9g}, "
                "so they are not antennas of one receiver"
            )
    return rates[0][1] if rates else None


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
