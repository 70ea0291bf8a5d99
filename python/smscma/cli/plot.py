"""`smscma plot`: a figure from result files."""

import argparse
from pathlib import Path

from ..sweep import plot_results
from . import output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="results of `smscma ber`, as .csv or .mat")
    add(
        "--out", metavar="FILE", help=".png, .pdf or .svg (default: the first file's name, as .png)"
    )
    add("--x", choices=("snr_db", "ebn0_db"), help="(default: as the first sweep was asked for)")
    add(
        "--y",
        default="ber",
        metavar="COLUMN",
        help="such as ser, gmi, antenna_ber or ber_user_0 (default: %(default)s)",
    )
    add("--label", action="append", metavar="TEXT", help="for the legend, once for each file")
    add("--title", default="", metavar="TEXT", help="above the figure")
    add("--bound", action="store_true", help="also draw the union bound on ML's BER")


def run(args: argparse.Namespace) -> int:
    first = Path(args.files[0])
    out = args.out or first.parent / f"{first.stem}.png"
    with output.progress("drawing") as update:
        plot_results(
            args.files,
            out,
            x=args.x,
            y=args.y,
            labels=args.label or (),
            title=args.title,
            bound=args.bound,
            progress=update,
        )
    output.note(f"Wrote {out}")
    return 0
