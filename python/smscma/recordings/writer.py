"""Writes SigMF recordings and raw sample files."""

import hashlib
import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from .. import checks, limits
from .._version import __version__
from ..files import StrPath, atomic_write, user_path
from . import metadata
from .metadata import Description
from .samples import FORMATS, component_type, to_bytes
from .sigmf_files import ARCHIVE, DATA, LARGEST_GLOBAL, META


def recording_paths(path: StrPath, channels: int, datatype: str, raw: bool) -> list[Path]:
    """The metadata's path, then the samples'. `path` is their stem, or either SigMF file."""
    stem = user_path(path)
    if os.fspath(path).rpartition(os.sep)[2] in ("", ".", ".."):
        raise ValueError(f"{str(path)!r} names no recording: give one such as {stem / 'bursts'}")
    stem = stem.with_suffix("") if stem.suffix.lower() in (META, DATA, ARCHIVE) else stem
    # Padded, so that a shell's * lists the antennas in order.
    width = len(str(channels - 1))
    ends = [f"-{index:0{width}}.{datatype}" for index in range(channels)] if raw else [DATA]
    return [Path(f"{stem}{end}") for end in (META, *ends)]


def write_recording(
    path: StrPath,
    chunks: Iterable[ArrayLike],
    channels: int,
    *,
    datatype: str = "cf32",
    sample_rate: float = 1e6,
    description: Description | Callable[[], Description] | None = None,
    raw: bool = False,
) -> list[Path]:
    """Writes arrays [channels, some] in constant memory, and gives the paths, metadata first.

    `datatype` is cf32, ci16 or ci8; the integers clip at ±1. With `raw`, each channel gets a file
    of its own. A callable `description` is called after the last chunk.
    """
    sigmf = _sigmf_package()
    if datatype not in FORMATS:
        raise ValueError(f"datatype must be one of {', '.join(FORMATS)}, got {datatype!r}")
    fields: dict[str, Any] = {
        "core:datatype": FORMATS[datatype],
        "core:num_channels": checks.whole("channels", channels, high=limits.ANTENNAS),
        "core:sample_rate": checks.real("sample_rate", sample_rate, 1, 1e12),
        "core:recorder": f"gr-smscma {__version__}",
    }
    paths = recording_paths(path, channels, datatype, raw)
    component, digest, count = component_type(datatype), hashlib.sha512(), 0
    with ExitStack() as stack:
        meta, *files = (stack.enter_context(atomic_write(target)) for target in paths)
        for chunk in chunks:
            array = checks.numeric("a chunk", chunk)
            if array.ndim != 2 or len(array) != channels:
                raise ValueError(
                    f"a chunk must be [{channels}, any length], got {list(array.shape)}"
                )
            for file, rows in zip(files, array[:, None] if raw else [array], strict=True):
                data = to_bytes(rows, component)
                file.write(data)
                digest.update(data)
            count += array.shape[1]
        if raw:
            fields["core:metadata_only"] = True
        else:
            fields["core:sha512"] = digest.hexdigest()
        if description:
            described = description() if callable(description) else description
            fields |= metadata.to_fields(described) | {"smscma:samples": count}
        document = sigmf.SigMFFile(global_info=fields)
        document.add_capture(0)
        document.validate()
        meta.write(_text(document))
    return paths


def _sigmf_package() -> Any:
    try:
        import sigmf
    except ImportError as error:
        raise ImportError(
            "writing SigMF needs the sigmf package: pip install 'gr-smscma[recordings]'"
        ) from error
    return sigmf


def _text(document: Any) -> bytes:
    for pretty in (True, False):
        text = f"{document.dumps(pretty=pretty)}\n".encode()
        if len(text) <= LARGEST_GLOBAL:
            return text
    limit = LARGEST_GLOBAL >> 20
    raise ValueError(f"the codebook is too large: a recording's link is limited to {limit} MB")
