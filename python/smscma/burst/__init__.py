"""Packets over OFDM bursts, for a receiver that is given nothing but antenna samples."""

from .air import Multipath
from .framing import Code, Packet
from .link import BurstLink, BurstReceiver
from .observer import Burst
from .stream import BurstEstimator

__all__ = ["Burst", "BurstEstimator", "BurstLink", "BurstReceiver", "Code", "Multipath", "Packet"]
