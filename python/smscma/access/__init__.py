"""Grant-free access: slots in which the receiver knows neither who sends nor any gain."""

from .air import AccessChannel
from .link import AccessLink, SlotReport

__all__ = ["AccessChannel", "AccessLink", "SlotReport"]
