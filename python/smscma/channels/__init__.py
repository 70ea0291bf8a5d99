"""Gains and noise."""

from .channel import Channel, RayleighChannel
from .fading import ChannelModel

__all__ = ["Channel", "ChannelModel", "RayleighChannel"]
