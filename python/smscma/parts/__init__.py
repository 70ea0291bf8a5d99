"""Users' own detectors, channels, codes and experiments: naming, loading and recognising them."""

from .data import DataFile
from .digest import comparable, unseen_changes
from .loading import Part, live_name, load_part
from .spelling import names_class

__all__ = [
    "DataFile",
    "Part",
    "comparable",
    "live_name",
    "load_part",
    "names_class",
    "unseen_changes",
]
