"""Chooses the core's SIMD target, once, when the package is imported."""

import os

import numpy as np

from . import _core

# From the widest vectors down. A cap need not be a target that this machine has.
_ORDER = ("avx512", "avx2", "neon", "sse4", "scalar")
_ALIASES = {"avx3": "avx512", "ssse3": "scalar", "sse2": "scalar", "emu128": "scalar"}
_GIVEN = os.environ.get("SMSCMA_SIMD", "").strip().lower() or _ORDER[0]
_CAP = _ALIASES.get(_GIVEN, _GIVEN)


def simd_target() -> str:
    """The instruction set in use: the machine's best, or as capped by `SMSCMA_SIMD`."""
    if _CAP not in _ORDER:
        raise ValueError(f"SMSCMA_SIMD must be one of {', '.join(_ORDER)}, got {_GIVEN!r}")
    return _core.target()


if not _core.handles_numpy_2 and int(np.__version__.partition(".")[0]) >= 2:
    raise ImportError(
        "smscma was built with a pybind11 before 2.12, which returns wrong arrays under NumPy 2: "
        "rebuild it with a newer pybind11"
    )
if _CAP in _ORDER:  # another is refused at first use, where the command line can report it
    _core.use_target(next(name for name in _ORDER[_ORDER.index(_CAP) :] if name in _core.targets()))
