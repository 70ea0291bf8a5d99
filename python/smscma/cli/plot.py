"""`smscma plot`: a figure from result files."""

import argparse
from pathlib import Path

from ..sweep.plot.chart import Chart
from ..sweep.plot.crossing import crossings
from ..sweep.plot.drawing import STYLES, draw
from . import output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files",
        nargs="+",
        metavar="FILE",
        help="results of `smscma ber`, tables of curves, AFF3CT's traces or vectors in a .mat file",
    )
    add(
        "--out",
        metavar="FILE",
        help=".png, .pdf, .svg or .eps (default: the first file's name, as .png)",
    )
    add(
        "--x",
        metavar="NAME",
        help="snr_db, ebn0_db or a varied setting (default: as the first sweep was asked for, "
        "or at one SNR what it varies)",
    )
    add(
        "--y",
        metavar="COLUMN",
        help="such as ser, gmi, antenna_ber or ber_user_0 (default: fer with a code, else ber)",
    )
    add("--label", action="append", metavar="TEXT", help="for the legend, once for each file")
    add("--title", default="", metavar="TEXT", help="above the figure")
    add("--bound", action="store_true", help="also draw the union bound on ML's BER")
    add(
        "--at",
        type=float,
        metavar="RATE",
        help="print each curve's SNR at this rate, such as 1e-4, and its gap to the first",
    )
    add(
        "--style",
        choices=STYLES,
        default=STYLES[0],
        help="column fits one column of a paper, with the legend inside (default: %(default)s)",
    )


def run(args: argparse.Namespace) -> int:
    first = Path(args.files[0])
    out = args.out or first.parent / f"{first.stem}.png"
    chart = Chart.of(
        args.files, args.x, args.y or ("ber" if args.bound else None), args.label or ()
    )
    with output.progress("drawing") as update:
        look = {"title": args.title, "at": args.at, "style": args.style}
        draw(chart, out, bound=args.bound, progress=update, **look)
    if args.at is not None:
        _print_crossings(chart, args.at)
    output.note(f"Wrote {out}")
    return 0


def _print_crossings(chart: Chart, rate: float) -> None:
    axis = "Eb/N0" if chart.x == "ebn0_db" else "SNR"
    rows = [
        (name, "-" if db is None else f"{db:.2f}", "-" if gap is None else f"{gap:+.2f}", remark)
        for name, db, gap, remark in crossings(chart, rate)
    ]
    output.print_table(["curve", f"{axis} dB at {chart.y.upper()} {rate:g}", "gap dB", ""], rows)
