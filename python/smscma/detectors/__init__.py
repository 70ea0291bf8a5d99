"""Multi-user detectors. All take the same call; `make_detector` builds one from its spelling."""

from .base import Detector
from .ep import EP
from .fcsd import FCSD, RadiusFCSD
from .kbest import KBest
from .ml import ML
from .mpa import MPA
from .msud import MSUD
from .spelling import make_detector
from .sud import SUD

__all__ = [
    "EP",
    "FCSD",
    "ML",
    "MPA",
    "MSUD",
    "SUD",
    "Detector",
    "KBest",
    "RadiusFCSD",
    "make_detector",
]
