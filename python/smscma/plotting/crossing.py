"""The SNR at which a curve falls to a rate."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from .. import checks
from .chart import Chart, Series
from .sources import AXES


class Crossing(NamedTuple):
    """Where one curve falls to a rate."""

    curve: str
    db: float | None  # on the figure's axis; None if the curve does not cross the rate
    gap_db: float | None  # to the first curve: more is worse
    remark: str


def checked_rate(chart: Chart, rate: float) -> float:
    """`rate` as a float, if the chart's curves can fall to it."""
    if chart.x not in AXES:
        raise ValueError(f"the SNR at a rate needs snr_db or ebn0_db as x, got {chart.x}")
    if chart.rises:
        raise ValueError(f"the SNR at a rate needs an error rate as y, and {chart.y} rises with it")
    if not 0 < checks.real("the rate", rate) < (math.inf if chart.is_linear else 1):
        raise ValueError(f"the rate must lie between 0 and 1, such as 1e-4, got {rate}")
    return float(rate)


def crossings(chart: Chart, rate: float) -> list[Crossing]:
    """Where each curve of the chart first falls to `rate`."""
    found = [_crossing(curve, checked_rate(chart, rate)) for curve in chart.curves]
    first = found[0][0]
    return [
        Crossing(name, db, None if db is None or first is None else db - first, remark)
        for name, (db, remark) in zip(chart.names, found, strict=True)
    ]


def _crossing(curve: Series, target: float) -> tuple[float | None, str]:
    """A point without errors counts at its upper bound, so that no gain is claimed unseen."""
    points = list(zip(curve.xs, curve.values(), curve.values("_high"), strict=True))
    known = [(snr, rate or high) for snr, rate, high in points if (rate or high) > 0]
    clean = [snr for snr, rate, _ in points if not rate]
    if (db := _interpolated(known, target)) is not None:
        at_bound = min(snr for snr, _ in known if snr >= db - 1e-9) in clean
        return db, "at most: the next point has no errors" if at_bound else ""
    if known and known[0][1] < target:
        return None, f"is already below it at {known[0][0]:g} dB"
    if clean:
        return None, f"does not reach it measurably: no errors at {clean[0]:g} dB"
    snr, least, _ = min(points, key=lambda point: point[1])
    return None, f"does not reach it: {least:.2e} at {snr:g} dB"


def _interpolated(points: Sequence[tuple[float, float]], target: float) -> float | None:
    """Where positive rates first fall to `target`, along a straight line in their logarithm."""
    for (snr, rate), (next_snr, next_rate) in pairwise(points):
        if rate > target >= next_rate:
            return snr + (next_snr - snr) * math.log(rate / target) / math.log(rate / next_rate)
        if rate == target:
            return snr
    return points[0][0] if [rate for _, rate in points] == [target] else None
