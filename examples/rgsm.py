"""SM, GSM and RGSM at 5 bits per user, under four detectors. Writes rgsm.png.

SM needs eight antennas for three antenna bits; GSM and RGSM need five, with two active.
"""

import argparse

import smscma
from smscma.plotting import new_figure, save_figure
from smscma.plotting.curves import Curve, draw_curve
from smscma.sweep import simulate

ALPHABETS = {
    "SM, 8 antennas": smscma.rgsm(8, 1),
    "GSM, 2 of 5": smscma.rgsm(5, 2, rotation=0),
    "RGSM, 2 of 5": smscma.rgsm(5, 2),
}
DETECTORS = ("sud", "msud", "fcsd", "mpa")

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--codebook", default="qam4")
parser.add_argument("--symbols", type=int, default=2000, help="the most for one point")
args = parser.parse_args()

codebook = smscma.Codebook.named(args.codebook)
figure, panels = new_figure(1, len(DETECTORS), size=(11, 3.4), sharey=True)
for style, (name, spatial) in enumerate(ALPHABETS.items()):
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
        rows = [(p.snr_db, p.ber, p.ber_low, p.ber_high) for p in results.curve(detector)]
        axes.set(yscale="log", title=detector.upper(), xlabel="SNR (dB)")
        draw_curve(axes, Curve(name, *zip(*rows, strict=True)), style)
        print(f"{name:15} {detector:5}", *(f"{snr:g} dB: {ber:.1e} " for snr, ber, *_ in rows[-3:]))
panels[0].set_ylabel("Bit error rate")
panels[0].legend(loc="lower left", fontsize="small")
save_figure(figure, "rgsm.png", dpi=100)
