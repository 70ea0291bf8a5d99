"""Error rates against SNR, on this machine's cores or a Dask cluster."""

from .plot import plot_results
from .results import Point, Results
from .run import simulate
from .storage import load_results, save_results

__all__ = ["Point", "Results", "load_results", "plot_results", "save_results", "simulate"]
