"""A sweep of any kind of experiment: it expands the grid, runs it, and keeps its file."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from .. import checks
from ..experiments import Experiment
from ..files import StrPath, check_writable, user_path
from ..files.locking import locked
from ..limits import SNR_DB, usable_cores
from ..measure import Counts
from .engine.drive import drive
from .engine.plan import Ladder, Plan, Rung
from .grid import Case, Grid
from .journal import Journal
from .measurement import SNR_DECIMALS, Measurement, limits_of
from .table import check_table_path
from .varying import count_points

MIN_ERRORS = 200
_MOST_WORKERS = 1024
_LONGEST_LABEL = 200
_FAILURES_NAMED = 3

Progress = Callable[[float, str], None]


@dataclass(frozen=True)
class SweepOutcome:
    points: list[Measurement]  # those that have begun, up to where each curve ends
    label: str
    reused: int  # points that were taken whole from the file
    failures: list[tuple[Measurement, Exception]]

    def complaint(self) -> str:
        """The first failure of each of the compared values, in words."""
        firsts: dict[str, str] = {}
        for point, error in self.failures:
            name = point.experiment.name
            cause = "it ran out of memory" if isinstance(error, MemoryError) else error
            firsts.setdefault(name, f"{name} stopped {point.where}, {cause}")
        named = list(firsts.values())[:_FAILURES_NAMED]
        more = len(self.failures) - len(named)
        others = f" (and {more} more failed point{'s' * (more > 1)})" if more else ""
        return "; ".join(named) + others


class Sweep:
    """A sweep that is built and checked, and whose work `run` does.

    settings: by column. One that is left out takes its default.
    axis, levels: "snr_db" or "ebn0_db", and its values.
    min_errors, length: a point ends at either. The length is in the experiment's own unit.
    targets: by rate, the value below which a curve ends.
    """

    def __init__(
        self,
        kind: type[Experiment],
        settings: Mapping[str, Any],
        vary: Any,
        axis: str,
        levels: Any,
        min_errors: Any,
        length: Any,
        targets: Mapping[str, Any],
    ) -> None:
        self.axis, levels = axis, _levels(axis, levels)
        self._targets = {
            rate: target
            for rate, given in targets.items()
            if (target := checks.real(f"target_{rate}", given, 0, 1))
        }
        self._grid = Grid(kind, settings, vary, len(levels))
        limits = checks.whole_float(min_errors), checks.whole_float(length)
        self._fresh = [self._fresh_curve(case, levels, *limits) for case in self._grid.cases]
        for rate in self._targets:
            if not any(case.experiment.rate_named(rate) for case in self._grid.cases):
                raise ValueError(f"target_{rate} needs an experiment that measures {rate}")

    def run(
        self,
        workers: int | None,
        scheduler: Any,
        out: StrPath | None,
        overwrite: bool,
        label: str,
        progress: Progress | None,
    ) -> SweepOutcome:
        if workers is not None:
            checks.whole("workers", workers, high=_MOST_WORKERS)
            if scheduler is not None:
                raise ValueError("give workers or a scheduler, not both: a cluster has its own")
        path, label = None if out is None else user_path(out), _checked_label(label)
        if out is not None:
            check_table_path(out)
            check_writable(out)
        # A stream such as /dev/stdout can be written only once, and has no rows to lose.
        is_file = path is not None and (path.is_file() or not path.exists())
        with locked(path) if path and is_file else nullcontext():
            fresh = [point for curve in self._fresh for point in curve]
            journal = Journal(path, fresh, label, self.axis, overwrite)
            self._warn_of_unreachable_targets()
            board = _Board(self._grid.cases, list(map(len, self._fresh)), journal.points)
            plan = Plan(self._grid.trials, board.ladders(self._targets))

            def save_draft() -> None:
                if is_file:
                    journal.save(board.points())

            def watch(present: int) -> None:
                if progress:
                    waiting = "waiting for the cluster's workers"
                    progress(plan.share, board.status(plan) if present else waiting)

            if progress and board.reused():
                progress(plan.share, f"took {board.reused()} points from {out}")
            try:
                drive(plan, workers or usable_cores(), scheduler, save_draft, watch)
            finally:
                journal.save(board.points())
        outcome = SweepOutcome(board.points(), journal.label, board.reused(), board.failures())
        longest_first = sorted(outcome.points, key=lambda point: -point.counts.stop)
        _warn_of_first(point.experiment.caveat(point.counts) for point in longest_first)
        return outcome

    def _fresh_curve(
        self, case: Case, levels: Sequence[float], min_errors: int, length: int
    ) -> list[Measurement]:
        experiment = case.experiment
        offset = experiment.snr_over_ebn0_db if self.axis == "ebn0_db" else 0
        low, high = -SNR_DB - offset, SNR_DB - offset
        snrs = (checks.real(self.axis, level, low, high) + offset for level in levels)
        limits, counts = limits_of(experiment, min_errors, length), experiment.no_counts()
        return [
            Measurement(experiment, snr, limits, counts, case.templates, self._grid.names)
            for snr in sorted({round(snr, SNR_DECIMALS) + 0.0 for snr in snrs})
        ]

    def _warn_of_unreachable_targets(self) -> None:
        _warn_of_first(
            point.experiment.target_caveat(
                rate, target, point.limits.min_errors, point.limits.max_steps
            )
            for rate, target in self._targets.items()
            for point, *_ in self._fresh
            if point.experiment.rate_named(rate)
        )


class _Board:
    """The engine's rungs, and the measurements that they stand for."""

    def __init__(
        self, cases: Sequence[Case], lengths: Sequence[int], points: list[Measurement]
    ) -> None:
        self._points = {Rung(p.snr_db, p.limits, p.counts): p for p in points}
        self._stored = {rung for rung in self._points if rung.done}
        rungs = iter(self._points)
        self._cases = cases
        self._curves = [[next(rungs) for _ in range(length)] for length in lengths]

    def ladders(self, targets: Mapping[str, float]) -> list[Ladder]:
        """The curves, for the engine. It shortens those that reach a target."""
        ladders = []
        for case, rungs in zip(self._cases, self._curves, strict=True):
            rates = {case.experiment.rate_named(name): value for name, value in targets.items()}
            lowest = {rate.name: value / rate.scale for rate, value in rates.items() if rate}
            ends = partial(_is_below, lowest) if lowest else None
            ladders.append(Ladder(case.trial, case.entrant, rungs, ends))
        return ladders

    def points(self) -> list[Measurement]:
        return [self._point(rung) for rung in self._rungs() if rung.counts.stop]

    def reused(self) -> int:
        return sum(rung in self._stored for rung in self._rungs())

    def failures(self) -> list[tuple[Measurement, Exception]]:
        return [(self._point(rung), rung.error) for rung in self._rungs() if rung.error]

    def status(self, plan: Plan) -> str:
        if plan.finished or plan.latest is None:
            return "done" if plan.finished else "starting"
        point = self._point(plan.latest)
        experiment, counter = point.experiment, point.experiment.rates[0].over
        errors = f"{point.counts.sums[counter]} {counter.replace('_', ' ')}"
        length = f"{point.counts.stop * experiment.step_length} {experiment.unit()}"
        return f"{experiment.name} {point.where}: {errors} in {length}"

    def _rungs(self) -> Iterator[Rung]:
        return (rung for curve in self._curves for rung in curve)

    def _point(self, rung: Rung) -> Measurement:
        """The rung's point. It stays the same object until it moves, and keeps its intervals."""
        if isinstance(rung.counts, Counts) and rung.counts is not self._points[rung].counts:
            self._points[rung] = replace(self._points[rung], counts=rung.counts)
        return self._points[rung]


def _is_below(targets: Mapping[str, float], counts: Counts) -> bool:
    ratios = ((counts.spreads[rate].ratio, target) for rate, target in targets.items())
    return any(ratio is not None and ratio < target for ratio, target in ratios)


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


def _warn_of_first(caveats: Iterator[str]) -> None:
    if caveat := next(filter(None, caveats), ""):
        warnings.warn(caveat, stacklevel=5)
