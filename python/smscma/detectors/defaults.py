"""Which detectors run where the user names none."""

import warnings

from ..model import System
from .factory import make_detector
from .tables import WITHOUT_TABLES, table_entries

USUAL = ("sud", "msud", "fcsd", "mpa")
FOR_LARGE_SYSTEMS = ("ep:10", "kbest:64")
_SLOW_ENTRIES = 2**20  # MPA then takes over a millisecond for a symbol


def default_detectors(system: System) -> tuple[str, ...]:
    """The spellings that a sweep compares. It warns if they are unusual, or will be slow."""
    return _choose(system, USUAL, FOR_LARGE_SYSTEMS)


def default_detector(system: System, usual: str = "mpa:5") -> str:
    """The spelling of one soft detector. It warns if that is not `usual`, or will be slow."""
    return _choose(system, (usual,), FOR_LARGE_SYSTEMS[-1:])[0]


def _choose(system: System, usual: tuple[str, ...], large: tuple[str, ...]) -> tuple[str, ...]:
    refused = [spelling for spelling in usual if not _serves(spelling, system)]
    if refused:
        warnings.warn(
            f"this system is too large for {', '.join(refused)}: using {' and '.join(large)}",
            stacklevel=4,
        )
        return large
    if (entries := table_entries(system)) > _SLOW_ENTRIES:
        warnings.warn(
            f"{', '.join(usual)} will be slow, with {entries:,} table entries for each symbol: "
            f"for speed, {WITHOUT_TABLES}",
            stacklevel=4,
        )
    return usual


def _serves(spelling: str, system: System) -> bool:
    try:
        make_detector(system, spelling)
    except ValueError:
        return False
    return True
