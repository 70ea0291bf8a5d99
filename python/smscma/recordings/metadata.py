"""Our SigMF extension: the link that a recording uses, and the files that it carries.

docs/reference/smscma.sigmf-ext.md specifies it.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..burst import BurstLink
from ..burst.format.coding import fitted
from ..burst.format.framing import SEQUENCE_COUNT, frame_bits
from ..burst.format.layout import FORMAT_VERSION
from ..detectors import Detector
from ..fec import Code, code_from_record
from ..model import Codebook, System
from .sending import SentFile
from .sigmf_files import EXTENSION, integer, optional_integer

VERSION = 2  # the newest that we read. We write the oldest that can hold the link.

_SIZES = ("payload_bytes", "fft_size", "cyclic_prefix")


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
    pilot_period: int | None = None
    code: dict[str, Any] | None = field(default=None, hash=False)  # the record of one of ours

    @classmethod
    def of(
        cls, link: BurstLink, files: Sequence[SentFile] = (), transmitter: int | None = None
    ) -> "Description":
        sizes = link.payload_bytes, link.fft_size, link.cyclic_prefix
        coded = link.code is not None
        code = link.code.record() if isinstance(link.code, Code) else None
        return cls(link.system, *sizes, coded, tuple(files), transmitter, link.pilot_period, code)

    def differences(self, link: BurstLink) -> list[str]:
        """The names of what would keep `link` from receiving these bursts."""
        same = {
            "codebook": self.system.codebook == link.system.codebook,
            "tx_antennas or spatial": np.array_equal(self.system.spatial, link.system.spatial),
            **{name: getattr(self, name) == getattr(link, name) for name in _SIZES},
            "pilot_period": self.pilot_period == link.pilot_period,
            "code": self._may_have(link.code),
        }
        return [name for name, equal in same.items() if not equal]

    def link(
        self,
        detector: str | Detector = "mpa:5",
        rx_antennas: int | None = None,
        *,
        code: Code | str | None = None,
        rounds: int = 1,
    ) -> BurstLink:
        """The link to receive with. Bursts suit any number of receive antennas.

        `code` is needed only where the metadata does not hold the code. It is checked against it.
        """
        sent = self.system
        system = System(
            sent.codebook, sent.tx_antennas, rx_antennas or sent.rx_antennas, sent.spatial
        )
        return BurstLink(
            system,
            detector=detector,
            code=self._code(fitted(code, frame_bits(self.payload_bytes))),
            rounds=rounds,
            pilot_period=self.pilot_period,
            **{name: getattr(self, name) for name in _SIZES},
        )

    def _code(self, given: Any) -> Any:
        if self.code is not None:
            return code_from_record(self.code, given)
        if self.coded and given is None:
            raise ValueError(
                "the packets have an error-correcting code that the metadata does not name: "
                "give it with --code"
            )
        if given is not None and not self.coded:
            raise ValueError("the metadata says that the packets have no code: drop --code")
        return given

    def _may_have(self, code: object) -> bool:
        if self.code is None or not isinstance(code, Code):
            return self.coded == (code is not None)
        try:
            code_from_record(self.code, code)
        except ValueError:
            return False
        return True


def to_fields(description: Description) -> dict[str, Any]:
    """Our part of the `global` object."""
    system = description.system
    newer = {"smscma:pilot_period": description.pilot_period, "smscma:code": description.code}
    newer = {key: value for key, value in newer.items() if value is not None}
    version = 2 if newer else 1
    fields: dict[str, Any] = {
        "core:extensions": [{"name": EXTENSION, "version": f"{version}.0.0", "optional": True}],
        "smscma:version": version,
        "smscma:burst_format": 2 if description.pilot_period else 1,
        "smscma:codebook": _pairs(system.codebook.array),
        "smscma:spatial": _pairs(system.spatial),
        "smscma:rx_antennas": system.rx_antennas,
        **{f"smscma:{name}": getattr(description, name) for name in (*_SIZES, "coded")},
        "smscma:files": [asdict(file) for file in description.files],
        **newer,
    }
    if description.transmitter is not None:
        fields["smscma:transmitter"] = description.transmitter
    return fields


def from_fields(fields: dict[str, Any]) -> Description | None:
    """The description in a `global` object, or None if another program made the recording."""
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
    code = fields.get("smscma:code")
    if code is not None and not (coded and isinstance(code, dict)):
        raise ValueError("smscma:code must be an object, and needs smscma:coded to be true")
    pilot_period = optional_integer(fields, "smscma:pilot_period", 1)
    if (pilot_period is None) != (integer(fields, "smscma:burst_format") == 1):
        raise ValueError("smscma:pilot_period goes with smscma:burst_format 2, and only with that")
    return Description(
        system,
        payload_bytes,
        fft_size,
        prefix,
        coded,
        _files(fields.get("smscma:files") or [], system.users, payload_bytes),
        optional_integer(fields, "smscma:transmitter", 0, system.users - 1),
        pilot_period,
        code,
    )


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
