"""What the built-in experiments share: a system, a detector, and perhaps a channel and a code."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

from ..channels import ChannelModel
from ..channels.gains import Gains
from ..channels.model import TDL_SETTINGS, as_model
from ..channels.profiles import PROFILES
from ..detectors import Detector
from ..detectors.defaults import default_detector
from ..detectors.factory import as_detector, fingerprint
from ..detectors.registry import examples, soft_names
from ..fec import Code, as_code
from ..fec.factory import option_names
from ..link.rounds import MOST_ROUNDS
from ..model import System
from ..model.system import checked_system
from ..parts import names_class
from ..settings import Setting, check_settings, setting, settings_of
from . import systems
from .base import Experiment
from .given import Given
from .systems import array_digest, system_of


def _checked_code(code: Any) -> Any:
    if isinstance(code, str):
        return None if code.strip().lower() == "none" else code
    if hasattr(code, "encode") and not isinstance(code, bytes):
        return code
    raise ValueError(f'code must be a code, or a spelling such as "nr:512,1024", got {code!r}')


@dataclass(frozen=True)
class CodeSettings:
    code: Any = setting(
        str,
        None,
        "nr:512,1024, polar:64,128, tb:8456,12000, conv:1000, ldpc:FILE or file.py:Class",
        metavar="SPELLING",
        checker=_checked_code,
    )
    rounds: int = setting(int, 1, "of detection and decoding, with a code", 1, MOST_ROUNDS)

    def __post_init__(self) -> None:
        check_settings(self)
        if self.code is None and self.rounds > 1:
            raise ValueError('rounds needs a code, such as "nr:512,1024"')


class OnSystem(Experiment):
    """A subclass's `groups` start with `SystemSettings`, and its `prepare` ends in `of`."""

    compared = Setting(
        "detector", str, None, examples(), metavar="SPELLING", checker=lambda given: given
    )
    facts: ClassVar[Sequence[Setting]] = (
        Setting("info_bits", int, None, "in a code's frame", 1, 2**24),
        Setting("coded_bits", int, None, "in a code's frame", 1, 2**24),
        Setting("channel_period", int, None, "symbols after which a file's gains repeat", 1),
        *systems.FACTS,
    )
    parts: ClassVar[Mapping[str, str]] = {
        "detector": "detector",
        "fading": "channel",
        "code": "code",
    }
    arrays = systems.ARRAYS
    optioned = "code"
    has_ebn0 = True
    usual_detector: ClassVar[str] = "mpa:3"

    @property
    def system(self) -> System:
        return self.objects["system"]

    @property
    def channel(self) -> ChannelModel:
        return self.objects["channel"]

    @property
    def snr_over_ebn0_db(self) -> float:
        """The SNR over Eb/N0, if all of a user's energy goes into its coded bits."""
        rate = (self.cells["info_bits"] or 1) / (self.cells["coded_bits"] or 1)
        return 10 * math.log10(self.system.bits_per_user * rate)

    @classmethod
    def of(
        cls,
        given: Given,
        detector: Detector,
        code_used: Code | None = None,
        gains: Gains | None = None,
        /,
        **more: Any,
    ) -> Any:
        """The experiment of these settings and parts. `more` are further facts, or settings."""
        values = {
            name: cls.settings()[name].check(given.settings[name]) for name in _own(cls, given)
        }
        values |= {"detector": detector.spelling, "detector_fingerprint": fingerprint(detector)}
        if code_used:
            values |= {
                "code": code_used.spelling,
                "code_fingerprint": code_used.fingerprint or None,
            }
            values |= {"info_bits": code_used.info_bits, "coded_bits": code_used.coded_bits}
        if gains:
            values |= {"channel_fingerprint": gains.fingerprint or None}
            values |= {"channel_period": gains.period or None}
        return cls._on(system_of(given), values | more)

    @classmethod
    def restore(cls, values: Mapping[str, Any]) -> Experiment:
        return cls._on(systems.stored_system(values), values)

    @classmethod
    def _on(cls, system: System, values: Mapping[str, Any]) -> Any:
        objects: dict[str, Any] = {"system": system}
        if cls._has_channel():
            names = [declared.name for declared in settings_of(ChannelModel)]
            objects["channel"] = ChannelModel(**{n: values[n] for n in names if n in values})
        cells = {**values, **systems.system_cells(system, values.get("rotation"))}
        cells["detector_fingerprint"] = cells["detector_fingerprint"] or ""
        return cls.described(cells, **objects)

    @classmethod
    def _has_channel(cls) -> bool:
        return ChannelModel in cls.groups.values()

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> dict[str, Any]:
        """`system` and `channel` stand for all their settings, but for those given beside them."""
        others, whole = dict(keywords), dict[str, Any]()
        if "system" in others:
            whole |= systems.system_settings(checked_system(others.pop("system")))
        if cls._has_channel() and not isinstance(others.get("channel", ""), str):
            model = as_model(others.pop("channel"))
            whole |= {s.name: getattr(model, s.name) for s in settings_of(model)}
        return whole | super().from_keywords(others)

    @classmethod
    def default_help(cls) -> str:
        return cls.usual_detector

    @classmethod
    def default_compared(cls, given: Given) -> Sequence[Any]:
        system = system_of(given)
        return [given.once("usual", [system], lambda: default_detector(system, cls.usual_detector))]

    @classmethod
    def unused(cls, settings: Mapping[str, Any]) -> Collection[str]:
        fading = settings.get("fading", "rayleigh")
        fading = fading.strip().lower() if isinstance(fading, str) else "own"
        is_used = {
            "rotation": None not in (settings.get("active"), settings.get("rotation")),
            "rounds": settings.get("code") is not None,
        }
        if cls._has_channel():
            has_fading = fading in ("rayleigh", "rician", *PROFILES)
            is_used |= {"k_factor": fading == "rician"}
            is_used |= dict.fromkeys(TDL_SETTINGS, fading in PROFILES)
            is_used |= dict.fromkeys(("tx_correlation", "rx_correlation"), has_fading)
        return {name for name, used in is_used.items() if not used}

    @classmethod
    def has_option(cls, spelling: str, name: str) -> bool:
        is_unknown = names_class(spelling) or "{" in spelling.partition(":")[0]  # till it is built
        return name.isidentifier() if is_unknown else name in option_names(spelling)

    @cached_property
    def identity(self) -> dict[str, Any]:
        """The settings that shape the counts, with the arrays' hashes in place of their names."""
        identity = dict(super().identity)
        del identity["codebook"]
        if systems.rgsm_settings(self.system)[1] is None:
            identity.pop("rotation", None)
        return identity | dict(zip(self.arrays, self.built_for[1:], strict=True))

    @cached_property
    def built_for(self) -> Any:
        return self.system.rx_antennas, *systems.array_digests(self.system)

    @property
    def is_nameless(self) -> bool:
        return self.cells["codebook"] == systems.UNNAMED

    def difference(self, column: str, other: Experiment) -> str:
        if column == "codebook_values":
            return "another codebook"
        if column == "spatial_values":
            return "other antenna patterns"
        words = super().difference(column, other)
        return f"other antenna patterns ({words})" if column in ("active", "rotation") else words

    def fingerprints(self) -> Iterator[tuple[str, str]]:
        yield from super().fingerprints()
        if not self.is_nameless:
            yield f"the codebook {self.cells['codebook']}", self.identity["codebook_values"]


def _own(kind: type[Experiment], given: Given) -> list[str]:
    """The given settings that are stored as they are, unlike a detector or a codebook."""
    return [name for name in given.settings if name in kind.settings() and name != "detector"]


def detector_of(given: Given) -> Detector:
    """The combination's detector. Workers fill the cores, so it has one thread."""
    system, chosen = system_of(given), given.settings["detector"]

    def new_detector() -> Detector:
        detector = as_detector(system, chosen, 1)
        if not isinstance(chosen, str | type):  # nothing tells an object what the users now send
            sent = system.codebook, None if system.is_plain else array_digest(system.spatial)
            if given.once("sent", [chosen], lambda: sent) != sent:
                raise ValueError(
                    f"the object {detector.spelling} was built for one codebook and one set of "
                    "antenna patterns: give its class instead, which is built for each system"
                )
        return detector

    return given.once("detector", [system, chosen], new_detector)


def soft_detector_of(given: Given) -> Detector:
    """The combination's detector, which must be able to feed a decoder."""
    if not (detector := detector_of(given)).soft:
        raise ValueError(f"{detector.spelling} gives no LLRs for the code: use {soft_names()}")
    return detector


def code_of(given: Given) -> Code | None:
    chosen = given.build(CodeSettings).code
    return None if chosen is None else given.once("code", [chosen], lambda: as_code(chosen))


def channel_of(given: Given) -> ChannelModel:
    model = given.build(ChannelModel)
    if model.fading == "rician" and "k_factor" not in given.settings:
        raise ValueError("--fading rician needs --k-factor, the direct over the scattered power")
    return model


def gains_of(given: Given) -> Gains:
    """The gains of the combination's system, channel and seed."""
    system, seed = system_of(given), given.settings.get("seed", 0)
    chosen = given.chosen(ChannelModel)
    inputs = system, seed, *chosen, *chosen.values()
    return given.once("gains", inputs, lambda: Gains(system, channel_of(given), seed))
