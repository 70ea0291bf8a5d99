"""Chooses the core's SIMD target, once, when the package is imported."""

import os

import numpy as np

from . import _core

# From the widest vectors down. A cap need not be a target that this machine has.
_ORDER = ("avx512", "avx2", "neon", "sse4", "scalar")
_ALIASES = {"avx3": "avx512", "ssse3": "scalar", "sse2": "scalar", "emu128": "scalar"}


def simd_target() -> str:
    """The instruction set in use: the machine's best, or as capped by `SMSCMA_SIMD`."""
    return _core.target()


def capped_target(cap: str) -> str:
    """The machine's best target that is no wider than `cap`."""
    name = cap.strip().lower() or _ORDER[0]
    name = _ALIASES.get(name, name)
    if name not in _ORDER:
        raise ValueError(f"SMSCMA_SIMD must be one of {', '.join(_ORDER)}, got {cap!r}")
    return next(target for target in _ORDER[_ORDER.index(name) :] if target in _core.targets())


if not _core.handles_numpy_2 and int(np.__version__.partition(".")[0]) >= 2:
    raise ImportError(
        "smscma was built with a pybind11 before 2.12, which returns wrong arrays under NumPy 2: "
        "rebuild it with a newer pybind11"
    )
_core.use_target(capped_target(os.environ.get("SMSCMA_SIMD", "")))
