"""Spatial-modulation sparse code multiple access (SM-SCMA): NumPy arrays in and out."""

import importlib
from typing import TYPE_CHECKING, Any

from . import channels, detectors, model
from ._version import __version__
from .channels import *
from .detectors import *
from .model import *
from .simd import simd_target

if TYPE_CHECKING:
    from .access import AccessLink as AccessLink
    from .burst import BurstLink as BurstLink
    from .design import design_codebook as design_codebook
    from .fec import ConvolutionalCode as ConvolutionalCode
    from .fec import LdpcCode as LdpcCode
    from .fec import NrLdpcCode as NrLdpcCode
    from .fec import NrTransportBlock as NrTransportBlock
    from .fec import PolarCode as PolarCode
    from .fec import make_code as make_code
    from .link.coded import CodedLink as CodedLink
    from .network import Network as Network

# These would import SciPy, so they load at their first use.
_LATE_PACKAGES = (
    "access",
    "analysis",
    "burst",
    "design",
    "fec",
    "link",
    "network",
    "recordings",
    "sweep",
)
_LATE_NAMES = {
    "AccessLink": "access",
    "BurstLink": "burst",
    "CodedLink": "link.coded",
    "ConvolutionalCode": "fec",
    "LdpcCode": "fec",
    "Network": "network",
    "NrLdpcCode": "fec",
    "NrTransportBlock": "fec",
    "PolarCode": "fec",
    "design_codebook": "design",
    "make_code": "fec",
}

__all__ = ["__version__", "simd_target", *_LATE_NAMES]
__all__ += channels.__all__
__all__ += detectors.__all__
__all__ += model.__all__


def __getattr__(name: str) -> Any:
    if name in _LATE_NAMES:
        return getattr(importlib.import_module(f".{_LATE_NAMES[name]}", __name__), name)
    if name in _LATE_PACKAGES:
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
