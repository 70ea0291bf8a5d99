"""Multi-user detectors. All take the same call; `make_detector` builds one from its spelling."""

from .base import Detector
from .fcsd import FCSD, RadiusFCSD
from .ml import ML
from .mpa import MPA
from .msud import MSUD
from .spelling import make_detector
from .sud import SUD

__all__ = ["FCSD", "ML", "MPA", "MSUD", "SUD", "Detector", "RadiusFCSD", "make_detector"]
