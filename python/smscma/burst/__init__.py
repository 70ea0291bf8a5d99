"""Packets over OFDM bursts, for a receiver that is given nothing but antenna samples."""

from .air.multipath import Multipath
from .format.coding import Code
from .format.framing import SEQUENCE_COUNT, Packet
from .format.layout import FORMAT_VERSION
from .link import BurstLink, BurstReceiver
from .receiver.beacons import Beacon
from .receiver.front_end import Arrival, Burst
from .receiver.packets import Report
from .receiver.stream import BurstEstimator
from .terminal import Reply, Terminal

__all__ = [
    "FORMAT_VERSION",
    "SEQUENCE_COUNT",
    "Arrival",
    "Beacon",
    "Burst",
    "BurstEstimator",
    "BurstLink",
    "BurstReceiver",
    "Code",
    "Multipath",
    "Packet",
    "Reply",
    "Report",
    "Terminal",
]
