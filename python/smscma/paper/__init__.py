"""The result figures of Al-Nahhal, Dobre and Ikki, measured afresh."""

from ..files import make_folder
from .ber import ber_figures
from .complexity import complexity_figures
from .misses import misses_figures
from .settings import FULL, QUICK, Progress, Reproduction

__all__ = ["FULL", "QUICK", "Reproduction", "reproduce"]


def reproduce(run: Reproduction, progress: Progress) -> list[dict[str, object]]:
    """Writes every figure, and returns the SNRs at which the BER curves reach their target."""
    make_folder(run.folder)
    crossings = ber_figures(run, lambda share, text: progress(0.85 * share, text))
    misses_figures(run, lambda share, text: progress(0.85 + 0.1 * share, text))
    progress(0.95, "timing the detectors")
    complexity_figures(run)
    return crossings
