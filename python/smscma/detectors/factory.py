"""Builds a detector from its spelling: `name`, `name:options` or `file.py:Class`."""

from collections.abc import Iterable

import numpy as np

from ..model import System
from ..parts import names_class
from .base import Detector, checked_threads
from .own import OwnDetector, is_built_in
from .registry import BUILT_INS, examples


def make_detector(system: System, spelling: str, threads: int = 1) -> Detector:
    """The detector that `spelling` names, such as "sud", "msud:4", "fcsd:35,70,50" or "mpa:5".

    "file.py:Class:key=value" runs that file, and builds the user's own detector from it.
    A built-in one shares a long call among `threads` threads; 0 is one for each core.
    """
    threads = checked_threads(threads)
    if names_class(str(spelling)):
        return OwnDetector(system, str(spelling))
    name, *options = str(spelling).strip().lower().split(":")
    if name not in BUILT_INS:
        raise ValueError(f"unknown detector {spelling!r}: expected one like {examples()}")
    entry = BUILT_INS[name]
    misspelt = f"cannot read the detector {spelling!r}: expected one like {entry.example}"
    if not entry.required <= len(options) <= len(entry.readers):
        raise ValueError(misspelt)
    try:
        values = [read(option) for read, option in zip(entry.readers, options, strict=False)]
    except ValueError:
        raise ValueError(misspelt) from None
    return entry.kind(system, *values, **entry.keywords, threads=threads)


def as_detector(system: System, given: object, threads: int | None = None) -> Detector:
    """A detector from a spelling, a detector, or a class or object with a method `detect`.

    With `threads`, it has that many in place of its own. `given` is left as it is.
    """
    if threads is not None:
        return as_detector(system, given)._with_threads(checked_threads(threads))
    if isinstance(given, str):
        return make_detector(system, given)
    if not hasattr(given, "detect"):
        raise ValueError(f'expected a detector, or a spelling such as "mpa:5", got {given!r}')
    if isinstance(theirs := getattr(given, "system", None), System) and theirs != system:
        raise ValueError(f"the detector {given!r} was built for another system than {system!r}")
    if isinstance(given, Detector) and is_built_in(type(given)):
        return given
    for entry in BUILT_INS.values():
        if given is entry.kind and not entry.required:
            return entry.kind(system)
    return OwnDetector(system, given)


def checked_soft(detector: Detector) -> Detector:
    """Returns a detector that gives LLRs. For any other, it raises that detector's own error."""
    if not detector.soft:
        system = detector.system
        detector.llrs(np.zeros((0, *system.y_shape)), np.zeros((0, *system.h_shape)), 1.0)
    return detector


def as_detectors(system: System, given: object, threads: int | None = None) -> list[Detector]:
    """A list of detectors, from one or several of the things that `as_detector` takes."""
    if isinstance(given, Iterable) and not isinstance(given, str) and not hasattr(given, "detect"):
        return [as_detector(system, each, threads) for each in given]
    return [as_detector(system, given, threads)]


def fingerprint(detector: Detector) -> str:
    """Text for the settings that shape a detector's results and are not in its spelling."""
    return detector._fingerprint()
