"""Blocks that send and receive OFDM bursts."""

from .beacon import burst_beacon
from .file_sink import burst_file_sink
from .link import burst_link
from .monitor import burst_monitor
from .multipath import burst_downlink, burst_multipath
from .reception import burst_deframer, burst_estimator, burst_receiver
from .sources import burst_file_source, burst_recording
from .tally import burst_tally
from .transmission import burst_terminal, burst_transmitter
from .virtual import air_sink, air_source

__all__ = [
    "air_sink",
    "air_source",
    "burst_beacon",
    "burst_deframer",
    "burst_downlink",
    "burst_estimator",
    "burst_file_sink",
    "burst_file_source",
    "burst_link",
    "burst_monitor",
    "burst_multipath",
    "burst_receiver",
    "burst_recording",
    "burst_tally",
    "burst_terminal",
    "burst_transmitter",
]
