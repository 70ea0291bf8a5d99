"""Gains and noise."""

from .channel import Channel, RayleighChannel
from .model import ChannelModel

__all__ = ["Channel", "ChannelModel", "RayleighChannel"]
