"""The one way to name a detector: `name`, `name:options` or `file.py:Class`."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeVar

from ..model import System
from .base import Detector
from .fcsd import DEFAULT_LLR_CLIP, FCSD, RadiusFCSD
from .ml import ML
from .mpa import MPA
from .msud import MSUD
from .own import FileDetector, LiveDetector, OwnDetector, is_built_in
from .sud import SUD

T = TypeVar("T")


def _several(kind: Callable[[str], T]) -> Callable[[str], list[T]]:
    return lambda text: [kind(part) for part in text.split(",")] if text else []


# name: what builds it, a reader for each option that may follow a colon, and an example.
_DETECTORS: dict[str, tuple[Callable[..., Detector], tuple[Callable[[str], object], ...], str]] = {
    "sud": (SUD, (), "sud"),
    "msud": (MSUD, (int,), "msud:4"),
    "fcsd": (FCSD, (_several(int),), "fcsd:35,70,50"),
    "fcsd-radius": (RadiusFCSD, (_several(float), int), "fcsd-radius:12,18,24"),
    "mpa": (MPA, (int,), "mpa:5"),
    "maxlog": (partial(MPA, max_log=True), (int,), "maxlog:5"),
    "ml": (ML, (int,), "ml"),
}


def make_detector(system: System, spelling: str) -> Detector:
    """The detector that `spelling` names, such as "sud", "msud:4", "fcsd:35,70,50" or "mpa:5".

    "file.py:Class" runs that file, and builds the user's own detector from it.
    """
    path, _, own_class = str(spelling).strip().rpartition(":")
    if path.lower().endswith(".py"):
        return FileDetector(system, path, own_class)
    if own_class.lower().endswith(".py"):
        raise ValueError(f"name the class in that file too, as in {spelling}:Class")
    name, *options = str(spelling).strip().lower().split(":")
    if name not in _DETECTORS:
        known = ", ".join(example for _, _, example in _DETECTORS.values())
        raise ValueError(f"unknown detector {spelling!r}: expected one like {known}, file.py:Class")
    build, readers, example = _DETECTORS[name]
    misspelt = ValueError(f"cannot read the detector {spelling!r}: expected one like {example}")
    if len(options) > len(readers) or (build is RadiusFCSD and not options):
        raise misspelt
    try:
        values = [read(option) for read, option in zip(readers, options, strict=False)]
    except ValueError:
        raise misspelt from None
    return build(system, *values)


def as_detector(system: System, given: object) -> Detector:
    """A detector from a spelling, a detector, or a class or object with a method `detect`."""
    if isinstance(given, str):
        return make_detector(system, given)
    if not hasattr(given, "detect"):
        raise ValueError(f'expected a detector, or a spelling such as "mpa:5", got {given!r}')
    if isinstance(theirs := getattr(given, "system", None), System) and theirs != system:
        raise ValueError(f"the detector {given!r} was built for another system than {system!r}")
    if isinstance(given, Detector) and is_built_in(type(given)):
        return given
    if isinstance(given, type) and given in (SUD, MSUD, FCSD, MPA, ML):
        return given(system)
    return LiveDetector(system, given)


def as_detectors(system: System, given: object) -> list[Detector]:
    """From one of the things that `as_detector` takes, or several."""
    if isinstance(given, Iterable) and not isinstance(given, str) and not hasattr(given, "detect"):
        return [as_detector(system, each) for each in given]
    return [as_detector(system, given)]


def fingerprint(detector: Detector) -> str:
    """Whatever shapes a detector's results and is not in its spelling."""
    if isinstance(detector, OwnDetector):
        return f"sha256:{detector.digest()}"
    if isinstance(detector, FCSD) and detector.llr_clip != DEFAULT_LLR_CLIP:
        return f"llr_clip:{detector.llr_clip}"
    return ""
