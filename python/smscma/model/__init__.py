"""The link: codebook, antennas, transmitter and channel."""

from .channel import Channel, RayleighChannel
from .codebook import Codebook
from .fading import ChannelModel
from .spatial import rgsm
from .system import System

__all__ = ["Channel", "ChannelModel", "Codebook", "RayleighChannel", "System", "rgsm"]
