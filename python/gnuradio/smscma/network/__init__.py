"""Blocks for both ends of a `smscma.Network`, and for simulated terminals."""

from .base_station import network_base_station, network_beacon
from .cell import network_cell
from .terminal import network_terminal

__all__ = ["network_base_station", "network_beacon", "network_cell", "network_terminal"]
