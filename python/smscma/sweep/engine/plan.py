"""Hands out a sweep's work, and joins the reports in the order of their steps.

No call looks at all points, so a sweep's time is linear in their number.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from .contract import Counts, Trial
from .stopping import Limits, checkpoint_after
from .work import Failure, Report, Task, batch_end

_GROWTH = 4  # while errors are few, a point may plan this many times the steps that it has counted
_LONGEST_BATCH = 2.0  # seconds; a slower one is cut, so that there is soon something to save

_Spot = tuple[int, float]  # a trial and a level: its entrants share their draws


@dataclass(eq=False)
class Run:
    """A point, as far as it has got."""

    level: float
    limits: Limits
    counts: Counts
    error: Exception | None = None

    @property
    def done(self) -> bool:
        return self.error is not None or self.limits.reached(self.counts)

    @property
    def share(self) -> float:
        """Of its work that is done."""
        if self.done:
            return 1.0
        return min(self.counts.stop / self.limits.expected_steps(self.counts), 1.0)

    def is_below(self, rate: float) -> bool:
        return self.limits.reached(self.counts) and self.counts.rate < rate


@dataclass(eq=False)
class Curve:
    """One entrant of a trial, at rising levels."""

    trial: int
    entrant: int
    runs: list[Run]  # the plan drops those that follow the first one below its target
    seconds_per_step: float = math.inf  # as last seen, drawing included


@dataclass(eq=False)
class _Open:
    """A run that may have work, with the work that is out for it."""

    curve: Curve
    place: int
    run: Run
    handed_out: int
    seconds_per_step: float = 0.0  # until it is known, the curve's serves
    early: dict[int, Counts | Failure] = field(default_factory=dict)

    def horizon(self) -> int:
        """How far work is worth handing out."""
        limits, counted = self.run.limits, self.run.counts.stop
        if not limits.min_errors:
            return limits.max_steps
        wanted = int(min(limits.expected_steps(self.run.counts), _GROWTH * counted))
        return min(checkpoint_after(max(wanted - 1, counted), limits.stride), limits.max_steps)

    def join(self, pieces: Sequence[Counts | Failure]) -> None:
        run = self.run
        self.early.update((piece.start, piece) for piece in pieces)
        while not run.done and (piece := self.early.pop(run.counts.stop, None)):
            if isinstance(piece, Failure):
                run.error = piece.error
            else:
                run.counts = run.counts.then(piece)


class Plan:
    """It updates the runs of `curves` in place. A curve ends with its first run below `target`."""

    def __init__(self, trials: Sequence[Trial], curves: Sequence[Curve], target: float) -> None:
        self.trials, self._target = trials, target
        self._open: dict[_Spot, dict[int, _Open]] = defaultdict(dict)  # by entrant
        self._ready: list[_Spot] = []  # a heap of those that may have a task to give
        self._needed = sum(len(curve.runs) for curve in curves)
        self._done = sum(run.share for curve in curves for run in curve.runs)
        self.latest: Run | None = None  # the last to be heard of
        for curve in curves:
            self._open_from(curve, 0)

    @property
    def finished(self) -> bool:
        return not self._open

    @property
    def share(self) -> float:
        """Of the points that is done."""
        return 1.0 if self.finished else min(max(self._done / self._needed, 0.0), 1.0)

    def next_task(self, seconds: float, workers: int) -> Task | None:
        """About `seconds` of work, or None if nothing is worth starting before the next report."""
        while self._ready:
            spot = self._ready[0]
            opened = self._open.get(spot, {}).values()
            if waiting := [point for point in opened if point.handed_out < point.horizon()]:
                return self._task(spot, waiting, seconds, workers)
            heapq.heappop(self._ready)
        return None

    def join(self, report: Report) -> None:
        task = report.task
        spot = task.trial, task.level
        heapq.heappush(self._ready, spot)
        for entrant, pieces in report.pieces.items():
            if not (point := self._open.get(spot, {}).get(entrant)):
                continue  # it ended before these steps
            pace = max(report.seconds[entrant], 1e-6) / (task.stop - task.start)
            point.seconds_per_step = point.curve.seconds_per_step = pace
            self._done -= point.run.share
            point.join(pieces)
            self._done += point.run.share
            self.latest = point.run
            if point.run.done:
                self._close(spot, point)

    def _task(self, spot: _Spot, waiting: list[_Open], seconds: float, workers: int) -> Task:
        """Entrants that are at the same step share its draws, and one that lags catches up."""
        trial, start = self.trials[spot[0]], min(point.handed_out for point in waiting)
        group = [point for point in waiting if point.handed_out == start]
        end = min(p.horizon() if p.handed_out == start else p.handed_out for p in waiting)
        pace = sum(point.seconds_per_step or point.curve.seconds_per_step for point in group)
        length = int(min(seconds / pace, (end - start) / workers))
        longest = max(int(_LONGEST_BATCH / pace / trial.least), 1) * trial.least
        stop = min(batch_end(start + length, trial), start + longest, end)
        for point in group:
            point.handed_out = stop
        return Task(*spot, tuple(point.curve.entrant for point in group), start, stop)

    def _close(self, spot: _Spot, point: _Open) -> None:
        del self._open[spot][point.curve.entrant]
        if not self._open[spot]:
            del self._open[spot]
        if self._target:
            self._open_from(point.curve, point.place)

    def _open_from(self, curve: Curve, first: int) -> None:
        for place, run in self._due(curve, first):
            counts, spot = run.counts, (curve.trial, run.level)
            pace = counts.seconds / counts.stop if counts.stop else 0.0
            self._open[spot][curve.entrant] = _Open(curve, place, run, counts.stop, pace)
            if len(self._open[spot]) == 1 or self._target:
                heapq.heappush(self._ready, spot)

    def _due(self, curve: Curve, first: int) -> Iterator[tuple[int, Run]]:
        """The runs that may start now. Under a target, each waits for the one before."""
        for place in range(first, len(curve.runs)):
            run = curve.runs[place]
            if not run.done:
                yield place, run
                if self._target:
                    return
            elif run.is_below(self._target):
                dropped = curve.runs[place + 1 :]
                self._needed -= len(dropped)
                self._done -= sum(run.share for run in dropped)
                del curve.runs[place + 1 :]
                return
