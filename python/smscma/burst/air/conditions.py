"""The settings of the simulated air. Flags, columns and the blocks' setters follow from them."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from ... import checks
from ...settings import setting, settings_of
from ..link import BurstLink

_LARGEST_PPM = 1000
_LONGEST_DELAY = 2**16


def _checked_snr(snr_db: Any) -> float:
    return math.inf if snr_db == math.inf else checks.real("snr_db", snr_db, -100, 300)


def _checked_seed(seed: Any) -> Any:
    return seed if isinstance(seed, np.random.Generator) else checks.whole("seed", seed, 0)


@dataclass(eq=False, repr=False)
class Conditions:
    """The arguments of `Multipath`."""

    link: BurstLink
    snr_db: float = setting(
        float, math.inf, "Es/σ² on the carriers", metavar="DB", checker=_checked_snr
    )
    seed: Any = setting(
        int, 0, "of the paths, the oscillators and the noise", checker=_checked_seed
    )
    _: KW_ONLY
    delay: Any = setting(
        int, None, "of the last path, in samples (default: half the prefix)", 0, _LONGEST_DELAY
    )
    offset: float = setting(float, 0.0, "all users' frequency is this high", metavar="SUBCARRIERS")
    user_offset: float = setting(
        float, 0.0, "each user's frequency is off by up to this much more", 0, metavar="SUBCARRIERS"
    )
    doppler: float = setting(float, 0.0, "the largest Doppler shift (Jakes)", 0, metavar="HZ")
    clock_ppm: float = setting(
        float,
        0.0,
        "all users' sample clocks are this fast",
        -_LARGEST_PPM,
        _LARGEST_PPM,
        metavar="PPM",
    )
    user_clock_ppm: float = setting(
        float, 0.0, "each clock is off by up to this much more", 0, _LARGEST_PPM, metavar="PPM"
    )
    k_factor: float = setting(
        float,
        0.0,
        "the power of a line of sight over that of the other paths, linear. It is a plane wave at "
        "random angles, not the all-ones path of Rician fading",
        0,
        metavar="K",
    )
    sample_rate: float = setting(
        float, 1e6, "to which the other frequencies in hertz refer", 1, metavar="HZ"
    )
    carrier_frequency: float | None = setting(
        float, None, "with it, a user's carrier is off by the same share as its clock", metavar="HZ"
    )
    power_offsets_db: Sequence[float] = setting(
        tuple, (), "the gain of each user's paths, on top of the SNR", -100, 100, metavar="LIST"
    )
    user_delays: Sequence[float] = setting(
        tuple, (), "whole samples added to each user's paths", 0, _LONGEST_DELAY, metavar="LIST"
    )
    noise_offsets_db: Sequence[float] = setting(
        tuple, (), "more noise on each antenna of the base station", -100, 100, metavar="LIST"
    )
    leakage_db: float | None = setting(
        float,
        None,
        "each transmitter's carrier leaks at this level, also between bursts (default: none)",
        -200,
        40,
        metavar="DBC",
    )
    leakage_offset: float = setting(
        float,
        0.0,
        "each leak lies up to this far from its bursts' centre, as that of a terminal does",
        0,
        metavar="SUBCARRIERS",
    )
    iq_gain_db: float = setting(
        float, 0.0, "each transmitter's I is this much stronger than its Q", -20, 20, metavar="DB"
    )
    iq_phase_deg: float = setting(
        float,
        0.0,
        "each transmitter's I is turned this far towards its Q",
        -90,
        90,
        metavar="DEGREES",
    )
    phase_noise_deg: float = setting(
        float, 0.0, "the RMS of each transmitter's phase noise", 0, 3600, metavar="DEGREES"
    )
    phase_noise_bandwidth: float = setting(
        float, 1e4, "the 3 dB frequency of the phase noise", 1e-3, metavar="HZ"
    )
    clip_level: float | None = setting(
        float,
        None,
        "a receiver's I and Q saturate here, where each user adds a power of 1/16 (default: never)",
        1e-9,
        metavar="AMPLITUDE",
    )

    def __post_init__(self) -> None:
        """`Multipath` draws its channel here."""


SETTINGS = {each.name: each for each in settings_of(Conditions)}
CHANGEABLE = tuple(name for name in SETTINGS if name not in ("seed", "delay"))


def check_against(link: BurstLink, values: dict[str, Any]) -> None:
    """Checks the limits that depend on the link, or on another setting."""
    system, half, rate = link.system, link.fft_size / 2, values["sample_rate"]
    checks.whole("delay", values["delay"], 0, link.cyclic_prefix)
    checks.real("offset", values["offset"], -half, half)
    for name in ("user_offset", "leakage_offset"):
        checks.real(name, values[name], 0, half)
    checks.real("doppler", values["doppler"], 0, rate / 100)
    if values["carrier_frequency"] is not None:
        checks.real("carrier_frequency, in hertz,", values["carrier_frequency"], rate)
    for name, count, owner in (
        ("power_offsets_db", system.users, "user"),
        ("user_delays", system.users, "user"),
        ("noise_offsets_db", system.rx_antennas, "receive antenna"),
    ):
        if len(values[name]) not in (0, count):
            raise ValueError(
                f"{name} needs {count} values, one for each {owner}, got {len(values[name])}"
            )
    if any(delay % 1 for delay in values["user_delays"]):
        raise ValueError(f"user_delays must be whole samples, got {values['user_delays']}")
