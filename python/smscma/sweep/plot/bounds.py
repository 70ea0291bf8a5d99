"""The union bounds that belong to a figure's curves."""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...analysis import union_bound
from ..point import Point
from .chart import Chart, Series, differing, named
from .sample import AXES

Progress = Callable[[float, str], None]

# One value of the bound can take a minute, so a smooth curve joins values this far apart.
_STEP_DB = 2
_VALUES = (4, 25)  # at least, at most


class Bound(NamedTuple):
    name: str
    curve: int  # the first that it belongs to
    xs: Any
    values: Any


def union_bounds(chart: Chart, progress: Progress) -> list[Bound]:
    """One for each system and channel. Those without a bound draw a warning, or if all an error."""
    if chart.y != "ber":
        raise ValueError(f"the union bound is on ber, so it cannot be drawn with {chart.y}")
    firsts: dict[Any, int] = {}
    for place, curve in enumerate(chart.curves):
        firsts.setdefault(_identity(chart.x, curve), place)
    keys = differing(chart.curves[place].traits for place in firsts.values())
    bounds, refusals = [], []
    for done, place in enumerate(firsts.values()):
        curve = chart.curves[place]
        owner = named(curve.traits, [key for key in keys if key != "detector"])
        name = f"{owner}: union bound on ML" if owner else "union bound on ML"

        def report(share: float, db: float, done: int = done, name: str = name) -> None:
            progress((done + share) / len(firsts), f"{name} at {db:.3g} dB")

        try:
            bounds.append(Bound(name, place, *_values(chart, curve, report)))
        except ValueError as error:
            refusals.append(f"{owner}: {error}" if owner else str(error))
    if not bounds:
        raise ValueError(refusals[0])
    for refusal in refusals:
        warnings.warn(refusal, stacklevel=2)
    return bounds


def _points(curve: Series) -> list[Point]:
    return [sample.point for sample in curve.samples if sample.point]


def _identity(x: str, curve: Series) -> Any:
    """Curves that differ only in their detector share a bound."""
    if x in AXES:
        return tuple((p.system, p.channel, p.code, _offset(x, p)) for p in _points(curve)[:1])
    return frozenset((p.system, p.channel, p.code, p.snr_db) for p in _points(curve))


def _offset(x: str, point: Point) -> float:
    return point.scenario.snr_over_ebn0_db if x == "ebn0_db" else 0


def _values(chart: Chart, curve: Series, report: Callable[[float, float], None]) -> tuple[Any, Any]:
    from scipy.interpolate import PchipInterpolator

    if not (points := _points(curve)):
        raise ValueError(f"the union bound needs a system, and {curve.source.name} states none")
    if any(point.code for point in points):
        raise ValueError("the union bound is for links without a code")

    def at(cases: list[tuple[Point, float]], offset: float = 0) -> list[float]:
        known: dict[Any, float] = {}
        for done, (point, db) in enumerate(cases):
            report(done / len(cases), db)
            if (case := (point.system, db + offset, point.channel)) not in known:
                known[case] = float(union_bound(*case))
        return [known[point.system, db + offset, point.channel] for point, db in cases]

    if chart.x not in AXES:
        return curve.xs, at([(point, point.snr_db) for point in points])
    first = min(each.xs[0] for each in chart.curves)
    last = max(each.xs[-1] for each in chart.curves)
    ends = (first - 1, last + 1) if first == last else (first, last)
    count = int(np.clip(math.ceil((last - first) / _STEP_DB) + 1, *_VALUES))
    knots, span = np.linspace(*ends, count), np.linspace(*ends, 100)
    values = at([(points[0], knot) for knot in knots], _offset(chart.x, points[0]))
    return span, np.exp(PchipInterpolator(knots, np.log(np.maximum(values, 1e-300)))(span))
