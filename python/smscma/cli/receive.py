"""`smscma receive`: a recording becomes the users' files again."""

import argparse
import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from ..files import user_path
from . import output
from .link_options import add_link_arguments, changed_link_flags, link_from

if TYPE_CHECKING:
    from ..burst import BurstLink, BurstReceiver, Packet
    from ..recordings import Description, Recording
    from ..recordings.receiving import ReceivedFile

# The flags behind each of `Description.differences`, where they have other names.
_FLAGS = {"codebook": ("codebook", "axes"), "tx_antennas or spatial": ("tx", "active", "rotation")}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", nargs="+", help="a SigMF recording, or a raw file for each antenna")
    add("--out", type=user_path, default="received", metavar="FOLDER", help="(default: received)")
    add("--overwrite", action="store_true", help="let verified files replace the folder's own")
    add(
        "--detector",
        default="mpa:5",
        metavar="SPELLING",
        help="(default: mpa:5, or kbest:64 on a system that is too large for it)",
    )
    add("--rounds", type=int, default=1, metavar="N", help="of detection and decoding (default: 1)")
    add("--threads", type=int, metavar="N", help="0 is one for each core (default: up to 2)")
    add(
        "--diagnose",
        action="store_true",
        help="also show each antenna and each user, and name the likely cause of any trouble",
    )
    add("--format", help="of raw files: cf32, ci16, ci8, ... (default: by suffix, or cf32)")
    add(
        "--link",
        metavar="SIGMF",
        help="take the link and the list of files from this output of smscma send (default: from "
        "the recording's metadata, or else from the flags below)",
    )
    add_link_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from ..recordings import Recording, read_description
    from ..recordings.receiving import Inbox

    recording = Recording(*args.recording, datatype=args.format)
    description = read_description(args.link) if args.link else recording.description
    link = _link(args, recording, description)
    sent = description.files if description else ()
    inbox = Inbox(link, args.out, sent, overwrite=args.overwrite)
    if taken := inbox.in_the_way():
        raise ValueError(f"{taken[0]} exists: choose another --out, or add --overwrite")
    for packet in _packets(link.receiver(args.threads), recording):
        inbox.add(packet)
    inbox.close()
    files = sorted(inbox.files, key=lambda file: file.user)
    _print_account(files, link.payload_bytes)

    if args.diagnose:
        from ..burst import diagnose

        print(f"\n{diagnose(link, iter(recording.chunks()))}")
    failures = list(_failures(files, recording))
    if messages := [*recording.problems, *failures]:
        text = "; ".join(messages)
        print(f"smscma receive: {text}", file=sys.stderr)
    unproven = recording.problems and not all(file.verified for file in files)
    return 1 if failures or unproven else 0


def _link(
    args: argparse.Namespace, recording: "Recording", description: "Description | None"
) -> "BurstLink":
    changed = changed_link_flags(args)
    if "rx" in changed and args.rx != recording.channels:
        raise ValueError(f"--rx is {args.rx}, but the recording has {recording.channels} channels")
    args.rx = recording.channels
    if description is None:
        return link_from(args, args.detector, args.rounds)
    link = description.link(args.detector, args.rx, code=args.code, rounds=args.rounds)
    if set(changed) - {"rx", "code"}:
        for what in description.differences(link_from(args)):
            # A flag that was left out contradicts nothing.
            if given := [name for name in _FLAGS.get(what, (what,)) if name in changed]:
                flags = ", ".join(f"--{name.replace('_', '-')}" for name in given)
                raise ValueError(f"the metadata gives another {what}: drop {flags}")
    return link


def _packets(receiver: "BurstReceiver", recording: "Recording") -> "Iterator[Packet]":
    done = 0
    with output.progress("receiving") as update:
        for chunk in recording.chunks():
            yield from receiver.feed(chunk)
            done += chunk.shape[1]
            update(done / recording.samples)
    yield from receiver.flush()


def _print_account(files: "Sequence[ReceivedFile]", payload_bytes: int) -> None:
    rows = [(f.path or "-", f.user, f.packets, sum(map(len, f.lost))) for f in files]
    if rows:
        output.print_table(("file", "user", "packets", "lost"), rows)
    for file in files:
        for run in file.lost:
            line = f"packet {run[0]}" if len(run) == 1 else f"packets {run[0]}-{run[-1]}"
            if file.sent and file.sent.size:
                end = min(run.stop * payload_bytes, file.sent.size)
                line += f" (bytes {run.start * payload_bytes}-{end - 1})"
            print(f"user {file.user} lost {line}")


def _failures(files: "Sequence[ReceivedFile]", recording: "Recording") -> Iterator[str]:
    lost = sum(len(run) for file in files for run in file.lost)
    strays = sum(file.strays for file in files)
    if strays:
        yield f"{strays} packets belong to none of the listed files: is the metadata another's?"
    if not any(file.packets for file in files):
        if not strays:
            yield (
                f"found no good packet in {recording.samples} samples: the signal is too weak, "
                "or the link's parameters or the sample format differ from the sender's. "
                "--diagnose tells which"
            )
    elif lost:
        yield f"lost {lost} of the packets, and kept the others"
    for file in files:
        if file.sent and not file.lost and not file.verified:
            yield f"{file.path} is not the file that was sent: is the metadata another's?"
