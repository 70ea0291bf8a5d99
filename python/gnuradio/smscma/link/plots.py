"""Draws the BER curves that a flowgraph has counted."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smscma.plotting import COLORS, MARKERS, literal

from .rates import upper_bound


def draw_curves(
    axes: Any,
    labels: Sequence[str],
    snrs_db: NDArray[Any],
    errors: NDArray[Any],
    bits: NDArray[Any],
    symbol_bits: int,
) -> None:
    """Replaces the lines of `axes` by those of `errors` and `bits`, each [SNRs, labels]."""
    for line in list(axes.lines):
        line.remove()
    styles = zip(itertools.cycle(COLORS), itertools.cycle(MARKERS))
    hollow = {"linestyle": "", "marker": "v", "markerfacecolor": "none"}
    least = 1e-3
    for label, wrong, total, (color, marker) in zip(labels, errors.T, bits.T, styles, strict=False):
        seen = wrong > 0
        ber = np.where(seen, wrong / total, np.nan)
        bounds = [upper_bound(count // symbol_bits) for count in total[~seen]]
        axes.plot(snrs_db, ber, color=color, marker=marker, label=literal(label))
        axes.plot(snrs_db[~seen], bounds, color=color, **hollow)
        least = min([least, *ber[seen], *bounds])
    if not errors.all():
        axes.plot([], [], color="0.3", label="no errors: 95% upper bound", **hollow)
    axes.set(ylim=(least / 3, 1), yscale="log", xlabel="SNR (dB)", ylabel="BER")
    axes.legend(loc="lower left")
