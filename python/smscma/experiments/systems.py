"""A system as flags name it, and as the cells of a result file hold it."""

import hashlib
import json
import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..limits import ANTENNAS
from ..model import Codebook, System, rgsm
from ..model.codebook import NAMES
from ..settings import Setting, check_settings, setting
from .given import Given

UNNAMED = "custom"  # stands for the name of a codebook that has none
SIZES = ("users", "resources", "codewords", "patterns")
ARRAYS = {
    "codebook_values": ("codebook",),
    "spatial_values": ("tx_antennas", "active", "rotation"),
}
FACTS = (
    *(Setting(size, int, None, "of the system", 1) for size in SIZES),
    *(Setting(array, str, None, "JSON, with a last axis [real, imaginary]") for array in ARRAYS),
)


def _checked_codebook(codebook: Any) -> Any:
    if isinstance(codebook, Codebook | str | os.PathLike):
        return codebook
    raise ValueError(f"codebook must be a smscma.Codebook, a name or a file, got {codebook!r}")


@dataclass(frozen=True)
class SystemSettings:
    """A system as the command line names it."""

    codebook: Any = setting(str, "qam4", f"{NAMES}, or a file", checker=_checked_codebook)
    axes: str | None = setting(
        str, None, "the order of a codebook file's axes, such as RMU", variable=False
    )
    tx_antennas: int = setting(int, 4, "antennas per user", 1, ANTENNAS, flags=("--tx",))
    rx_antennas: int = setting(int, 4, "receive antennas", 1, ANTENNAS, flags=("--rx",))
    active: int | None = setting(int, None, "antennas that send at once, for RGSM", 1, ANTENNAS)
    rotation: float | None = setting(
        float, None, "RGSM's rotation; 0 gives plain GSM (default: 2 pi)", metavar="RADIANS"
    )

    def __post_init__(self) -> None:
        check_settings(self)
        if self.rotation is not None and self.active is None:
            raise ValueError("--rotation needs --active, the number of antennas that send at once")

    def system(self, spatial: Any = None) -> System:
        """The system, whose alphabet is `spatial` unless `active` asks for RGSM's."""
        if self.active is not None:
            rotation = 2 * math.pi if self.rotation is None else self.rotation
            spatial = rgsm(self.tx_antennas, self.active, rotation)
        codebook = self.codebook
        if not isinstance(codebook, Codebook):
            codebook = Codebook.named(codebook, self.axes)
        return System(codebook, self.tx_antennas, self.rx_antennas, spatial)


def system_settings(system: System) -> dict[str, Any]:
    """The settings that stand for `system`. Its alphabet goes along as `spatial`."""
    active, rotation = rgsm_settings(system)
    settings = {name: getattr(system, name) for name in ("codebook", "tx_antennas", "rx_antennas")}
    if rotation is not None:
        settings |= {"active": active, "rotation": rotation}
    return settings | {"spatial": None if system.is_plain else system.spatial}


def system_of(given: Given) -> System:
    """The system of one combination. Combinations with equal settings share it."""
    chosen = given.chosen(SystemSettings)
    return given.once("system", [*chosen, *chosen.values()], lambda: _new_system(given))


def _new_system(given: Given) -> System:
    settings, spatial = given.build(SystemSettings), given.settings.get("spatial")
    codebook = settings.codebook
    if "codebook" in given.varied:  # built-in ones beside files, or arrays that need a name
        if isinstance(codebook, str):
            codebook = Codebook.built_in(codebook) or codebook
        elif isinstance(codebook, Codebook) and not codebook.name:
            codebook = Codebook(codebook.array, f"{UNNAMED}-{array_digest(codebook.array)[:6]}")
    if not isinstance(codebook, Codebook):
        name = codebook
        codebook = given.once("codebook", [name], lambda: Codebook.named(name, settings.axes))
    if spatial is not None and not set(given.varied) & set(ARRAYS["spatial_values"]):
        settings = replace(settings, active=None, rotation=None)  # keeps it to the last digit
    elif "active" in given.varied and settings.active is None:  # plain SM beside RGSM
        spatial = None
    return replace(settings, codebook=codebook).system(spatial)


def system_cells(system: System, rotation: float | None) -> dict[str, Any]:
    """The settings and facts that describe `system`. `rotation` is RGSM's, if it was given."""
    cells = _system_cells(system, system.codebook.name)
    found = cells["rotation"]
    if rotation is None or (found is not None and math.isclose(rotation, found, rel_tol=1e-7)):
        return cells  # a spreadsheet may have cut the given one short
    return cells | {"rotation": rotation}


@lru_cache(64)
def _system_cells(system: System, name: str) -> dict[str, Any]:
    """The system's cells. `name` is in the key, as equal systems' codebooks may differ in it."""
    codebook = system.codebook
    usual = ("standard", f"qam{system.codewords}")
    known = next((each for each in usual if Codebook.built_in(each) == codebook), None)
    active, rotation = rgsm_settings(system)
    return {
        "codebook": name or known or UNNAMED,
        "axes": None,  # a codebook is stored in the usual order
        **{size: getattr(system, size) for size in (*SIZES, "tx_antennas", "rx_antennas")},
        "active": active,
        "rotation": rotation,
        "codebook_values": "" if known and name in ("", known) else _array_text(codebook.array),
        "spatial_values": "identity" if system.is_plain else _array_text(system.spatial),
    }


def stored_system(cells: Mapping[str, Any]) -> System:
    """The system that `system_cells` described."""
    columns = "codebook", "tx_antennas", "rx_antennas", *ARRAYS
    return _stored_system(*(cells[column] for column in columns))


@lru_cache(64)
def _stored_system(name: str, tx: int, rx: int, values: str | None, spatial: str | None) -> System:
    if values:
        codebook = Codebook(_array("codebook_values", values), "" if name == UNNAMED else name)
    elif (known := Codebook.built_in(name)) is not None:
        codebook = known
    else:
        raise ValueError(f"codebook must be built in or have codebook_values, got {name[:40]!r}")
    alphabet = _array("spatial_values", spatial) if spatial and spatial != "identity" else None
    return System(codebook, tx, rx, alphabet)


def _array_text(array: NDArray[np.complex128]) -> str:
    text = json.dumps(np.stack([array.real, array.imag], -1).tolist(), separators=(",", ":"))
    return re.sub(r"\.0(?=[],])", "", text)


def _array(column: str, text: str) -> NDArray[np.complex128]:
    try:
        return np.array(json.loads(text), float).view(complex).squeeze(-1)
    except (ValueError, TypeError, OverflowError, RecursionError):
        raise ValueError(f"{column} must be a list of [real, imaginary] pairs") from None


def array_digest(array: NDArray[np.complex128]) -> str:
    """A hash of the array's first eight digits. Another machine's sines may differ later."""
    peak = np.abs(array).max()
    digits = np.rint(np.stack([array.real, array.imag]) / peak * 1e8).astype(np.int64)
    return hashlib.sha256(f"{array.shape} {peak:.8e}".encode() + digits.tobytes()).hexdigest()


@lru_cache(64)
def rgsm_settings(system: System) -> tuple[int, float | None]:
    """The antennas that send at once, and the rotation if the alphabet is RGSM's."""
    used = system.spatial != 0
    active = int(used.sum(axis=1).max())
    uses = system.spatial[:, used.sum(axis=0).argmax()]
    uses = uses[uses != 0]
    if len(uses) < 2 or math.comb(system.tx_antennas, active) // system.patterns != 1:
        return active, None
    turn = -np.angle(uses[1]) * len(uses)  # the second of an antenna's a uses turns by −rotation/a
    for rotation in (2 * math.pi, round(float(turn), 12) + 0.0):
        if np.abs(rgsm(system.tx_antennas, active, rotation) - system.spatial).max() < 1e-10:
            return active, rotation
    return active, None


@lru_cache(64)
def array_digests(system: System) -> tuple[str, str]:
    """The hashes of the system's codebook and of its antenna patterns."""
    return array_digest(system.codebook.array), array_digest(system.spatial)
