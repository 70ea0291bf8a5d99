"""The union bounds that belong to a figure's curves."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .chart import Chart, Series
from .naming import curve_names
from .sources import AXES, Sample

Progress = Callable[[float, str], None]

# One value of the bound can take a minute, so a smooth curve joins values this far apart.
_STEP_DB = 2
_VALUES = (4, 25)  # at least, at most
_NAME = "union bound on ML"


class Bound(NamedTuple):
    """A union bound, ready to draw."""

    name: str
    curve: int  # the first curve that it belongs to
    xs: Any
    values: Any


def union_bounds(chart: Chart, progress: Progress) -> list[Bound]:
    """One bound for each system and channel.

    A curve that has none draws a warning. It is an error if no curve has one.
    """
    if chart.y != "ber":
        raise ValueError(f"the union bound is on ber, so it cannot be drawn with {chart.y}")
    firsts: dict[Any, int] = {}
    for place, curve in enumerate(chart.curves):
        firsts.setdefault(_identity(chart.x, curve), place)
    traits = [chart.curves[place].traits for place in firsts.values()]
    owners = curve_names([replace(t, values={**t.values, "detector": ""}) for t in traits])
    bounds, refusals = [], []
    for done, (place, owner) in enumerate(zip(firsts.values(), owners, strict=True)):
        prefix = f"{owner}: " if len(firsts) > 1 else ""

        def report(share: float, db: float, done: int = done, prefix: str = prefix) -> None:
            progress((done + share) / len(firsts), f"{prefix}{_NAME} at {db:.3g} dB")

        try:
            xs, values = _values(chart, chart.curves[place], report)
            bounds.append(Bound(prefix + _NAME, place, xs, values))
        except ValueError as error:
            refusals.append(f"{prefix}{error}")
    if not bounds:
        raise ValueError(refusals[0])
    for refusal in refusals:
        warnings.warn(refusal, stacklevel=2)
    return bounds


def _identity(x: str, curve: Series) -> Any:
    """A key that is equal for curves that share a bound, as the detectors of one system do."""
    first = curve.samples[0]
    if first.bound is None:
        return None
    if x in AXES:
        return first.bound, _offset_db(x, first)
    return frozenset((sample.bound, sample.values["snr_db"]) for sample in curve.samples)


def _offset_db(x: str, sample: Sample) -> float:
    """The SNR less the value on the axis x."""
    return round(sample.values["snr_db"] - sample.values[x], 7)


def _values(chart: Chart, curve: Series, report: Callable[[float, float], None]) -> tuple[Any, Any]:
    from scipy.interpolate import PchipInterpolator

    def at(cases: list[tuple[Sample, float]], offset: float = 0) -> list[float]:
        known: dict[Any, float] = {}
        for done, (sample, db) in enumerate(cases):
            if sample.bound is None:
                name = curve.traits.values["source"]
                raise ValueError(f"the union bound needs a system, and {name} states none")
            report(done / len(cases), db)
            if (sample.bound, db) not in known:
                known[sample.bound, db] = sample.bound(db + offset)
        return [known[sample.bound, db] for sample, db in cases]

    if chart.x not in AXES:
        return curve.xs, at([(sample, sample.values["snr_db"]) for sample in curve.samples])
    first = min(each.xs[0] for each in chart.curves)
    last = max(each.xs[-1] for each in chart.curves)
    ends = (first - 1, last + 1) if first == last else (first, last)
    count = int(np.clip(math.ceil((last - first) / _STEP_DB) + 1, *_VALUES))
    knots, span = np.linspace(*ends, count), np.linspace(*ends, 100)
    sample = curve.samples[0]
    offset = _offset_db(chart.x, sample) if sample.bound else 0
    values = at([(sample, knot) for knot in knots], offset)
    return span, np.exp(PchipInterpolator(knots, np.log(np.maximum(values, 1e-300)))(span))
