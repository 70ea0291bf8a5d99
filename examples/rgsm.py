"""SM, GSM and RGSM at 5 bits per user, under four detectors. Writes rgsm.png.

SM needs eight antennas for three antenna bits; GSM and RGSM need five, with two active.
"""

import argparse

from matplotlib.figure import Figure

import smscma
from smscma.sweep import simulate

ALPHABETS = {
    "SM, 8 antennas": smscma.rgsm(8, 1),
    "GSM, 2 of 5": smscma.rgsm(5, 2, rotation=0),
    "RGSM, 2 of 5": smscma.rgsm(5, 2),
}
DETECTORS = ("sud", "msud", "fcsd", "mpa")
LOOKS = (("o", "#0072B2"), ("s", "#E69F00"), ("^", "#009E73"))  # safe for colour blindness

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--codebook", default="qam4")
parser.add_argument("--symbols", type=int, default=2000, help="the most for one point")
args = parser.parse_args()

codebook = smscma.Codebook.named(args.codebook)
figure = Figure(figsize=(11, 3.4), layout="constrained")
panels = figure.subplots(1, len(DETECTORS), sharey=True)
for (marker, color), (name, spatial) in zip(LOOKS, ALPHABETS.items(), strict=True):
    system = smscma.System(codebook, rx_antennas=4, spatial=spatial)
    results = simulate(
        system,
        DETECTORS,
        snr_db=range(2, 31, 2),
        min_errors=1000,
        max_symbols=args.symbols,
        target_ber=10 / args.symbols,
    )
    for axes, detector in zip(panels, DETECTORS, strict=True):
        points = [point for point in results.curve(detector) if point.bit_errors]
        snrs, bers = [p.snr_db for p in points], [p.ber for p in points]
        bars = [[p.ber - p.ber_low for p in points], [p.ber_high - p.ber for p in points]]
        axes.errorbar(snrs, bers, bars, marker=marker, color=color, ms=5, mfc="none", label=name)
        axes.set(yscale="log", title=detector.upper(), xlabel="SNR (dB)")
        axes.grid(color="0.86")
        axes.spines[["top", "right"]].set_visible(False)
        print(f"{name:15} {detector:5}", *(f"{p.snr_db:g} dB: {p.ber:.1e} " for p in points[-3:]))
panels[0].set_ylabel("Bit error rate")
panels[0].legend(loc="lower left", fontsize="small")
figure.savefig("rgsm.png", dpi=100)
