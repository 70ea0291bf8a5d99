"""The arrays in a NumPy or MATLAB file. Contents tell the format, whatever the name."""

import stat
from pathlib import Path

from . import matlab, numpy_files
from .variables import ArrayLimits, Variables


def read_arrays(path: Path, limits: ArrayLimits) -> Variables | None:
    """None for a file of another kind. The one array of a .npy file is named "array"."""
    if not stat.S_ISREG(path.stat().st_mode):
        raise ValueError("this is not a regular file")
    with path.open("rb") as file:
        head = file.read(128)
    for binary in (numpy_files, matlab):
        if binary.recognises(head):
            return binary.read(path, limits)
    return None
