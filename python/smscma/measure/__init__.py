"""Sums that merge, rates as ratios of them, and their confidence intervals."""

from .counts import Counts, Rate, Spread
from .interval import interval, no_error_bound

__all__ = ["Counts", "Rate", "Spread", "interval", "no_error_bound"]
