"""The settings of the system and of the code. The channel's are the fields of `ChannelModel`."""

import math
import os
from dataclasses import dataclass
from typing import Any

from ..channels import ChannelModel
from ..fec import Code
from ..limits import ANTENNAS
from ..link.rounds import MOST_ROUNDS
from ..model import Codebook, System, rgsm
from ..model.codebook import NAMES
from ..model.randomness import LAST_SEED
from ..settings import check_settings, setting, settings_of


def _checked_codebook(codebook: Any) -> Any:
    if isinstance(codebook, Codebook | str | os.PathLike):
        return codebook
    raise ValueError(f"codebook must be a smscma.Codebook, a name or a file, got {codebook!r}")


def _checked_code(code: Any) -> Any:
    if isinstance(code, str):
        return None if code.strip().lower() == "none" else code
    if isinstance(code, Code):
        return code
    raise ValueError(f'code must be a code, or a spelling such as "nr:512,1024", got {code!r}')


@dataclass(frozen=True)
class SystemSettings:
    """A system as the command line names it."""

    codebook: Any = setting(str, "qam4", f"{NAMES}, or a file", checker=_checked_codebook)
    axes: str | None = setting(str, None, "the order of a codebook file's axes, such as RMU")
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
        """`spatial` is the alphabet, unless `active` asks for RGSM's."""
        if self.active is not None:
            rotation = 2 * math.pi if self.rotation is None else self.rotation
            spatial = rgsm(self.tx_antennas, self.active, rotation)
        codebook = self.codebook
        if not isinstance(codebook, Codebook):
            codebook = Codebook.named(codebook, self.axes)
        return System(codebook, self.tx_antennas, self.rx_antennas, spatial)


@dataclass(frozen=True)
class TrialSettings:
    """What is sent, and what is measured."""

    code: Any = setting(
        str,
        None,
        "nr:512,1024, conv:1000 or ldpc:FILE: also measure the frame error rate",
        metavar="SPELLING",
        checker=_checked_code,
    )
    rounds: int = setting(int, 1, "of detection and decoding, with a code", 1, MOST_ROUNDS)
    code_rate: float = setting(
        float, 1.0, "for Eb/N0 without a code, such as 1/2", 1e-6, 1, metavar="R"
    )
    with_gmi: bool = setting(
        bool, False, "also measure each user's achievable rate, from LLRs", flags=("--gmi",)
    )
    seed: int = setting(int, 0, "of bits, gains and noise (default: 0)", 0, LAST_SEED)

    def __post_init__(self) -> None:
        check_settings(self)
        if self.code is None and self.rounds > 1:
            raise ValueError('rounds needs a code, such as "nr:512,1024"')


SETTINGS = {
    declared.name: declared
    for holder in (SystemSettings, ChannelModel, TrialSettings)
    for declared in settings_of(holder)
}


def column_of(name: str) -> str:
    """The column of the setting with this flag or column. Any other name stays as it is."""
    return next((s.name for s in SETTINGS.values() if s.answers_to(name)), name)
