"""Hands out a sweep's work, and joins the results in the order of their steps.

No call looks at all points, so a sweep's time is linear in their number.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from .contract import Summable, Trial
from .stopping import Limits, checkpoint_after
from .work import Failure, Task, TaskResult, batch_end

_GROWTH = 4  # while errors are few, a point may plan this many times the steps that it has counted
_LONGEST_BATCH = 2.0  # seconds; a slower one is cut, so that there is soon something to save

_Spot = tuple[int, float]  # a trial and a level: its entrants share their draws


@dataclass(eq=False)
class Rung:
    """A point, as far as it has got."""

    level: float
    limits: Limits
    counts: Summable
    error: Exception | None = None

    @property
    def done(self) -> bool:
        return self.error is not None or self.limits.reached(self.counts)

    @property
    def share(self) -> float:
        """The share of its work that is done."""
        if self.done:
            return 1.0
        return min(self.counts.stop / self.limits.expected_steps(self.counts), 1.0)


@dataclass(eq=False)
class Ladder:
    """A curve: one entrant of a trial, at rising levels."""

    trial: int
    entrant: int
    rungs: list[Rung]
    # Whether a finished rung with these counts is the last that is needed. The plan drops the rest.
    ends_with: Callable[[Any], bool] | None = None
    seconds_per_step: float = math.inf  # as last seen, drawing included


@dataclass(eq=False)
class _Open:
    """A rung that may have work, with the work that is out for it."""

    ladder: Ladder
    place: int
    rung: Rung
    handed_out: int
    seconds_per_step: float = 0.0  # until it is known, the ladder's serves
    early: dict[int, Summable | Failure] = field(default_factory=dict)

    def horizon(self) -> int:
        """How far work is worth handing out."""
        limits, counted = self.rung.limits, self.rung.counts.stop
        if not limits.min_errors:
            return limits.max_steps
        wanted = int(min(limits.expected_steps(self.rung.counts), _GROWTH * counted))
        return min(checkpoint_after(max(wanted - 1, counted), limits.stride), limits.max_steps)

    def join(self, pieces: Sequence[Summable | Failure]) -> None:
        rung = self.rung
        self.early.update((piece.start, piece) for piece in pieces)
        while not rung.done and (piece := self.early.pop(rung.counts.stop, None)):
            if isinstance(piece, Failure):
                rung.error = piece.error
            else:
                rung.counts = rung.counts.then(piece)


class Plan:
    """The schedule of a sweep. It updates the rungs of `ladders` in place."""

    def __init__(self, trials: Sequence[Trial], ladders: Sequence[Ladder]) -> None:
        self.trials = trials
        self._open: dict[_Spot, dict[int, _Open]] = defaultdict(dict)  # by entrant
        self._ready: list[_Spot] = []  # a heap of those that may have a task to give
        self._needed = sum(len(ladder.rungs) for ladder in ladders)
        self._done = sum(rung.share for ladder in ladders for rung in ladder.rungs)
        self.latest: Rung | None = None  # the last to be heard of
        for ladder in ladders:
            self._open_from(ladder, 0)

    @property
    def finished(self) -> bool:
        return not self._open

    @property
    def share(self) -> float:
        """The share of the points that is done."""
        return 1.0 if self.finished else min(max(self._done / self._needed, 0.0), 1.0)

    def next_task(self, seconds: float, workers: int) -> Task | None:
        """About `seconds` of work, or None if nothing is worth starting before the next result."""
        while self._ready:
            spot = self._ready[0]
            opened = self._open.get(spot, {}).values()
            if waiting := [point for point in opened if point.handed_out < point.horizon()]:
                return self._task(spot, waiting, seconds, workers)
            heapq.heappop(self._ready)
        return None

    def join(self, result: TaskResult) -> None:
        task = result.task
        spot = task.trial, task.level
        heapq.heappush(self._ready, spot)
        for entrant, pieces in result.pieces.items():
            if not (point := self._open.get(spot, {}).get(entrant)):
                continue  # it ended before these steps
            pace = max(result.seconds[entrant], 1e-6) / (task.stop - task.start)
            point.seconds_per_step = point.ladder.seconds_per_step = pace
            self._done -= point.rung.share
            point.join(pieces)
            self._done += point.rung.share
            self.latest = point.rung
            if point.rung.done:
                self._close(spot, point)

    def _task(self, spot: _Spot, waiting: list[_Open], seconds: float, workers: int) -> Task:
        """The next task here. Entrants at one step share its draws; one that lags catches up."""
        trial, start = self.trials[spot[0]], min(point.handed_out for point in waiting)
        group = [point for point in waiting if point.handed_out == start]
        end = min(p.horizon() if p.handed_out == start else p.handed_out for p in waiting)
        pace = sum(point.seconds_per_step or point.ladder.seconds_per_step for point in group)
        length = int(min(seconds / pace, (end - start) / workers))
        longest = max(int(_LONGEST_BATCH / pace / trial.least), 1) * trial.least
        stop = min(batch_end(start + length, trial), start + longest, end)
        for point in group:
            point.handed_out = stop
        return Task(*spot, tuple(point.ladder.entrant for point in group), start, stop)

    def _close(self, spot: _Spot, point: _Open) -> None:
        del self._open[spot][point.ladder.entrant]
        if not self._open[spot]:
            del self._open[spot]
        if point.ladder.ends_with:
            self._open_from(point.ladder, point.place)

    def _open_from(self, ladder: Ladder, first: int) -> None:
        for place, rung in self._due(ladder, first):
            counts, spot = rung.counts, (ladder.trial, rung.level)
            pace = counts.seconds / counts.stop if counts.stop else 0.0
            self._open[spot][ladder.entrant] = _Open(ladder, place, rung, counts.stop, pace)
            if len(self._open[spot]) == 1 or ladder.ends_with:
                heapq.heappush(self._ready, spot)

    def _due(self, ladder: Ladder, first: int) -> Iterator[tuple[int, Rung]]:
        """The rungs that may start now. If the ladder may end early, they go one by one."""
        for place in range(first, len(ladder.rungs)):
            rung = ladder.rungs[place]
            if not rung.done:
                yield place, rung
                if ladder.ends_with:
                    return
            elif not rung.error and ladder.ends_with and ladder.ends_with(rung.counts):
                dropped = ladder.rungs[place + 1 :]
                self._needed -= len(dropped)
                self._done -= sum(rung.share for rung in dropped)
                del ladder.rungs[place + 1 :]
                return
