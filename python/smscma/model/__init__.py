"""What transmitter, channel and detector share: the codebook and the antennas."""

import importlib
from typing import Any

from .codebook import Codebook
from .spatial import rgsm
from .system import System

__all__ = ["Codebook", "System", "rgsm"]


def __getattr__(name: str) -> Any:
    """Released programs may import the channels from here."""
    if name in ("Channel", "ChannelModel", "RayleighChannel"):
        return getattr(importlib.import_module("smscma"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
