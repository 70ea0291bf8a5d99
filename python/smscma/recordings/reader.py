"""Opens SigMF recordings and raw sample files."""

import errno
import os
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks, limits
from ..files import StrPath, user_path
from . import metadata
from .metadata import Description, optional_integer
from .samples import SampleFile, component_type, datatype_of

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"

_CHUNK_VALUES = 2**18
_ARCHIVE_MEMBERS = 64


class Recording:
    """The antennas in one SigMF recording, or in several files in order, read in constant memory.

    A path is a SigMF recording (either file, their common stem, or a .sigmf archive) or else a raw
    file of one antenna. Raw files hold `datatype`; by default, what their suffix says, or cf32.
    """

    channels: int
    samples: int  # in each channel
    sample_rate: float | None
    description: Description | None
    problems: list[str]  # damage that does not stop the reading; `chunks` may add to it

    def __init__(self, *paths: StrPath, datatype: str | None = None) -> None:
        checks.whole("the number of files", len(paths), high=limits.ANTENNAS)
        self.problems = []
        parts = [_open(user_path(path), datatype, self.problems) for path in paths]
        self._files = [part.file for part in parts]
        channels = sum(file.channels for file in self._files)
        self.channels = checks.whole("the number of channels", channels, high=limits.ANTENNAS)
        self.sample_rate, self.description = parts[0].sample_rate, parts[0].description
        for path, part in zip(paths, parts, strict=True):
            if part.description != self.description:
                raise ValueError(
                    f"{paths[0]} and {path} describe different bursts, so they are not antennas "
                    "of one receiver: give one recording at a time"
                )
        shortest = min(self._files, key=lambda file: file.samples)
        self.samples = shortest.samples
        if (longest := max(file.samples for file in self._files)) > self.samples:
            self.problems.append(
                f"{shortest.path} has {self.samples} samples and another antenna has {longest}: "
                f"reading the first {self.samples} of each"
            )

    def chunks(self) -> Iterator[NDArray[np.complex64]]:
        """The samples, as arrays [channels, some]. Integers are scaled to ±1."""
        count = _CHUNK_VALUES // self.channels
        for parts in zip(
            *(file.chunks(count, self.problems) for file in self._files), strict=False
        ):
            length = min(part.shape[1] for part in parts)
            yield np.concatenate([part[:, :length] for part in parts])


def read_description(path: StrPath) -> Description:
    """The link and files that a SigMF recording's metadata describes. Its data need not exist."""
    source = _metadata_path(user_path(path)) or user_path(path)
    with _naming(source):
        description = metadata.from_fields(_load(source)[0].get_global_info())
        if description is None:
            raise ValueError("its metadata describes no link: use one that smscma send wrote")
    return description


@dataclass(frozen=True)
class _Part:
    file: SampleFile
    sample_rate: float | None = None
    description: Description | None = None


def _open(path: Path, datatype: str | None, problems: list[str]) -> _Part:
    source = _metadata_path(path)
    if source is None:
        if path.name.lower().endswith((".gz", ".xz", ".zip", ".sigmf-collection")):
            raise ValueError(f"{path}: unpack it, and give the .sigmf-meta files that it holds")
        component = component_type(datatype or datatype_of(path))
        part, expected = _Part(SampleFile(path, component, 1, 0, _size(path))), None
    else:
        with _naming(source):
            part, expected = _open_sigmf(source, datatype)
    file = part.file
    if expected is not None and file.samples < expected:
        problems.append(f"{file.path} is truncated: it has {file.samples} of {expected} samples")
    elif expected is not None and file.samples > expected:
        problems.append(f"{file.path} has {file.samples} samples, but its metadata says {expected}")
    elif file.size % file.frame_bytes:
        problems.append(f"{file.path} ends within a sample: it is truncated, or of another format")
    return part


def _open_sigmf(source: Path, datatype: str | None) -> tuple[_Part, int | None]:
    """Also gives the number of samples that the metadata promises."""
    document, member = _load(source)
    fields = document.get_global_info()
    description = metadata.from_fields(fields)
    component = component_type(fields.get("core:datatype"))
    if datatype and component_type(datatype) != component:
        raise ValueError(f"it holds {fields['core:datatype']}, not {datatype}")
    channels = metadata.integer(fields, "core:num_channels", 1, limits.ANTENNAS)
    if description and description.transmitter is None:
        antennas = description.system.rx_antennas
        if channels != antennas:
            raise ValueError(
                f"core:num_channels is {channels}, but smscma:rx_antennas is {antennas}"
            )
    if fields.get("core:metadata_only"):
        raise ValueError("it is metadata alone: give the raw files, and this one with --link")

    path, first = (source, member.offset_data) if member else (_data_path(source, fields), 0)
    size = min(member.size, _size(path) - first) if member else _size(path)
    headers = [optional_integer(item, "core:header_bytes") or 0 for item in document.get_captures()]
    if any(headers[1:]):
        raise ValueError("headers between the samples (core:header_bytes) are not supported")
    header = min(sum(headers), size)
    extra = header + (optional_integer(fields, "core:trailing_bytes") or 0)
    size = max(size - extra, 0)

    expected = optional_integer(fields, "smscma:samples")
    whole = not extra and expected in (None, size // (2 * component.itemsize * channels))
    digest = fields.get("core:sha512")
    checksum = digest.strip() if whole and isinstance(digest, str) else None
    rate = None
    with suppress(ValueError):  # receiving does not need it
        rate = checks.real("core:sample_rate", fields.get("core:sample_rate"), 1e-3)
    file = SampleFile(path, component, channels, first + header, size, checksum)
    return _Part(file, rate, description), expected


def _load(source: Path) -> tuple[Any, tarfile.TarInfo | None]:
    """The metadata as a SigMFFile, and where an archive holds the samples."""
    sigmf = metadata.sigmf_package()
    _size(source)
    member = None
    if source.suffix.lower() == ARCHIVE:
        data, member = _read_archive(source)
    else:
        with source.open("rb") as file:
            data = file.read(metadata.LARGEST_METADATA + 1)
    document = metadata.parse_json(data)
    # Not passed to the constructor, whose deep copy is slow and fails on deep nesting.
    recording = sigmf.SigMFFile()
    for key, value in document["global"].items():
        if value is not None:
            recording.set_global_field(key, value)
    recording.get_captures().extend(document["captures"])
    return recording, member


def _read_archive(path: Path) -> tuple[bytes, tarfile.TarInfo]:
    data, members = None, []
    # What comes before a cut is still good.
    with suppress(tarfile.TarError), tarfile.open(path, "r:") as archive:
        for _, member in zip(range(_ARCHIVE_MEMBERS), archive, strict=False):
            if member.name.endswith(DATA) and member.isfile():
                members.append(member)
            elif member.name.endswith(META) and member.isfile():
                file = archive.extractfile(member)
                data = file.read(metadata.LARGEST_METADATA + 1) if file else None
    if data is None or len(members) != 1:
        raise ValueError(
            "expected an uncompressed SigMF archive of one recording. If it is cut short or holds "
            "several, unpack it with tar"
        )
    return data, members[0]


def _metadata_path(path: Path) -> Path | None:
    """None for a raw file."""
    suffix = path.suffix.lower()
    if suffix in (META, ARCHIVE):
        return path
    if suffix == DATA:
        if not path.with_suffix(META).exists() and path.exists():
            raise ValueError(f"{path} needs its metadata, {path.with_suffix(META).name}, beside it")
        return path.with_suffix(META)
    stems = () if path.is_file() else (Path(f"{path}{end}") for end in (META, ARCHIVE))
    return next((candidate for candidate in stems if candidate.is_file()), None)


def _data_path(source: Path, fields: dict[str, Any]) -> Path:
    name = fields.get("core:dataset") or source.with_suffix(DATA).name
    if not isinstance(name, str) or Path(name).name[:255] != name or not name.isprintable():
        raise ValueError(f"core:dataset must name a file in the same folder, got {name!r:.60}")
    return source.with_name(name)


def _size(path: Path) -> int:
    size = path.stat().st_size
    if path.is_dir():
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    if not path.is_file():
        raise ValueError(f"{path} must be a regular file: save the samples first")
    return size


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
