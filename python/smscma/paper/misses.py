"""The number of misses: the users per symbol on whom FCSD and MPA differ."""

from concurrent.futures import ThreadPoolExecutor

from .. import analysis
from ..files import write_csv
from ..limits import usable_cores
from ..plotting import new_figure
from ..plotting.curves import Curve, draw_curve
from .settings import (
    FIRST_SNR,
    RATES,
    RX_ANTENNAS,
    Progress,
    Reproduction,
    add_legend,
    paper_system,
)

_SNR_SPAN = 6  # dB; beyond it there are too few misses to count

# A baseline, the value to which levels are raised, and the paper's final choice. At 4 bpcu its
# text gives no raised value, so ours has the ratio that it uses at 3.
_STUDIES = {3: (15, 50, (35, 70, 50)), 4: (30, 100, (110, 320, 300))}
_RAISED_LEVELS = ((), (0,), (1,), (0, 1), (1, 2))


def misses_figures(run: Reproduction, progress: Progress) -> None:
    for done, rate in enumerate(RATES):
        rows: list[dict[str, object]] = []
        figure, panels = new_figure(2, 2, (10, 7.8), sharey=True)
        for place, (rx, axes) in enumerate(zip(RX_ANTENNAS, panels, strict=True)):
            progress((done + place / len(panels)) / len(RATES), f"misses at {rate} bpcu, Nr = {rx}")
            curves = _measure(run, rate, rx)
            axes.set(yscale="log", title=f"Nr = {rx}", xlabel="SNR (dB)")
            axes.set_ylabel("" if place % 2 else "Misses per symbol")
            lines = [draw_curve(axes, curve, style) for style, curve in enumerate(curves)]
            shared = {"rx_antennas": rx, "symbols": run.effort.miss_symbols, "seed": run.seed}
            rows += [
                {"detector": curve.label, "snr_db": snr, "misses": misses, **shared}
                for curve in curves
                for snr, misses in zip(curve.x, curve.y, strict=True)
            ]
        figure.suptitle(f"{rate} bpcu: users on whom FCSD and MPA differ")
        add_legend(figure, lines)
        write_csv(run.folder / f"misses-{rate}bpcu.csv", rows)
        run.save(figure, f"misses-{rate}bpcu")


def _measure(run: Reproduction, rate: int, rx: int) -> list[Curve]:
    baseline, raised, chosen = _STUDIES[rate]
    tried = [[raised if i in levels else baseline for i in range(3)] for levels in _RAISED_LEVELS]
    detectors = [f"fcsd:{','.join(map(str, survivors))}" for survivors in (*tried, chosen)]
    system, first = paper_system(rate, rx), FIRST_SNR[rate][rx]
    snrs = range(first, first + _SNR_SPAN + 1, run.effort.snr_step)

    def at(snr_db: float) -> list[float]:
        return analysis.misses(
            system, detectors, snr_db, run.effort.miss_symbols, run.seed
        ).tolist()

    with ThreadPoolExecutor(run.workers or usable_cores()) as threads:
        columns = zip(*threads.map(at, snrs), strict=True)
        return [Curve(name, snrs, misses) for name, misses in zip(detectors, columns, strict=True)]
