"""Our SigMF extension: the link that a recording uses, and the files that it carries."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..burst import BurstLink
from ..burst.framing import SEQUENCE_COUNT
from ..burst.layout import FORMAT_VERSION
from ..detectors import Detector
from ..model import Codebook, System

VERSION = 1
LARGEST_METADATA = 2**21  # bytes

_SIZES = ("payload_bytes", "fft_size", "cyclic_prefix")


@dataclass(frozen=True)
class SentFile:
    """Packet k of `user` holds the file's bytes from k·payload_bytes on."""

    user: int
    name: str
    size: int
    sha256: str

    def packets(self, payload_bytes: int) -> int:
        """An empty file is one empty packet."""
        return max(-(-self.size // payload_bytes), 1)


@dataclass(frozen=True)
class Description:
    """What a recording's metadata says of its bursts."""

    system: System
    payload_bytes: int
    fft_size: int
    cyclic_prefix: int
    coded: bool = False
    files: tuple[SentFile, ...] = ()
    transmitter: int | None = None  # if the channels are this user's transmit antennas

    @classmethod
    def of(
        cls, link: BurstLink, files: Sequence[SentFile] = (), transmitter: int | None = None
    ) -> "Description":
        sizes = link.payload_bytes, link.fft_size, link.cyclic_prefix
        return cls(link.system, *sizes, link.code is not None, tuple(files), transmitter)

    def differences(self, link: BurstLink) -> list[str]:
        """The names of what would keep `link` from receiving these bursts."""
        same = {
            "codebook": self.system.codebook == link.system.codebook,
            "tx_antennas or spatial": np.array_equal(self.system.spatial, link.system.spatial),
            **{name: getattr(self, name) == getattr(link, name) for name in _SIZES},
            "code": self.coded == (link.code is not None),
        }
        return [name for name, equal in same.items() if not equal]

    def link(self, detector: str | Detector = "mpa:5", rx_antennas: int | None = None) -> BurstLink:
        """The link to receive with. Bursts suit any number of receive antennas."""
        if self.coded:
            raise ValueError(
                "the packets have an error-correcting code: replay the recording in a flowgraph "
                "whose link has the same code"
            )
        system = self.system
        antennas = system.tx_antennas, rx_antennas or system.rx_antennas
        return BurstLink(
            System(system.codebook, *antennas, system.spatial),
            detector=detector,
            **{name: getattr(self, name) for name in _SIZES},
        )


def sigmf_package() -> Any:
    try:
        import sigmf
    except ImportError as error:
        raise ImportError(
            "SigMF recordings need the sigmf package: pip install 'gr-smscma[recordings]'"
        ) from error
    return sigmf


def parse_json(data: bytes) -> dict[str, Any]:
    """A metadata file's contents, with a `global` object and a list of `captures`."""
    if len(data) > LARGEST_METADATA:
        raise ValueError(f"metadata is limited to {LARGEST_METADATA >> 20} MB")
    try:
        text = data.decode(json.detect_encoding(data), errors="replace")
        document = json.loads(text.rstrip("\0\x1a"), strict=False)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"the metadata is cut short, or is not JSON ({error})") from None
    if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
        raise ValueError('this is not SigMF metadata: it has no "global" object')
    captures = document.get("captures") or []
    if not isinstance(captures, list) or not all(isinstance(item, dict) for item in captures):
        raise ValueError('"captures" must be a list of objects')
    return {"global": document["global"], "captures": captures, "annotations": []}


def to_fields(description: Description) -> dict[str, Any]:
    """Our part of the `global` object."""
    system = description.system
    fields: dict[str, Any] = {
        "core:extensions": [{"name": "smscma", "version": f"{VERSION}.0.0", "optional": True}],
        "smscma:version": VERSION,
        "smscma:burst_format": FORMAT_VERSION,
        "smscma:codebook": _pairs(system.codebook.array),
        "smscma:spatial": _pairs(system.spatial),
        "smscma:rx_antennas": system.rx_antennas,
        **{f"smscma:{name}": getattr(description, name) for name in (*_SIZES, "coded")},
        "smscma:files": [asdict(file) for file in description.files],
    }
    if description.transmitter is not None:
        fields["smscma:transmitter"] = description.transmitter
    return fields


def from_fields(fields: dict[str, Any]) -> Description | None:
    """None for a recording that another program made."""
    if not any(key.startswith("smscma:") for key in fields):
        return None
    for key, known in (("smscma:version", VERSION), ("smscma:burst_format", FORMAT_VERSION)):
        if (found := integer(fields, key, 1)) > known:
            raise ValueError(f"{key} is {found}, and this release reads {known}: update gr-smscma")
    spatial = _complex(fields, "smscma:spatial", 2)
    codebook = Codebook(_complex(fields, "smscma:codebook", 3))
    system = System(codebook, spatial.shape[1], integer(fields, "smscma:rx_antennas", 1), spatial)
    payload_bytes, fft_size, prefix = (integer(fields, f"smscma:{name}") for name in _SIZES)
    coded = fields.get("smscma:coded") or False
    if not isinstance(coded, bool):
        raise ValueError(f"smscma:coded must be true or false, got {coded!r:.40}")
    return Description(
        system,
        payload_bytes,
        fft_size,
        prefix,
        coded,
        _files(fields.get("smscma:files") or [], system.users, payload_bytes),
        optional_integer(fields, "smscma:transmitter", 0, system.users - 1),
    )


def integer(fields: dict[str, Any], key: str, low: int = 0, high: int = 2**62) -> int:
    value = optional_integer(fields, key, low, high)
    if value is None:
        raise ValueError(f"the metadata lacks {key}")
    return value


def optional_integer(
    fields: dict[str, Any], key: str, low: int = 0, high: int = 2**62
) -> int | None:
    """JSON has one kind of number, so 4.0 is 4."""
    value = fields.get(key)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, str | list | dict):
        raise ValueError(f"{key} must be a whole number, got {value!r:.40}")
    return None if value is None else checks.whole(key, value, low, high)


def _files(entries: Any, users: int, payload_bytes: int) -> tuple[SentFile, ...]:
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise ValueError("smscma:files must be a list of objects")
    if entries and not payload_bytes:
        raise ValueError("smscma:payload_bytes must be at least 1 to carry files")
    files: dict[int, SentFile] = {}
    for entry in entries:
        user = integer(entry, "user", 0, users - 1)
        name, digest = entry.get("name"), entry.get("sha256")
        if user in files or not isinstance(name, str) or not isinstance(digest, str):
            raise ValueError(f"smscma:files needs one name and one sha256 for user {user}")
        size = integer(entry, "size", 0, payload_bytes * SEQUENCE_COUNT)
        files[user] = SentFile(user, name, size, digest.strip().lower())
    return tuple(files[user] for user in sorted(files))


def _pairs(array: NDArray[np.complex128]) -> Any:
    return np.stack([array.real, array.imag], axis=-1).tolist()


def _complex(fields: dict[str, Any], key: str, axes: int) -> NDArray[np.complex128]:
    if key not in fields:
        raise ValueError(f"the metadata lacks {key}")
    pairs = checks.numeric(key, fields[key], "iuf")
    if pairs.ndim != axes + 1 or pairs.shape[-1] != 2:
        raise ValueError(f"{key} must be {axes} nested lists of [real, imaginary] pairs")
    return np.ascontiguousarray(pairs, np.float64).view(np.complex128)[..., 0]
