"""Spatial-modulation sparse code multiple access (SM-SCMA): NumPy arrays in and out."""

import importlib
from typing import TYPE_CHECKING, Any

from ._version import __version__
from .detectors import FCSD, ML, MPA, MSUD, SUD, Detector, RadiusFCSD, make_detector
from .model import Channel, ChannelModel, Codebook, RayleighChannel, System, rgsm
from .simd import simd_target

if TYPE_CHECKING:
    from .burst import BurstLink

__all__ = [
    "FCSD",
    "ML",
    "MPA",
    "MSUD",
    "SUD",
    "BurstLink",
    "Channel",
    "ChannelModel",
    "Codebook",
    "Detector",
    "RadiusFCSD",
    "RayleighChannel",
    "System",
    "__version__",
    "make_detector",
    "rgsm",
    "simd_target",
]


def __getattr__(name: str) -> Any:
    """Loads on demand what would import SciPy."""
    if name == "BurstLink":
        from .burst import BurstLink

        return BurstLink
    if name in ("analysis", "burst", "recordings", "sweep"):
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
