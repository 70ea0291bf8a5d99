"""Multi-user detectors. All take the same call; `make_detector` builds one from its spelling."""

from .base import Detector
from .ep import EP
from .factory import make_detector
from .fcsd import FCSD, RadiusFCSD
from .kbest import KBest
from .ml import ML
from .mmse import MMSE
from .mpa import MPA
from .msud import MSUD
from .sud import SUD

__all__ = [
    "EP",
    "FCSD",
    "ML",
    "MMSE",
    "MPA",
    "MSUD",
    "SUD",
    "Detector",
    "KBest",
    "RadiusFCSD",
    "make_detector",
]
