"""The command of any kind of experiment. Its flags and its table follow from the declarations."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

from ..experiments import Experiment, kind_named
from ..experiments.base import SEED
from ..files import check_writable
from ..settings import settings_of
from ..sweep import Point, Results, plot_results
from ..sweep.front.calls import UnfinishedSweep, results_of
from ..sweep.run import MIN_ERRORS, Sweep
from ..sweep.varying import columns_of
from . import options, output
from .options import count, numbers

_DEFAULT_SNRS = "0:2:10"


def command(name: str) -> tuple[Callable[..., None], Callable[..., int]]:
    """The functions `add_arguments` and `run` of the experiment with this command."""
    kind = kind_named(name)
    return partial(_add_arguments, kind), partial(_run, kind)


def _add_arguments(kind: type[Experiment], parser: argparse.ArgumentParser) -> None:
    compared = kind.compared
    if usual := kind.default_help():
        text = f"{compared.help}; may be repeated (default: {usual})"
        parser.add_argument(*compared.flags, action="append", metavar=compared.metavar, help=text)
    else:
        parser.add_argument(compared.name, nargs="+", metavar=compared.metavar, help=compared.help)
    _add_sweep_arguments(kind, parser)
    for heading, holder in kind.groups.items():
        group = parser.add_argument_group(heading)
        for declared in settings_of(holder):
            kind.settings()[declared.name].add_flag(group)
    options.add_worker_arguments(parser)
    add = parser.add_argument_group("results").add_argument
    add("--out", metavar="FILE", help="a .csv or .mat file; the sweep goes on from what it holds")
    add("--overwrite", action="store_true", help="start afresh, and replace that file")
    add("--label", default="", metavar="TEXT", help="a name for the sweep, in the file and legends")
    add("--plot", metavar="FILE", help="also draw the curves, in the format of this file's ending")
    variable = [name for name, declared in kind.settings().items() if declared.variable]
    parser.set_defaults(variable=variable, ebn0=None)


def _add_sweep_arguments(kind: type[Experiment], parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("sweep")
    axis, add = group.add_mutually_exclusive_group().add_argument, group.add_argument
    levels: dict[str, Any] = {"type": numbers, "nargs": "+", "action": "extend", "metavar": "DB"}
    axis("--snr", **levels, help=f"start:step:stop or a list, in dB (default: {_DEFAULT_SNRS})")
    if kind.has_ebn0:
        axis("--ebn0", **levels, help="or Eb/N0, likewise")
    add(
        "--vary",
        nargs="+",
        action="append",
        metavar=("NAME", "VALUE"),
        help=f"run each value of a setting, of an option of the {kind.optioned}, or of a {{NAME}} "
        "in a spelling, as in --vary seed 1:1:10. Several make a grid, and NAME,NAME takes pairs "
        "VALUE,VALUE",
    )
    add(
        "--min-errors",
        type=count,
        default=MIN_ERRORS,
        metavar="N",
        help=f"a point ends at this many {kind.errors}; 0 for never (default: %(default)s)",
    )
    kind.length.add_flag(group)
    for rate in kind.targets:
        text = "a curve ends once below this"
        add(f"--target-{rate}", type=float, default=0.0, metavar=rate.upper(), help=text)
    SEED.add_flag(group)


def _run(kind: type[Experiment], args: argparse.Namespace) -> int:
    if args.plot:
        from ..plotting import check_figure_path

        check_figure_path(args.plot)
        check_writable(args.plot)
    sweep, saved = _sweep(kind, args), args.out is not None
    with output.progress("starting") as update, output.resumable(saved, args.overwrite):
        where = args.workers, args.scheduler
        outcome = sweep.run(*where, args.out, args.overwrite, args.label, update)
    try:
        results = results_of(sweep, outcome)
    except UnfinishedSweep as error:
        if error.results:
            _report(error.results, args)
        raise
    _report(results, args)
    return 0


def _sweep(kind: type[Experiment], args: argparse.Namespace) -> Sweep:
    flags = vars(args)
    settings = {name: flags[name] for name in kind.settings() if flags[name] is not None}
    vary: dict[tuple[str, ...], list[str]] = {}
    for names, *values in args.vary or ():
        vary.setdefault(columns_of(kind, names), []).extend(values)
    levels = [db for item in args.ebn0 or args.snr or [numbers(_DEFAULT_SNRS)] for db in item]
    axis = "ebn0_db" if args.ebn0 else "snr_db"
    length = kind.length.default if flags[kind.length.name] is None else flags[kind.length.name]
    targets = {rate: flags[f"target_{rate}"] for rate in kind.targets}
    return Sweep(kind, settings, vary, axis, levels, args.min_errors, length, targets)


def _report(results: Results, args: argparse.Namespace) -> None:
    try:
        if args.plot:
            plot_results(results, args.plot, y=None)
    finally:  # without --out, the table is all that is left of the sweep
        lines = [_line(point, results) for point in results]
        headings = dict.fromkeys(heading for line in lines for heading in line)
        filled = [h for h in headings if any(line.get(h) is not None for line in lines)]
        cells = (["" if line.get(h) is None else line[h] for h in filled] for line in lines)
        output.print_table(filled, cells)
    if results.reused:
        output.remark(f"Took {results.reused} of {len(results)} points from {args.out}")


def _line(point: Point, results: Results) -> dict[str, Any]:
    """A point's cells of the printed table, by heading."""
    experiment = point.experiment
    line: dict[str, Any] = {experiment.compared.name: experiment.name}
    for name in results.varied:
        value = point.varied.get(name, "")
        line[name] = f"{value:g}" if isinstance(value, float) else value
    line["SNR dB" if results.axis == "snr_db" else "Eb/N0 dB"] = f"{getattr(point, results.axis):g}"
    return line | experiment.summary(point.measured)
