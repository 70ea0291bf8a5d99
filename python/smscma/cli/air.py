"""`smscma air`: the air between virtual radios, as a process of its own."""

import argparse
from contextlib import closing

from ..burst import Multipath
from ..virtual_radio.frames import DEFAULT_ADDRESS
from ..virtual_radio.medium import Medium
from ..virtual_radio.server import Air
from . import output
from .link_options import add_channel_arguments, add_link_arguments, link_from
from .options import given_settings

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
    add_link_arguments(parser, ("fft_size", "cyclic_prefix"))
    parser.set_defaults(codebook="qam2", tx=2, rx=2)  # as in the USRP examples
    add_channel_arguments(parser, "channel", _USUAL_SNR_DB)


def run(args: argparse.Namespace) -> int:
    settings = {"snr_db": _USUAL_SNR_DB} | given_settings(args, Multipath)
    medium = Medium(link_from(args), **settings)
    with closing(Air(medium, args.address, args.patience, output.remark)) as air:
        print(f"the air is at {air.address}", flush=True)
        air.run()
    return 0
