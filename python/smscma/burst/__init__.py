"""Packets over OFDM bursts, for a receiver that is given nothing but antenna samples."""

from .air.multipath import Multipath
from .diagnosis.summary import Diagnosis, diagnose
from .format.coding import FrameCode as Code
from .format.framing import Packet
from .link import BurstLink, BurstReceiver
from .receiver.beacons import Beacon
from .receiver.front_end import Burst
from .receiver.packets import Report
from .receiver.stream import BurstEstimator
from .responder import Reply
from .terminal import Terminal

__all__ = [
    "Beacon",
    "Burst",
    "BurstEstimator",
    "BurstLink",
    "BurstReceiver",
    "Code",
    "Diagnosis",
    "Multipath",
    "Packet",
    "Reply",
    "Report",
    "Terminal",
    "diagnose",
]
