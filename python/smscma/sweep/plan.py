"""Hands out a sweep's work, and joins the reports in the order of their symbols."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from .results import Point
from .stopping import checkpoint_after
from .tally import Tally
from .work import Failure, Report, Task, batch_end, batch_size

# While errors are few, a point may plan this many times the symbols that it has counted.
_GROWTH = 4


@dataclass
class _Running:
    """A point, with the work that is out for it."""

    detector: int
    point: Point
    handed_out: int
    done: bool
    seconds_per_symbol: float = math.inf  # drawing included; unknown until the first report
    early: dict[int, tuple[Tally | Failure, Report]] = field(default_factory=dict)

    def expected_symbols(self) -> float:
        point, limits = self.point, self.point._limits
        share = limits.share_of_target(point._tally, point._scenario.channel.block_length)
        return min(point.symbols / share if share else math.inf, limits.max_symbols)

    def horizon(self) -> int:
        """How far work is worth handing out."""
        limits, counted = self.point._limits, self.point.symbols
        if not limits.min_errors:
            return limits.max_symbols
        wanted = int(min(self.expected_symbols(), _GROWTH * counted))
        return min(checkpoint_after(max(wanted - 1, counted)), limits.max_symbols)

    def join(self, report: Report) -> None:
        self.early.update((piece.start, (piece, report)) for piece in report.pieces[self.detector])
        while not self.done and self.point.symbols in self.early:
            point = self.point
            piece, source = self.early.pop(point.symbols)
            if isinstance(piece, Failure):
                raise ValueError(f"at {point.snr_db:g} dB, {piece.error}") from piece.error
            self.point = replace(
                point,
                _tally=point._tally.then(piece, point._scenario.channel.block_length),
                _versions=point._versions | {source.version},
                _simd=point._simd | {source.simd},
            )
            self.done = self.point.complete
        if self.done:
            self.early.clear()


class Plan:
    """`curves` holds each detector's points, at the same rising SNRs, as far as they have got."""

    def __init__(self, curves: Sequence[Sequence[Point]], target_ber: float) -> None:
        self._target_ber = target_ber
        self._batch = batch_size(curves[0][0]._scenario.system)
        self._curves = [
            {p.snr_db: _Running(detector, p, p.symbols, p.complete) for p in curve}
            for detector, curve in enumerate(curves)
        ]

    def next_task(self, seconds: float, workers: int) -> Task | None:
        """About `seconds` of work, or None if nothing is worth starting before the next report."""
        firsts = (
            next((r for r in self._open(curve) if r.handed_out < r.horizon()), None)
            for curve in self._curves
        )
        waiting = [running for running in firsts if running]
        if not waiting:
            return None
        # Detectors that are at the same symbol share its draws, and one that lags catches up.
        snr_db, start = min((r.point.snr_db, r.handed_out) for r in waiting)
        peers = [r for r in waiting if r.point.snr_db == snr_db]
        group = [r for r in peers if r.handed_out == start]
        end = min(r.horizon() if r.handed_out == start else r.handed_out for r in peers)
        affordable = seconds / sum(r.seconds_per_symbol for r in group)
        length = int(min(affordable, (end - start) / workers))
        stop = min(batch_end(start + length, self._batch), end)
        for running in group:
            running.handed_out = stop
        return Task(snr_db, tuple(r.detector for r in group), start, stop)

    def join(self, report: Report) -> None:
        task = report.task
        own = {
            detector: sum(piece.seconds for piece in pieces if isinstance(piece, Tally))
            for detector, pieces in report.pieces.items()
        }
        shared = (report.seconds - sum(own.values())) / len(own)
        for detector, seconds in own.items():
            running = self._curves[detector][task.snr_db]
            running.seconds_per_symbol = max(seconds + shared, 1e-6) / (task.stop - task.start)
            running.join(report)

    @property
    def finished(self) -> bool:
        return not any(next(self._open(curve), None) for curve in self._curves)

    def points(self) -> list[Point]:
        """Those that have begun, up to where each curve ends."""
        return [r.point for curve in self._curves for r in self._needed(curve) if r.point.symbols]

    def progress(self) -> tuple[float, str]:
        """The share of the points that is done, and what is running."""
        needed = [running for curve in self._curves for running in self._needed(curve)]
        left = [running for running in needed if not running.done]
        if not left:
            return 1.0, "done"
        to_do = sum(1 - r.point.symbols / r.expected_symbols() for r in left)
        point = min((r.point for r in left), key=lambda point: point.snr_db)
        return 1 - max(to_do, 0) / len(needed), (
            f"{point.detector} at SNR {point.snr_db:g} dB: "
            f"{point.bit_errors} errors in {point.symbols} symbols"
        )

    def _needed(self, curve: dict[float, _Running]) -> Iterator[_Running]:
        for running in curve.values():
            yield running
            if running.done and running.point.ber < self._target_ber:
                return

    def _open(self, curve: dict[float, _Running]) -> Iterator[_Running]:
        """The points that may run now. Under a target BER, each waits for the one before."""
        for running in self._needed(curve):
            if not running.done:
                yield running
                if self._target_ber:
                    return
