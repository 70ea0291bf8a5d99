"""What can be said of a system and its detectors besides a BER sweep."""

from .bound import union_bound
from .complexity import operation_counts
from .distances import superposed_distance, user_distances
from .peaks import papr
from .radius import fcsd_radii, radius_for, within_radius
from .survivors import misses, tune
from .transfer import ExitChart, exit_chart

__all__ = [
    "ExitChart",
    "exit_chart",
    "fcsd_radii",
    "misses",
    "operation_counts",
    "papr",
    "radius_for",
    "superposed_distance",
    "tune",
    "union_bound",
    "user_distances",
    "within_radius",
]
