"""BER against SNR, a panel for each number of receive antennas."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..analysis import union_bound
from ..files import write_csv
from ..model import Codebook, System
from ..plotting import new_figure
from ..plotting.curves import Curve, draw_bound, draw_curve
from ..sweep import Results, simulate, snr_at
from .settings import (
    DETECTORS,
    FIRST_SNR,
    RX_ANTENNAS,
    Progress,
    Reproduction,
    add_legend,
    paper_system,
)

_LAST_SNR = 60  # a curve that is still above its target here has an error floor

# Name, codebook, rate, Nr and detectors. The paper gives no codebook, and SUD's loss depends on it,
# so the last figure repeats the panels for which the paper states that loss.
_FIGURES = (
    ("3bpcu", "qam2", 3, RX_ANTENNAS, DETECTORS[3]),
    ("4bpcu", "qam4", 4, RX_ANTENNAS, DETECTORS[4]),
    ("4bpcu-standard", "standard", 4, (6, 10), ("sud", "msud:4", "mpa:5")),
)

# These curves coincide, so each must leave the others visible.
_LOOKS: dict[str, dict[str, Any]] = {
    "mpa:5": {"marker": "o", "markersize": 10, "linewidth": 2.6},
    "ml": {"marker": "s", "markersize": 5.5},
    "fcsd:35,70,50": {"marker": "x", "markersize": 4, "linestyle": (0, (2, 4))},
    "fcsd:110,320,300": {"marker": "x", "markersize": 4, "linestyle": (0, (2, 4))},
}


def ber_figures(run: Reproduction, progress: Progress) -> list[dict[str, object]]:
    crossings: list[dict[str, object]] = []
    done, total = 0, sum(len(antennas) for *_, antennas, _ in _FIGURES)

    def report(share: float, text: str) -> None:
        progress((done + share) / total, f"{name}, Nr = {rx}: {text}")

    for name, codebook, rate, antennas, detectors in _FIGURES:
        rows = len(antennas) // 2
        figure, panels = new_figure(rows, 2, (10, 0.8 + 3.5 * rows), sharey=True)
        for rx, axes in zip(antennas, panels, strict=True):
            system = paper_system(rate, rx, Codebook.named(codebook))
            results = _sweep(run, system, detectors, f"ber-{name}-nr{rx}.csv", report)
            lines = _draw(axes, results, run.effort.target_ber)
            crossings += [
                {"codebook": codebook, "bpcu": rate, "rx_antennas": rx, **row}
                for row in _crossings(results, run.effort.target_ber)
            ]
            done += 1
        figure.suptitle(f"{rate} bpcu: Nt = 4, codebook {codebook}")
        add_legend(figure, lines)
        run.save(figure, f"ber-{name}")
    write_csv(run.folder / "snr-at-target.csv", crossings)
    return crossings


def _sweep(
    run: Reproduction, system: System, detectors: Sequence[str], file: str, progress: Progress
) -> Results:
    effort = run.effort
    first = FIRST_SNR[system.bits_per_user][system.rx_antennas]
    return simulate(
        system,
        detectors,
        range(first, _LAST_SNR + 1, effort.snr_step),
        min_errors=effort.min_errors,
        max_symbols=effort.max_symbols,
        target_ber=effort.target_ber,
        seed=run.seed,
        workers=run.workers,
        scheduler=run.scheduler,
        out=run.folder / file,
        overwrite=run.overwrite,
        progress=progress,
    )


def _draw(axes: Any, results: Results, target: float) -> list[Any]:
    axes.set(yscale="log", title=f"Nr = {results.system.rx_antennas}", xlabel="SNR (dB)")
    if axes.get_subplotspec().is_first_col():
        axes.set_ylabel("Bit error rate")
    styles = DETECTORS[results.system.bits_per_user]
    lines, ends = [], []
    for detector in results.detectors:
        points = results.curve(detector)
        values = ([getattr(p, n) for p in points] for n in ("snr_db", "ber", "ber_low", "ber_high"))
        lines.append(draw_curve(axes, Curve(detector, *values), styles.index(detector)))
        lines[-1].set(**_LOOKS.get(detector, {}))
        if points[-1].ber < target:
            ends.append(points[-1].snr_db)
    span = np.linspace(results.points[0].snr_db, max(ends, default=_LAST_SNR), 30)
    axes.set(xlim=(span[0] - 0.5, span[-1] + 0.5), ylim=(target / 4, 0.5))
    axes.xaxis.get_major_locator().set_params(integer=True)
    return [*lines, draw_bound(axes, span, union_bound(results.system, span), "union bound on ML")]


def _crossings(results: Results, target: float) -> list[dict[str, object]]:
    snrs = {found.curve: found.db for found in snr_at(results, target, names=results.detectors)}
    mpa = snrs["mpa:5"]
    return [
        {
            "detector": detector,
            "target_ber": target,
            "snr_db": None if snr is None else round(snr, 2),
            "loss_to_mpa_db": None if snr is None or mpa is None else round(snr - mpa, 2),
            "last_ber": results.curve(detector)[-1].ber,
        }
        for detector, snr in snrs.items()
    ]
