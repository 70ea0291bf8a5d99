"""Real additions and multiplications by the paper's formulas, beside our measured time."""

import statistics
import time
from typing import Any

import numpy as np
from matplotlib.ticker import LogLocator, NullFormatter

from ..analysis import operation_counts
from ..detectors import ML, Detector, make_detector
from ..files import write_csv
from ..link.traffic import Traffic
from ..plotting import new_figure
from ..plotting.curves import Curve, draw_curve
from ..simd import simd_target
from .settings import (
    DETECTORS,
    FIRST_SNR,
    RATES,
    RX_ANTENNAS,
    Reproduction,
    add_legend,
    paper_system,
)

# FCSD and ML are quicker at a higher SNR. This far above FIRST_SNR, MPA's BER is about 1e-3.
_TIMED_ABOVE_DB = 6
_PANELS = {
    "additions": "Real additions (paper's formula)",
    "multiplications": "Real multiplications (paper's formula)",
    "microseconds": "Our time (µs, one core)",
}


def complexity_figures(run: Reproduction) -> None:
    for rate in RATES:
        rows = [_row(run, rate, rx, name) for name in DETECTORS[rate] for rx in RX_ANTENNAS]
        write_csv(run.folder / f"complexity-{rate}bpcu.csv", rows)
        figure, panels = new_figure(1, 3, (11, 4.8))
        for axes, (column, title) in zip(panels, _PANELS.items(), strict=True):
            axes.set(yscale="log", title=title, xlabel="Receive antennas", xticks=RX_ANTENNAS)
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter("{x:,.10g}")
            axes.yaxis.set_minor_formatter(NullFormatter())
            lines = []
            for style, name in enumerate(DETECTORS[rate]):
                values = [row[column] or np.nan for row in rows if row["detector"] == name]
                lines.append(draw_curve(axes, Curve(name, RX_ANTENNAS, values), style))
        figure.suptitle(f"{rate} bpcu: the cost of one symbol")
        add_legend(figure, lines)
        run.save(figure, f"complexity-{rate}bpcu")


def _row(run: Reproduction, rate: int, rx: int, spelling: str) -> dict[str, Any]:
    detector = make_detector(paper_system(rate, rx), spelling)
    counts = (None, None) if isinstance(detector, ML) else operation_counts(detector)
    snr_db = FIRST_SNR[rate][rx] + _TIMED_ABOVE_DB
    return {
        "detector": spelling,
        "rx_antennas": rx,
        "additions": counts[0],
        "multiplications": counts[1],
        "microseconds": round(1e6 * _seconds_per_symbol(run, detector, snr_db), 3),
        "snr_db": snr_db,
        "simd": simd_target(),
    }


def _seconds_per_symbol(run: Reproduction, detector: Detector, snr_db: float) -> float:
    """The median of the batches' processor times, which other programs hardly disturb."""
    traffic, times = Traffic.rayleigh(detector.system, run.seed), []
    for draw in traffic.draws(snr_db, traffic.batches(run.effort.timed_symbols)):
        began = time.thread_time()
        detector.detect(draw.y, draw.h, draw.noise_var)
        times.append((time.thread_time() - began) / len(draw.y))
    return statistics.median(times)
