"""Spatial-modulation sparse code multiple access (SM-SCMA): NumPy arrays in and out."""

from ._version import __version__
from .detectors import FCSD, ML, MPA, MSUD, SUD, Detector, RadiusFCSD, make_detector
from .model import Channel, ChannelModel, Codebook, RayleighChannel, System, rgsm
from .simd import simd_target

__all__ = [
    "FCSD",
    "ML",
    "MPA",
    "MSUD",
    "SUD",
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
