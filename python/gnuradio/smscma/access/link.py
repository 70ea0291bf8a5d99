"""Companion's variable for an `AccessLink`, and what the streams between its blocks carry."""

from typing import Any

import numpy as np
import pmt

from smscma import AccessLink, ChannelModel, System
from smscma.access.air import checked_link

from ..runtime import Block, Port

SENDERS_TAG = "senders"  # on a slot's first item: the devices that send in it


def access_link(
    system: System,
    code: Any,
    devices: int,
    pilots: int,
    pilot_share: float,
    power_spread_db: float,
    detector: str,
    fading: str,
    *tdl: Any,
) -> AccessLink:
    """An `AccessLink`, from arguments in a row: Companion takes keywords for its variables.

    `tdl` holds the delay spread, Doppler, subcarrier spacing and subcarriers, for TDL fading.
    """
    names = "delay_spread", "doppler", "subcarrier_spacing", "subcarriers"
    settings = dict(zip(names, tdl, strict=False)) if fading.startswith("tdl") else {}
    channel = ChannelModel(fading, **settings)
    return AccessLink(
        system, code, devices, pilots, pilot_share, channel, power_spread_db, detector
    )


def sent_port(link: AccessLink) -> Port:
    """An item is one sender's signal."""
    return Port(np.complex64, (checked_link(link).system.tx_antennas, link.uses))


def slot_ports(link: AccessLink) -> list[Port]:
    """An item is a slot's y, and its σ²."""
    return [
        Port(np.complex64, (checked_link(link).system.rx_antennas, link.uses)),
        Port(np.float32),
    ]


def tagged_senders(block: Block) -> Any:
    """The value of the tag `senders` on the block's next input item, or None."""
    tags = block.get_tags_in_window(0, 0, 1, pmt.intern(SENDERS_TAG))
    return tags[0].value if tags else None


def to_pdu(payload: bytes, **fields: int) -> Any:
    return pmt.cons(pmt.to_pmt(fields), pmt.init_u8vector(len(payload), list(payload)))


def to_vector(devices: Any) -> Any:
    return pmt.init_s32vector(len(devices), list(map(int, devices)))
