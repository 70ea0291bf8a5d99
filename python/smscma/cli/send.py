"""`smscma send`: users' files become a recording."""

import argparse
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .. import checks
from . import output
from .link_options import FORMATS, add_link_arguments, link_from

if TYPE_CHECKING:
    from ..burst import BurstLink

Bursts = Iterable[NDArray[np.complex64]]

_CHANNEL_FLAGS = ("snr", "delay", "offset", "user_offset", "seed")
_PEAK = 0.9


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="one for each user, from user 0 on")
    add("--out", required=True, metavar="NAME", help="writes NAME.sigmf-meta and NAME.sigmf-data")
    add("--format", choices=FORMATS, default="cf32", help="of the samples (default: cf32)")
    add("--raw", action="store_true", help="a file for each antenna: NAME-0.cf32, NAME-1.cf32, ...")
    add("--sample-rate", type=float, default=1e6, metavar="HZ", help="as recorded (default: 1e6)")
    add(
        "--user",
        type=int,
        metavar="N",
        help="record this user's transmit antennas, for a radio to send (default: record the "
        "receive antennas, after a simulated channel)",
    )
    add_link_arguments(parser)
    add = parser.add_argument_group("simulated channel, drawn anew for each burst").add_argument
    add("--snr", type=float, metavar="DB", help="(default: no noise)")
    add("--delay", type=int, metavar="N", help="of the last path (default: half the prefix)")
    add("--offset", type=float, metavar="SUBCARRIERS", help="of all users' frequency (default: 0)")
    add("--user-offset", type=float, metavar="SUBCARRIERS", help="at most, for each (default: 0)")
    add("--seed", type=int, help="(default: 0)")


def run(args: argparse.Namespace) -> int:
    from ..recordings import Description, write_recording
    from ..recordings.sending import FileSender
    from ..recordings.writer import recording_paths

    link = link_from(args)
    sender = FileSender(link, _paths_by_user(args, link.system.users))
    channels = link.system.rx_antennas if args.user is None else link.system.tx_antennas
    for target in recording_paths(args.out, channels, args.format, args.raw):
        if target.exists() and any(target.samefile(file) for file in args.files):
            raise ValueError(f"{target} is one of the files to send: choose another --out")
    total = max(file.stat().st_size for file in args.files) / link.payload_bytes + 1

    def counted(bursts: Bursts) -> Iterator[NDArray[np.complex64]]:
        with output.progress("sending") as update:
            for index, burst in enumerate(bursts):
                update(index / total)
                yield burst

    paths = write_recording(
        args.out,
        counted(_received(sender, link, args) if args.user is None else _sent(sender, args.user)),
        channels,
        datatype=args.format,
        sample_rate=args.sample_rate,
        description=lambda: Description.of(link, sender.files, args.user),
        raw=args.raw,
    )
    rows = [(f.name, f.user, f.size, f.packets(link.payload_bytes)) for f in sender.files]
    output.print_table(("file", "user", "bytes", "packets"), rows)
    output.note(f"wrote {', '.join(map(str, paths))}")
    return 0


def _paths_by_user(args: argparse.Namespace, users: int) -> dict[int, Path]:
    if args.user is None:
        if len(args.files) > users:
            raise ValueError(f"the codebook has {users} users, but got {len(args.files)} files")
        return dict(enumerate(args.files))
    if len(args.files) > 1:
        raise ValueError(f"--user sends one file, got {len(args.files)}")
    if given := [name for name in _CHANNEL_FLAGS if getattr(args, name) is not None]:
        raise ValueError(f"--user simulates no channel: drop --{given[0].replace('_', '-')}")
    return {args.user: args.files[0]}


def _sent(bursts: Bursts, user: int) -> Bursts:
    return (burst[user] for burst in bursts)


def _received(bursts: Bursts, link: "BurstLink", args: argparse.Namespace) -> Bursts:
    from ..burst import Multipath

    random = np.random.default_rng(checks.whole("seed", args.seed or 0, 0))
    snr_db = math.inf if args.snr is None else args.snr
    offsets: dict = {"offset": args.offset or 0, "user_offset": args.user_offset or 0}
    for burst in bursts:
        samples = Multipath(link, snr_db, random, delay=args.delay, **offsets)(burst)
        yield samples * (_PEAK / np.abs(samples).max())  # gain control, so that integers never clip
