"""Draws docs/images/detectors.png: BER against time a symbol, on one thread. Takes two minutes."""

import sys
import time

import numpy as np
from matplotlib.axes import Axes

import smscma
from smscma.plotting import COLORS, MARKERS, new_figure, save_figure
from yardsticks import all_pairs

NAMES = {
    "kbest": "K-best",
    "ep": "EP",
    "mpa": "MPA",
    "ml": "ML",
    "fcsd": "FCSD",
    "msud": "MSUD",
    "sud": "SUD",
}
EP = ["ep:2", "ep:4", "ep:10", "ep:30"]
KBEST = ["kbest:1", "kbest:4", "kbest:16", "kbest:64", "kbest:256"]

# resources, Nr, SNR in dB, symbols, detectors
PANELS = [
    (4, 4, 6, 40_000, [*KBEST[:4], *EP, "mpa:2", "mpa:5", "ml", "fcsd", "msud", "sud"]),
    (6, 4, 8, 4000, [*KBEST, *EP, "mpa:5", "msud", "sud"]),
    (8, 8, 4, 8000, [*KBEST, *EP]),
]


def measure(
    system: smscma.System, snr_db: float, symbols: int, spelling: str
) -> tuple[float, float]:
    """µs a symbol, as the median of ten calls, and the BER. All detectors get the same symbols."""
    detector, channel = (
        smscma.make_detector(system, spelling),
        smscma.RayleighChannel(system, snr_db, seed=1),
    )
    sent = np.random.default_rng(1).integers(
        system.message_count, size=(10, symbols // 10, system.users)
    )
    times, bers = [], []
    for messages in sent:
        y, h = channel(system.transmit(messages))
        start = time.thread_time()
        decided = detector.detect(y, h, channel.noise_var)
        times.append((time.thread_time() - start) * 1e6 / len(messages))
        bers.append(np.mean(system.to_bits(decided) != system.to_bits(messages)))
    return float(np.median(times)), float(np.mean(bers))


def draw(axes: Axes, points: dict[str, tuple[float, float]]) -> None:
    for (name, label), color, marker in zip(NAMES.items(), COLORS, MARKERS, strict=False):
        own = {s.partition(":")[2]: xy for s, xy in points.items() if s.partition(":")[0] == name}
        if own:
            axes.loglog(
                *np.transpose([*own.values()]),
                color=color,
                marker=marker,
                label=label,
                markersize=5,
            )
        for option, xy in own.items():
            offset, side = ((4, 4), "left") if name == "kbest" else ((-4, -9), "right")
            axes.annotate(
                option, xy, offset, textcoords="offset points", ha=side, color=color, size=8
            )
    axes.margins(0.1)
    axes.set_xlabel("µs a symbol")


def main(path: str = "docs/images/detectors.png") -> None:
    figure, panels = new_figure(1, len(PANELS), size=(10, 4), sharey=True)
    for axes, (resources, rx, snr_db, symbols, spellings) in zip(panels, PANELS, strict=True):
        system = all_pairs(resources, rx)
        points = {spelling: measure(system, snr_db, symbols, spelling) for spelling in spellings}
        for spelling, (micros, ber) in points.items():
            print(f"{system.users} users  {spelling:10} {micros:9.1f} µs  BER {ber:.2e}")
        draw(axes, points)
        axes.set_title(
            f"{system.users} users on {resources} resources, Nr = {rx}, {snr_db} dB", size=10
        )
    panels[0].set_ylabel("BER")
    panels[-1].legend(*panels[0].get_legend_handles_labels(), frameon=False, loc="upper right")
    save_figure(figure, path)


if __name__ == "__main__":
    main(*sys.argv[1:])
