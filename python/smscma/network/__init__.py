"""A network over the bursts: many terminals share the layers, and every message arrives."""

from .base_station import BaseStation
from .cell import Cell
from .network import Network
from .protocol.delivery import QueueFullError
from .protocol.scheduler import Message, TerminalStatus
from .terminal import NetworkTerminal

__all__ = [
    "BaseStation",
    "Cell",
    "Message",
    "Network",
    "NetworkTerminal",
    "QueueFullError",
    "TerminalStatus",
]
