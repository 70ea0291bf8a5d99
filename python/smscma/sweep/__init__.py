"""Error rates against SNR and other settings, on this machine's cores or a Dask cluster."""

from .figures import plot_results, snr_at
from .point import Point
from .results import Results, load_results, save_results
from .run import simulate

__all__ = ["Point", "Results", "load_results", "plot_results", "save_results", "simulate", "snr_at"]
