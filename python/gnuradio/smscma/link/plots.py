"""Draws the BER curves that a flowgraph has counted."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smscma.measure import no_error_bound
from smscma.plotting.curves import Curve, arrow_key, draw_curve


def draw_curves(
    axes: Any,
    labels: Sequence[str],
    snrs_db: NDArray[Any],
    errors: NDArray[Any],
    bits: NDArray[Any],
    symbol_bits: int,
) -> None:
    """Replaces the lines of `axes` by those of `errors` and `bits`, each [SNRs, labels]."""
    for drawn in [*axes.lines, *axes.collections]:
        drawn.remove()
    axes.set(yscale="log", xlabel="SNR (dB)", ylabel="BER")
    lines, least = [], 1e-3
    for style, (label, wrong, total) in enumerate(zip(labels, errors.T, bits.T, strict=True)):
        ber, bounds = wrong / total, np.array([no_error_bound(n // symbol_bits) for n in total])
        curve = Curve(label, list(snrs_db), ber, [np.nan] * len(ber), list(bounds))
        lines.append(draw_curve(axes, curve, style))
        least = min([least, *np.where(wrong, ber, bounds)])
    axes.set_ylim(least / 3, 1)
    axes.legend(handles=lines if errors.all() else [*lines, arrow_key()], loc="lower left")
