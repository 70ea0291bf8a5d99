"""`smscma send`: users' files become a recording."""

import argparse
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..burst import BurstLink, Multipath
from ..recordings import Description, write_recording
from ..recordings.samples import FORMATS
from ..recordings.sending import FileSender
from ..recordings.writer import recording_paths
from . import output
from .link_options import add_channel_arguments, add_link_arguments, link_from
from .options import given_settings

Bursts = Iterable[NDArray[np.complex64]]

_PEAK = 0.9


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="one for each user, from user 0 on")
    add("--out", required=True, metavar="NAME", help="writes NAME.sigmf-meta and NAME.sigmf-data")
    add("--format", choices=FORMATS, default="cf32", help="of the samples (default: cf32)")
    add("--raw", action="store_true", help="a file for each antenna: NAME-0.cf32, NAME-1.cf32, ...")
    add(
        "--user",
        type=int,
        metavar="N",
        help="record this user's transmit antennas, for a radio to send (default: record the "
        "receive antennas, after a simulated channel)",
    )
    add_link_arguments(parser)
    add_channel_arguments(parser, "simulated channel, drawn anew for each burst")


def run(args: argparse.Namespace) -> int:
    channel = given_settings(args, Multipath)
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
        counted(
            _received(sender, link, channel) if args.user is None else _sent(sender, args.user)
        ),
        channels,
        datatype=args.format,
        sample_rate=channel.get("sample_rate", Multipath.sample_rate),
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
    if given := [name for name in given_settings(args, Multipath) if name != "sample_rate"]:
        flag = "snr" if given[0] == "snr_db" else given[0].replace("_", "-")
        raise ValueError(f"--user simulates no channel: drop --{flag}")
    return {args.user: args.files[0]}


def _sent(bursts: Bursts, user: int) -> Bursts:
    return (burst[user] for burst in bursts)


def _received(bursts: Bursts, link: BurstLink, channel: dict[str, Any]) -> Bursts:
    random = np.random.default_rng(checks.whole("seed", channel.get("seed", 0), 0))
    for burst in bursts:
        samples = Multipath(link, **channel | {"seed": random})(burst)
        yield samples * (_PEAK / np.abs(samples).max())  # gain control, so that integers never clip
