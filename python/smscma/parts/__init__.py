"""Users' own detectors, channels, codes and experiments: naming, loading and recognising them."""

from .data import DataFile
from .digest import comparable, is_live, unseen_changes
from .loading import Part, live_name, load_part
from .options import names_class

__all__ = [
    "DataFile",
    "Part",
    "comparable",
    "is_live",
    "live_name",
    "load_part",
    "names_class",
    "unseen_changes",
]
