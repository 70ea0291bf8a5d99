"""The SNR at which a curve falls to a rate."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ... import checks
from .chart import Chart, Series
from .sample import AXES


class Crossing(NamedTuple):
    curve: str
    db: float | None  # on the figure's axis; None if the curve does not cross the rate
    gap_db: float | None  # to the first curve: more is worse
    remark: str


def crossing(snrs: Sequence[float], rates: Sequence[float], target: float) -> float | None:
    """Where positive rates first fall to `target`, along a straight line in their logarithm."""
    for (snr, rate), (next_snr, next_rate) in pairwise(zip(snrs, rates, strict=True)):
        if rate > target >= next_rate:
            return snr + (next_snr - snr) * math.log(rate / target) / math.log(rate / next_rate)
        if rate == target:
            return snr
    return snrs[0] if list(rates) == [target] else None


def checked_rate(chart: Chart, rate: float) -> float:
    if chart.x not in AXES:
        raise ValueError(f"the SNR at a rate needs snr_db or ebn0_db as x, got {chart.x}")
    if chart.y.startswith("gmi"):
        raise ValueError(f"the SNR at a rate needs an error rate as y, and {chart.y} rises with it")
    if not 0 < checks.real("the rate", rate, -math.inf, math.inf) < 1:
        raise ValueError(f"the rate must lie between 0 and 1, such as 1e-4, got {rate}")
    return float(rate)


def crossings(chart: Chart, rate: float) -> list[Crossing]:
    found = [_crossing(curve, chart.y, checked_rate(chart, rate)) for curve in chart.curves]
    first = found[0][0]
    return [
        Crossing(name, db, None if db is None or first is None else db - first, remark)
        for name, (db, remark) in zip(chart.names(), found, strict=True)
    ]


def _crossing(curve: Series, y: str, target: float) -> tuple[float | None, str]:
    """A point without errors counts at its upper bound, so that no gain is claimed unseen."""
    counted, bounds = curve.column(y), curve.column(f"{y}_high")
    known = [(x, r or high, r) for x, r, high in zip(curve.xs, counted, bounds, strict=True)]
    snrs, rates = [x for x, r, _ in known if r], [r for _, r, _ in known if r]
    clean = [x for x, _, rate in known if not rate]
    if (db := crossing(snrs, rates, target)) is not None:
        at_bound = min(x for x in snrs if x >= db - 1e-9) in clean
        return db, "at most: the next point has no errors" if at_bound else ""
    if rates and rates[0] < target:
        return None, f"is already below it at {snrs[0]:g} dB"
    if clean:
        return None, f"does not reach it measurably: no errors at {clean[0]:g} dB"
    return None, f"does not reach it: {min(rates):.2e} at {snrs[rates.index(min(rates))]:g} dB"
