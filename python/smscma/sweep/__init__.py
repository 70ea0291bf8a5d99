"""Rates against SNR and other settings, on this machine's cores or a Dask cluster."""

from .front.calls import run_experiment, simulate
from .front.figures import plot_results, snr_at
from .front.point import Point
from .front.results import Results, load_results, save_results

__all__ = [
    "Point",
    "Results",
    "load_results",
    "plot_results",
    "run_experiment",
    "save_results",
    "simulate",
    "snr_at",
]
