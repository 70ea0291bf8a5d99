"""What transmitter, channel and detector share: the codebook and the antennas."""

from .codebook import Codebook
from .spatial import rgsm
from .system import System

__all__ = ["Codebook", "System", "rgsm"]
