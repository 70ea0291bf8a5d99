"""SigMF's files: which belong together, and where in them the samples lie.

The sigmf package writes and validates our metadata. It does not read for us, because it maps a
whole dataset at once, refuses a truncated one, and skips headers only capture by capture.
"""

import errno
import json
import os
import tarfile
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import Any

from .. import checks

META, DATA, ARCHIVE, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf", ".sigmf-collection"
EXTENSION = "smscma"
LARGEST_GLOBAL = 2**21  # bytes

_LARGEST_METADATA = 2**26  # bytes, with annotations
_ARCHIVE_MEMBERS = 64


@dataclass(frozen=True)
class Document:
    """The metadata in the file or archive at `path`."""

    path: Path
    fields: dict[str, Any]  # the `global` object, without its nulls
    captures: list[dict[str, Any]]
    members: dict[str, range] = field(default_factory=dict)  # the bytes of an archive's files

    def dataset(self) -> tuple[Path, range]:
        """The file that holds the dataset, and its bytes there."""
        named = self.fields.get("core:dataset")
        name = named or self.path.with_suffix(DATA).name
        if not isinstance(name, str) or Path(name).name[:255] != name or "\0" in name:
            raise ValueError(f"core:dataset must name a file in the same folder, got {name!r:.60}")
        if self.members:
            found = [key for key in self.members if key == named or key.endswith(DATA)]
            if len(found) != 1:
                raise ValueError(_ONE_RECORDING)
            return self.path, self.members[found[0]]
        path = self.path.with_name(name)
        if self.fields.get("core:metadata_only") and not (named and path.exists()):
            raise ValueError("it is metadata alone: give the raw files, and this one with --link")
        return path, range(regular_size(path))

    def spans(self, dataset: range, frame_bytes: int) -> tuple[range, ...]:
        """The parts of `dataset` that are neither a capture's header nor the trailer."""
        trailer = optional_integer(self.fields, "core:trailing_bytes") or 0
        rest = dataset[: max(len(dataset) - trailer, 0)]
        spans, passed = [], 0
        for start, header in self._headers():
            length = (start - passed) * frame_bytes
            spans.append(rest[:length])
            rest, passed = rest[length + header :], start
        return tuple(filter(None, [*spans, rest]))

    def _headers(self) -> list[tuple[int, int]]:
        """For each header, the samples in the dataset before it, and its bytes."""
        sizes = [optional_integer(capture, "core:header_bytes") or 0 for capture in self.captures]
        if not any(sizes):
            return []
        starts = [optional_integer(capture, "core:sample_start") or 0 for capture in self.captures]
        if starts != sorted(starts):
            raise ValueError("captures with headers must be in order of core:sample_start")
        # Indices count from core:offset, but some programs count from the dataset's start anyway.
        offset = optional_integer(self.fields, "core:offset") or 0
        first = offset if starts[0] >= offset else 0
        return [(start - first, size) for start, size in zip(starts, sizes, strict=True) if size]


_ONE_RECORDING = (
    "expected an uncompressed SigMF archive of one recording. If it is cut short or holds several, "
    "unpack it with tar"
)


def metadata_path(path: Path) -> Path | None:
    """The metadata or archive that `path` stands for. None for a raw file."""
    suffix = path.suffix.lower()
    if suffix in (META, ARCHIVE):
        return path
    if suffix == COLLECTION:
        raise ValueError(f"{path} is a collection: give its recordings instead, in antenna order")
    if suffix == DATA and (path.with_suffix(META).exists() or not path.exists()):
        return path.with_suffix(META)
    if not path.is_file():
        stems = (Path(f"{path}{end}") for end in (META, ARCHIVE))
        return next((candidate for candidate in stems if candidate.is_file()), None)
    found = _metadata_naming(path)
    if suffix == DATA and not found:
        raise ValueError(f"{path} needs its metadata, {path.with_suffix(META).name}, beside it")
    return found


def load(path: Path) -> Document:
    """Reads the metadata in a metadata file, or in an archive."""
    size = regular_size(path)
    members: dict[str, range] = {}
    if path.suffix.lower() == ARCHIVE:
        members = _archive_members(path, size)
        found = [extent for name, extent in members.items() if name.endswith(META)]
        if len(found) != 1:
            raise ValueError(_ONE_RECORDING)
        (extent,) = found
    else:
        extent = range(size)
    fields, captures = _parse(_text(path, extent))
    _check_extensions(fields.get("core:extensions"))
    return Document(path, fields, captures, members)


def regular_size(path: Path) -> int:
    size = path.stat().st_size
    if path.is_dir():
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    if not path.is_file():
        raise ValueError(f"{path} must be a regular file: save the samples first")
    return size


def integer(fields: dict[str, Any], key: str, low: int = 0, high: int = 2**62) -> int:
    value = optional_integer(fields, key, low, high)
    if value is None:
        raise ValueError(f"the metadata lacks {key}")
    return value


def optional_integer(
    fields: dict[str, Any], key: str, low: int = 0, high: int = 2**62
) -> int | None:
    """The whole number in a field. JSON has one kind of number, so 4.0 counts as 4."""
    value = checks.whole_float(fields.get(key))
    if isinstance(value, str | list | dict):
        raise ValueError(f"{key} must be a whole number, got {value!r:.40}")
    return None if value is None else checks.whole(key, value, low, high)


def _metadata_naming(path: Path) -> Path | None:
    """The metadata beside a file whose `core:dataset` is that file."""
    found = []
    for candidate in sorted(path.parent.glob(f"*{META}")):
        text = ""
        try:
            text = _text(candidate, range(regular_size(candidate)))
            if "core:dataset" in text and _parse(text)[0].get("core:dataset") == path.name:
                found.append(candidate)
        except (ValueError, OSError):
            if f'"{path.name}"' in text:  # damaged, and `load` will say how
                found.append(candidate)
    if len(found) > 1:
        raise ValueError(f"{found[0]} and {found[1]} both describe {path}: give one of them")
    return found[0] if found else None


def _archive_members(path: Path, size: int) -> dict[str, range]:
    members = {}
    # What comes before a cut is still good.
    with suppress(tarfile.TarError), tarfile.open(path, "r:") as archive:
        for member in filter(tarfile.TarInfo.isfile, islice(archive, _ARCHIVE_MEMBERS)):
            name = PurePosixPath(member.name).name
            if name in members and name.endswith((META, DATA)):
                raise ValueError(_ONE_RECORDING)
            if not name.startswith("._"):  # macOS's tar adds such a twin to each file
                members[name] = range(size)[member.offset_data :][: member.size]
    return members


def _text(path: Path, extent: range) -> str:
    if len(extent) > _LARGEST_METADATA:
        raise ValueError(f"metadata is limited to {_LARGEST_METADATA >> 20} MB")
    with path.open("rb") as file:
        file.seek(extent.start)
        data = file.read(len(extent))
    return data.decode(json.detect_encoding(data), errors="replace").rstrip("\0\x1a")


def _parse(text: str) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    try:
        document = json.loads(text, strict=False)
        fields = document.get("global") if isinstance(document, dict) else None
        size = len(json.dumps(fields, separators=(",", ":"), ensure_ascii=False))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"the metadata is cut short, or is not JSON ({error})") from None
    if not isinstance(fields, dict):
        raise ValueError('this is not SigMF metadata: it has no "global" object')
    if size > LARGEST_GLOBAL:
        raise ValueError(f'the "global" object is limited to {LARGEST_GLOBAL >> 20} MB')
    captures = document.get("captures") or []
    if not isinstance(captures, list) or not all(isinstance(item, dict) for item in captures):
        raise ValueError('"captures" must be a list of objects')
    return {key: value for key, value in fields.items() if value is not None}, captures


def _check_extensions(extensions: Any) -> None:
    for entry in extensions if isinstance(extensions, list) else ():
        needed = isinstance(entry, dict) and entry.get("optional") is False
        if needed and entry.get("name") != EXTENSION:
            raise ValueError(
                f"it needs the SigMF extension {entry.get('name')!r:.40}, which gr-smscma does not "
                'know. If the samples are plain without it, set its "optional" to true'
            )
