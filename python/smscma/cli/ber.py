"""`smscma ber`: error rates against SNR, and against any other setting."""

import argparse
from collections.abc import Iterator
from typing import Any

from ..channels import ChannelModel
from ..files import check_writable
from ..sweep import Point, Results, plot_results
from ..sweep.run import MAX_SYMBOLS, MIN_ERRORS, Sweep, UnfinishedSweep
from ..sweep.settings import TrialSettings, column_of
from . import options, output
from .options import count, numbers

_DEFAULT_SNRS = "0:2:10"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_detector_arguments(parser)
    options.add_system_arguments(parser)
    _add_sweep_arguments(parser)
    options.add_settings(parser.add_argument_group("trial"), TrialSettings)
    options.add_settings(parser.add_argument_group("channel"), ChannelModel)
    options.add_worker_arguments(parser)
    add = parser.add_argument_group("results").add_argument
    add("--out", metavar="FILE", help="a .csv or .mat file; the sweep goes on from what it holds")
    add("--overwrite", action="store_true", help="start afresh, and replace that file")
    add("--label", default="", metavar="TEXT", help="a name for the sweep, in the file and legends")
    add("--plot", metavar="FILE", help="also draw the curves, in the format of this file's ending")


def _add_sweep_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("sweep")
    axis, add = group.add_mutually_exclusive_group().add_argument, group.add_argument
    levels: dict[str, Any] = {"type": numbers, "nargs": "+", "action": "extend"}
    axis(
        "--snr",
        **levels,
        metavar="DB",
        help=f"Es over the noise variance: start:step:stop or a list (default: {_DEFAULT_SNRS})",
    )
    axis("--ebn0", **levels, metavar="DB", help="or Eb/N0, likewise")
    add(
        "--vary",
        nargs="+",
        action="append",
        metavar=("NAME", "VALUE"),
        help="run each value of a setting, as in rx 1 2 4, or of a {NAME} in a spelling, as in "
        "--detector 'mpa:{k}' --vary k 1:1:10; several make a grid",
    )
    add(
        "--min-errors",
        type=count,
        default=MIN_ERRORS,
        metavar="N",
        help="a point ends at this many bit errors, or with a code frame errors; 0 for never "
        "(default: %(default)s)",
    )
    add(
        "--max-symbols",
        type=count,
        default=MAX_SYMBOLS,
        metavar="N",
        help="or at this many symbols, rounded up to whole frames (default: %(default)s)",
    )
    add("--target-ber", type=float, default=0.0, metavar="BER", help="a curve ends once below this")


def run(args: argparse.Namespace) -> int:
    if args.plot:
        from ..plotting import check_figure_path

        check_figure_path(args.plot)
        check_writable(args.plot)
    sweep, saved = _sweep(args), args.out is not None
    try:
        with output.progress("starting") as update, output.resumable(saved, args.overwrite):
            where = args.workers, args.scheduler
            results = sweep.run(*where, args.out, args.overwrite, args.label, update)
    except UnfinishedSweep as error:
        if error.results:
            _report(error.results, args)
        raise
    _report(results, args)
    return 0


def _sweep(args: argparse.Namespace) -> Sweep:
    settings = options.system_settings(args)
    for holder in (TrialSettings, ChannelModel):
        settings |= options.given_settings(args, holder)
    vary: dict[str, list[str]] = {}
    for name, *values in args.vary or ():
        vary.setdefault(column_of(name), []).extend(values)
    fadings = map(str.lower, vary.get("fading", [settings.get("fading", "")]))
    if "rician" in fadings and "k_factor" not in (*settings, *vary):
        raise ValueError("--fading rician needs --k-factor, the direct over the scattered power")
    levels = [db for item in args.ebn0 or args.snr or [numbers(_DEFAULT_SNRS)] for db in item]
    axis = "ebn0_db" if args.ebn0 else "snr_db"
    limits = args.min_errors, args.max_symbols, args.target_ber
    return Sweep(settings, args.detector, vary, axis, levels, *limits)


def _report(results: Results, args: argparse.Namespace) -> None:
    try:
        if args.plot:
            plot_results(results, args.plot, y=None)
    finally:  # without --out, the table is all that is left of the sweep
        rows = [dict(_cells(point, results)) for point in results]
        columns = [column for column in rows[0] if any(row[column] is not None for row in rows)]
        cells = (["" if row[column] is None else row[column] for column in columns] for row in rows)
        output.print_table(columns, cells)
    if results.reused:
        output.remark(f"Took {results.reused} of {len(results)} points from {args.out}")


def _cells(point: Point, results: Results) -> Iterator[tuple[str, object]]:
    """None where a column does not apply."""
    yield "detector", point.detector
    for name in results.varied:
        value = point.varied.get(name, "")
        yield name, f"{value:g}" if isinstance(value, float) else value
    yield "SNR dB" if results.axis == "snr_db" else "Eb/N0 dB", f"{getattr(point, results.axis):g}"
    yield "symbols", point.symbols
    yield "bit errors", point.bit_errors
    yield "BER", _rate(point.ber)
    yield "95% interval", None if point.code else _interval(point.ber_low, point.ber_high)
    yield "frames", point.frames
    yield "frame errors", point.frame_errors
    yield "FER", _rate(point.fer) if point.code else None
    yield "its 95% interval", _interval(point.fer_low, point.fer_high) if point.code else None
    yield "µs/symbol", f"{point.seconds_per_symbol * 1e6:.2f}"
    yield "GMI/user", None if point.gmi is None else f"{point.gmi:.3f}"


def _rate(rate: float | None) -> str:
    return f"{rate:.2e}" if rate else "0"


def _interval(low: float | None, high: float | None) -> str:
    return f"{low:.2e} to {high:.2e}" if low else f"below {high:.2e}"
