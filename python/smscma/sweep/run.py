"""The sweep as one call."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from .. import checks
from ..channels.model import as_model
from ..detectors.base import usable_cores
from ..detectors.factory import fingerprint
from ..files import StrPath
from ..limits import SNR_DB
from ..link.trial import Score
from ..model import System
from ..model.system import checked_system
from .engine.drive import drive
from .engine.plan import Curve, Plan, Run
from .grid import Grid, Line, system_settings
from .journal import Journal
from .point import Point
from .results import Results
from .scenario import SNR_DECIMALS
from .varying import count_points

MIN_ERRORS = 200
MAX_SYMBOLS = 1_000_000
_MOST_WORKERS = 1024
_LONGEST_LABEL = 200
_FEWEST_ERRORS = 10  # at the target BER; fewer hardly show that a curve got there
_FAILURES_NAMED = 3

Progress = Callable[[float, str], None]


class UnfinishedSweep(ValueError):
    """A detector or a channel failed. `results` holds what was counted all the same."""

    results: Results


def simulate(
    system: System,
    detectors: Any = None,
    snr_db: ArrayLike | None = None,
    *,
    ebn0_db: ArrayLike | None = None,
    code: Any = None,
    rounds: int = 1,
    code_rate: float = 1.0,
    channel: Any = None,
    vary: Mapping[str, Any] | None = None,
    min_errors: int = MIN_ERRORS,
    max_symbols: int = MAX_SYMBOLS,
    target_ber: float = 0.0,
    gmi: bool = False,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
    out: StrPath | None = None,
    overwrite: bool = False,
    label: str = "",
    progress: Progress | None = None,
) -> Results:
    """Measures error rates. All detectors and SNRs see the same bits, gains and noise.

    detectors: spellings, detectors, or classes with `detect`; one, or a list.
    snr_db, ebn0_db: the points, as one or the other. Eb/N0 = SNR / (η·code_rate).
    code: a code or its spelling. Frames are then detected and decoded, in `rounds`.
    code_rate: for Eb/N0 without a code. Nothing is encoded.
    channel: a `ChannelModel`, or what its `fading` takes; Rayleigh fading by default.
    vary: the values of a grid, by a setting's name or by a {NAME} in a spelling.
    min_errors, max_symbols: a point ends at either. With `min_errors=0`, only at the second.
        The errors are of bits, or with a code of frames.
    target_ber: a curve ends with its first point below this.
    gmi: also measure achievable rates, for the detectors that give LLRs.
    workers: processes on this machine; one for each core by default.
    scheduler: a Dask scheduler's address, or a client, to use instead.
    out: a .csv or .mat file that is kept up to date. The sweep goes on from what it holds, unless
        `overwrite` is set. The file keeps its other points; only those asked for are returned.
    label: a name for the sweep, in its file and in legends.
    progress: is called with the share done and a line of text.

    If a detector fails, the others finish. The ValueError then has their counts as `results`.
    """
    if (snr_db is None) == (ebn0_db is None):
        raise ValueError("give either snr_db or ebn0_db")
    axis, levels = ("snr_db", snr_db) if ebn0_db is None else ("ebn0_db", ebn0_db)
    settings = system_settings(checked_system(system)) | vars(as_model(channel))
    settings |= {"code": code, "rounds": rounds, "code_rate": code_rate}
    settings |= {"with_gmi": bool(gmi), "seed": seed}
    sweep = Sweep(settings, detectors, vary, axis, levels, min_errors, max_symbols, target_ber)
    return sweep.run(workers, scheduler, out, overwrite, label, progress)


class Sweep:
    """`simulate`, from settings by column. The command line has no system until a grid makes it."""

    def __init__(
        self,
        settings: Mapping[str, Any],
        detectors: Any,
        vary: Any,
        axis: str,
        levels: Any,
        min_errors: int,
        max_symbols: int,
        target_ber: float,
    ) -> None:
        self._axis, levels = axis, _levels(axis, levels)
        self._target = checks.real("target_ber", target_ber, 0, 1)
        self._grid = Grid(settings, detectors, vary, len(levels))
        limits = checks.whole_float(min_errors), checks.whole_float(max_symbols)
        self._fresh = [self._fresh_curve(line, levels, *limits) for line in self._grid.lines]

    def run(
        self,
        workers: int | None,
        scheduler: Any,
        out: StrPath | None,
        overwrite: bool,
        label: str,
        progress: Progress | None,
    ) -> Results:
        if workers is not None:
            checks.whole("workers", workers, high=_MOST_WORKERS)
            if scheduler is not None:
                raise ValueError("give workers or a scheduler, not both: a cluster has its own")
        fresh = [point for curve in self._fresh for point in curve]
        journal = Journal(out, fresh, _checked_label(label), self._axis, overwrite)
        _warn_of_unreachable_target(fresh, self._target)
        board = _Board(self._grid.lines, list(map(len, self._fresh)), journal.points)
        plan = Plan(self._grid.trials, board.curves, self._target)

        def save() -> None:
            if journal.takes_drafts:
                journal.save(board.points())

        def watch(present: int) -> None:
            if progress:
                waiting = "waiting for the cluster's workers"
                progress(plan.share, board.status(plan) if present else waiting)

        if progress and board.reused():
            progress(plan.share, f"took {board.reused()} points from {out}")
        try:
            drive(plan, workers or usable_cores(), scheduler, save, watch)
        finally:
            journal.save(board.points())
        results = Results(tuple(board.points()), journal.label, self._axis, board.reused())
        _warn_of_repeats(results)
        if failures := board.failures():
            error = UnfinishedSweep(_failure_text(failures))
            error.results = results
            raise error from failures[0][1]
        return results

    def _fresh_curve(
        self, line: Line, levels: Sequence[float], min_errors: int, max_symbols: int
    ) -> list[Point]:
        scenario = line.scenario
        offset = scenario.snr_over_ebn0_db if self._axis == "ebn0_db" else 0
        low, high = -SNR_DB - offset, SNR_DB - offset
        snrs = (checks.real(self._axis, level, low, high) + offset for level in levels)
        rest = scenario, scenario.limits(min_errors, max_symbols), scenario.no_score
        names = fingerprint(line.detector), line.spelt, self._grid.names
        return [
            Point(line.detector.spelling, snr, *rest, *names)
            for snr in sorted({round(snr, SNR_DECIMALS) + 0.0 for snr in snrs})
        ]


class _Board:
    """The engine's runs, and the points that they stand for."""

    def __init__(self, lines: Sequence[Line], lengths: Sequence[int], points: list[Point]) -> None:
        self._points = {Run(p.snr_db, p.limits, p.score): p for p in points}
        self._stored = {run for run in self._points if run.done}
        runs = iter(self._points)
        self.curves = [
            Curve(line.trial, line.entrant, [next(runs) for _ in range(length)])
            for line, length in zip(lines, lengths, strict=True)
        ]

    def points(self) -> list[Point]:
        """Those that have begun, up to where each curve ends."""
        return [self._point(run) for run in self._runs() if run.counts.stop]

    def reused(self) -> int:
        return sum(run in self._stored for run in self._runs())

    def failures(self) -> list[tuple[Point, Exception]]:
        return [(self._point(run), run.error) for run in self._runs() if run.error]

    def status(self, plan: Plan) -> str:
        if plan.finished or plan.latest is None:
            return "done" if plan.finished else "starting"
        point = self._point(plan.latest)
        errors = f"{point.frame_errors} frame" if point.code else point.bit_errors
        return f"{point.detector} {_where(point)}: {errors} errors in {point.symbols} symbols"

    def _runs(self) -> Iterator[Run]:
        return (run for curve in self.curves for run in curve.runs)

    def _point(self, run: Run) -> Point:
        """A point that has not moved stays the same object, and so keeps its intervals."""
        if isinstance(run.counts, Score) and run.counts is not self._points[run].score:
            self._points[run] = replace(self._points[run], score=run.counts)
        return self._points[run]


def _levels(name: str, given: Any) -> list[float]:
    if isinstance(given, range):  # before it becomes an array
        count_points(len(given))
    values = checks.numeric(name, given, "iuf").ravel()
    count_points(len(values))
    return list(dict.fromkeys(values.tolist()))


def _checked_label(label: object) -> str:
    # A byte that the shell could not decode would make the file impossible to write.
    text = str("" if label is None else label).strip().encode(errors="backslashreplace").decode()
    checks.whole("the label's length", len(text), 0, _LONGEST_LABEL)
    return text


def _where(point: Point) -> str:
    place = "".join(f", {name} = {value}" for name, value in point.varied.items())
    return f"at {point.snr_db:g} dB{place}"


def _failure_text(failures: Sequence[tuple[Point, Exception]]) -> str:
    """Each detector's first failure."""
    firsts: dict[str, str] = {}
    for point, error in failures:
        cause = "it ran out of memory" if isinstance(error, MemoryError) else error
        firsts.setdefault(point.detector, f"{point.detector} stopped {_where(point)}, {cause}")
    named = list(firsts.values())[:_FAILURES_NAMED]
    more = len(failures) - len(named)
    return "; ".join(named) + (f" (and {more} more failed point{'s' * (more > 1)})" if more else "")


def _warn_of_unreachable_target(points: Sequence[Point], target: float) -> None:
    point = min(points, key=lambda point: point.limits.max_steps * point.score.step_bits)
    limits, step_symbols = point.limits, point.scenario.step_symbols
    expected = target * limits.max_steps * point.score.step_bits
    if 0 < expected < min(limits.min_errors or _FEWEST_ERRORS, _FEWEST_ERRORS):
        symbols = limits.max_steps * step_symbols
        warnings.warn(
            f"{symbols:,} symbols cannot show a BER of {target:g}, where they hold about "
            f"{expected:.2g} errors: for 100, raise --max-symbols (max_symbols) to "
            f"{100 * symbols / expected:.1e}, or raise --target-ber",
            stacklevel=4,
        )


def _warn_of_repeats(results: Results) -> None:
    point = max(results, key=lambda point: point.passes, default=None)
    if point and point.passes > 1:
        warnings.warn(
            f"the gains of {point.channel.fading} repeat after "
            f"{point.scenario.facts.channel_period:,} symbols, and a point ran for "
            f"{point.symbols:,}: the repeats do not narrow its interval",
            stacklevel=4,
        )
