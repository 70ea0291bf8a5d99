"""`smscma plot`: a figure from result files."""

import argparse
import dataclasses
from pathlib import Path

from ..plotting.chart import Chart
from ..plotting.crossing import crossings
from ..plotting.look import LEGENDS, SCALES, STYLES, Look
from ..settings import flag_type, read_real
from ..sweep.front.figures import chart_of
from . import output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files",
        nargs="+",
        metavar="FILE",
        help="results of sweeps, tables of curves, AFF3CT's traces or vectors in a .mat file",
    )
    add(
        "--out",
        metavar="FILE",
        help=".png, .pdf, .svg or .eps (default: the first file's name, as .png)",
    )
    _add_contents(parser.add_argument_group("what is drawn"))
    _add_look(parser.add_argument_group("how it looks; all text is shown as typed"))


def _add_contents(group: "argparse._ArgumentGroup") -> None:
    add = group.add_argument
    add(
        "--x",
        metavar="NAME",
        help="snr_db, ebn0_db or a varied setting (default: as the first sweep was asked for, "
        "or at one SNR what it varies)",
    )
    add(
        "--y",
        metavar="COLUMN",
        help="such as ser, gmi, throughput or ber_user_0 (default: the sweeps' first rate, "
        "which is fer with a code)",
    )
    for flag, text in (
        ("--columns", "the columns to draw, each as a curve (default: a table's error rates)"),
        ("--by", "the columns that name a row's curve (default: those that tell rows apart)"),
    ):
        add(flag, nargs="+", action="extend", metavar="HEADING", help=text)
    add("--bound", action="store_true", help="also draw the union bound on ML's BER")
    add(
        "--at",
        type=float,
        metavar="RATE",
        help="print each curve's SNR at this rate, such as 1e-4, and its gap to the first",
    )


def _add_look(group: "argparse._ArgumentGroup") -> None:
    add = group.add_argument
    add(
        "--style",
        choices=STYLES,
        default=STYLES[0],
        help="column fits one column of a paper (default: %(default)s)",
    )
    add("--title", default="", metavar="TEXT", help="above the figure")
    add("--label", action="append", metavar="TEXT", help="for the legend, once for each file")
    add(
        "--names",
        "--name",
        nargs="+",
        action="extend",
        metavar="TEXT",
        help="one for each curve, in the legend's order",
    )
    add(
        "--legend",
        choices=LEGENDS,
        help="(default: outside, but inside a column if up to six curves leave it room)",
    )
    picks = "a setting, detector, file, column, or a heading of --by"
    add("--color", "--colour", metavar="NAME", help=f"what picks a curve's colour: {picks}")
    add("--dash", metavar="NAME", help="what picks its dash, likewise")
    for axis in "xy":
        ends = {"nargs": 2, "type": flag_type(_read_end), "metavar": ("LOW", "HIGH")}
        add(f"--{axis}lim", **ends, help=f"the ends of the {axis} axis; either may be auto")  # type: ignore[arg-type]
        add(f"--{axis}label", metavar="TEXT", help=f"for the {axis} axis")
    add("--yscale", choices=SCALES, help="(default: log for error rates)")
    add(
        "--no-arrows",
        dest="arrows",
        action="store_false",
        help="leave out the upper bounds of points without errors",
    )


def _read_end(text: str) -> float | None:
    return None if text == "auto" else read_real(text)


def run(args: argparse.Namespace) -> int:
    from ..plotting.drawing import draw

    first = Path(args.files[0])
    out = args.out or first.parent / f"{first.stem}.png"
    look = Look(**{field.name: getattr(args, field.name) for field in dataclasses.fields(Look)})
    y = args.y or ("ber" if args.bound else None)
    chart = chart_of(args.files, args.x, y, args.label, args.columns, args.by, args.names)
    with output.progress("drawing") as update:
        draw(chart, out, look, update)
    for account in chart.accounts():
        output.remark(account)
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
