"""Flags that `send` and `receive` share."""

import argparse
from typing import TYPE_CHECKING

from .options import add_system_arguments, system_from

if TYPE_CHECKING:
    from ..burst import BurstLink

FORMATS = ("cf32", "ci16", "ci8")


def add_link_arguments(parser: argparse.ArgumentParser) -> None:
    add_system_arguments(parser)
    add = parser.add_argument_group("bursts").add_argument
    add("--payload-bytes", type=int, default=200, metavar="N", help="in a packet (default: 200)")
    add("--fft-size", type=int, metavar="N", help="(default: the smallest that suits, often 128)")
    add("--cyclic-prefix", type=int, default=16, metavar="N", help="in samples (default: 16)")
    add(
        "--pilot-period",
        type=int,
        metavar="N",
        help="pilots again after each N data symbols, for a moving channel (default: only once)",
    )
    add("--code", metavar="SPELLING", help="nr:1680,3360, conv:1680 or ldpc:FILE (default: none)")


def changed_link_flags(args: argparse.Namespace) -> list[str]:
    """The names of those that differ from their defaults."""
    parser = argparse.ArgumentParser()
    add_link_arguments(parser)
    defaults = vars(parser.parse_args([]))
    return [name for name, default in defaults.items() if getattr(args, name) != default]


def link_from(
    args: argparse.Namespace, detector: str | None = None, rounds: int = 1
) -> "BurstLink":
    from ..burst import BurstLink

    return BurstLink(
        system_from(args),
        args.payload_bytes,
        detector,
        fft_size=args.fft_size,
        cyclic_prefix=args.cyclic_prefix,
        code=args.code,
        rounds=rounds,
        pilot_period=args.pilot_period,
    )
