"""What can be said of a system and its detectors besides a BER sweep."""

from .bound import union_bound
from .complexity import operation_counts
from .distances import superposed_distance, user_distances
from .radius import fcsd_radii, radius_for, within_radius
from .survivors import misses, tune

__all__ = [
    "fcsd_radii",
    "misses",
    "operation_counts",
    "radius_for",
    "superposed_distance",
    "tune",
    "union_bound",
    "user_distances",
    "within_radius",
]
