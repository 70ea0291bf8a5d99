"""The settings of a channel, and which of them go together."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.randomness import LAST_SYMBOL
from ..model.system import System
from ..parts import live_name, names_class
from ..settings import check_settings, setting, settings_of
from .profiles import PROFILES

FADINGS = ("rayleigh", "rician", "awgn", *PROFILES)
TDL_SETTINGS = ("delay_spread", "doppler", "subcarrier_spacing", "subcarriers")
ARRAY_FILE = re.compile(r"(.+\.(?:npy|npz|mat))(?::(\w+))?", re.IGNORECASE | re.DOTALL)
LIVE_PREFIX = "object:"  # begins the spelling of a class or object that was given in Python
_SLOT = 14  # OFDM symbols


def _checked_fading(fading: Any) -> Any:
    if isinstance(fading, str | os.PathLike):
        text = str(fading).strip()
        if text.lower() in FADINGS:
            return text.lower()
        if names_class(text) or ARRAY_FILE.fullmatch(text) or text.startswith(LIVE_PREFIX):
            return text
    elif hasattr(fading, "gains"):
        return fading
    raise ValueError(
        f"fading must be one of {', '.join(FADINGS)}, file.py:Class, a .npy or .mat file, or a "
        f"class with a method gains(self, rng, n), got {_shown(fading)}"
    )


def _shown(given: object) -> str:
    if isinstance(given, np.ndarray):
        return "an array: save it with np.save, and give the file's name"
    return repr(given)


def _spelling(fading: Any) -> str:
    return fading if isinstance(fading, str) else LIVE_PREFIX + live_name(fading)


@dataclass(frozen=True)
class ChannelModel:
    """How gains are distributed. The default is independent Rayleigh fading, known exactly.

    It is only a description: making one opens no file and runs no user's code. The direct path of
    `k_factor` has the same real gain for all users and antennas, while that of
    `smscma.burst.Multipath` is a plane wave.
    """

    fading: Any = setting(
        str,
        "rayleigh",
        f"{', '.join(FADINGS)}, your own file.py:Class:key=value, or gains in a .npy or .mat file",
        flags=("--fading", "--channel"),
        checker=_checked_fading,
        writer=_spelling,
    )
    k_factor: float = setting(
        float, 0.0, "Rician direct over scattered power, linear", 0, metavar="K"
    )
    block_length: int = setting(
        int, 1, "symbols in a fading block; for TDL, 1 means 14 OFDM symbols", 1, LAST_SYMBOL
    )
    flat: bool = setting(bool, False, "a user has the same gains on all its resources")
    tx_correlation: float = setting(
        float, 0.0, "of neighbouring transmit antennas", -1, 1, metavar="RHO"
    )
    rx_correlation: float = setting(
        float, 0.0, "of neighbouring receive antennas", -1, 1, metavar="RHO"
    )
    power_offsets_db: Sequence[float] = setting(
        tuple, (), "one per user, on top of the SNR", -100, 100, metavar="LIST"
    )
    estimation_error: float = setting(
        float,
        0.0,
        "of the gains that the detector is told, relative to their power",
        0,
        1e6,
        metavar="VARIANCE",
    )
    downlink: bool = setting(bool, False, "all users on a resource pass through the same gains")
    delay_spread: float = setting(float, 300e-9, "TDL: RMS delay spread", 0, 1, metavar="SECONDS")
    doppler: float = setting(float, 0.0, "TDL: largest Doppler shift", 0, 1e9, metavar="HZ")
    subcarrier_spacing: float = setting(float, 15e3, "TDL: of the grid", 1e-3, 1e12, metavar="HZ")
    subcarriers: int = setting(int, 48, "TDL: shared evenly by the resources", 1, 2**16)

    def __post_init__(self) -> None:
        check_settings(self)
        name = _spelling(self.fading)
        if self.k_factor and name != "rician":
            raise ValueError(f"k_factor needs rician fading, got {name}")
        if (name == "awgn" or self.is_own) and (self.tx_correlation or self.rx_correlation):
            raise ValueError(
                f"antenna correlation needs rayleigh or rician fading, or TDL, got {name}"
            )
        for field in TDL_SETTINGS:
            if not self.is_tdl and getattr(self, field) != getattr(ChannelModel, field):
                raise ValueError(f"{field} needs tdl-a, tdl-b or tdl-c fading, got {name}")

    @property
    def is_own(self) -> bool:
        """Whether the gains come from a user's class or file."""
        return _spelling(self.fading) not in FADINGS

    @property
    def is_tdl(self) -> bool:
        return _spelling(self.fading) in PROFILES

    def block_symbols(self, system: System) -> int:
        """The symbols in a fading block. Blocks are independent."""
        if self.is_tdl and self.block_length == 1:
            return _SLOT * (self.subcarriers // system.resources)
        return self.block_length

    def check(self, system: System) -> None:
        """Refuses a system that this model does not suit."""
        if _spelling(self.fading) == "awgn" and system.tx_antennas > 1:
            raise ValueError(
                f"awgn needs tx_antennas = 1, got {system.tx_antennas}: without fading all "
                "antennas have the same gain, so the receiver cannot tell which one sent"
            )
        if len(self.power_offsets_db) not in (0, system.users):
            raise ValueError(
                f"power_offsets_db needs {system.users} values for {system.users} users, "
                f"got {self.power_offsets_db}"
            )
        if self.is_tdl and self.subcarriers < system.resources:
            raise ValueError(
                f"subcarriers must be at least the {system.resources} resources, "
                f"got {self.subcarriers}"
            )

    def __hash__(self) -> int:  # a user's object may have none
        return hash(tuple(s.cell(getattr(self, s.name)) for s in settings_of(self)))


def as_model(channel: object) -> ChannelModel:
    """Makes a model from a value of `fading`, or the default from None. A model passes as is."""
    if isinstance(channel, ChannelModel):
        return channel
    if channel is None:
        return ChannelModel()
    if not isinstance(channel, str | os.PathLike) and not hasattr(channel, "gains"):
        raise ValueError(
            "channel must be a smscma.ChannelModel, a spelling such as 'tdl-c', or a class with "
            f"a method gains(self, rng, n), got {_shown(channel)}"
        )
    return ChannelModel(channel)
