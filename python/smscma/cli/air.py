"""`smscma air`: the air between virtual radios, as a process of its own."""

import argparse
from contextlib import closing
from dataclasses import replace

from ..burst import BurstLink, Multipath
from ..burst.link import SETTINGS
from ..settings import settings_of
from ..virtual_radio.frames import DEFAULT_ADDRESS
from ..virtual_radio.medium import Medium
from ..virtual_radio.server import Air
from . import output
from .options import add_system_arguments, given_settings, system_from

_LINK_SETTINGS = ("fft_size", "cyclic_prefix")
_USUAL_SNR_DB = 30.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--address",
        default=DEFAULT_ADDRESS,
        help="a port on loopback, 0 for any free one, or a ZeroMQ endpoint. Whoever can reach it "
        "can listen and send (default: %(default)s)",
    )
    parser.add_argument(
        "--patience",
        type=float,
        default=1.0,
        metavar="SECONDS",
        help="how long the air waits for a busy radio. With 0 it never does (default: 1)",
    )
    add_system_arguments(parser)
    parser.set_defaults(codebook="qam2", tx=2, rx=2)  # as in the USRP examples
    bursts = parser.add_argument_group("bursts")
    for name in _LINK_SETTINGS:
        SETTINGS[name].add_flag(bursts)
    channel = parser.add_argument_group("channel")
    for declared in settings_of(Multipath):
        if declared.name == "snr_db":
            declared = replace(declared, default=_USUAL_SNR_DB, flags=("--snr", "--snr-db"))
        declared.add_flag(channel)


def run(args: argparse.Namespace) -> int:
    given = {name: value for name in _LINK_SETTINGS if (value := getattr(args, name)) is not None}
    settings = {"snr_db": _USUAL_SNR_DB} | given_settings(args, Multipath)
    medium = Medium(BurstLink(system_from(args), **given), **settings)
    with closing(Air(medium, args.address, args.patience, output.remark)) as air:
        print(f"the air is at {air.address}", flush=True)
        air.run()
    return 0
