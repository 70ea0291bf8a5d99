"""Blocks for grant-free slots: PDUs in, a stream of slots between, and PDUs out."""

from .link import access_link
from .reception import access_receiver, access_tally
from .transmission import access_channel, access_traffic, access_transmitter

__all__ = [
    "access_channel",
    "access_link",
    "access_receiver",
    "access_tally",
    "access_traffic",
    "access_transmitter",
]
