"""Blocks that send and receive OFDM bursts."""

from .coding import burst_link
from .multipath import burst_multipath
from .reception import burst_deframer, burst_estimator, burst_receiver
from .replay import burst_recording
from .tally import burst_tally
from .transmission import burst_transmitter

__all__ = [
    "burst_deframer",
    "burst_estimator",
    "burst_link",
    "burst_multipath",
    "burst_receiver",
    "burst_recording",
    "burst_tally",
    "burst_transmitter",
]
