"""The arrays in a NumPy or MATLAB file. Contents tell the format, whatever the name."""

import re
import stat
from pathlib import Path

from . import matlab, numpy_files
from .variables import ArrayLimits, Variables

# A zip archive that starts with data.pkl, or the older pickle that starts with a magic number.
_PYTORCH = re.compile(rb"PK\x03\x04.{26}[^\0]*/data\.pkl|\x80.{1,11}\x8a\x0a\x6c\xfc\x9c\x46", re.S)
_PICKLE = re.compile(rb"\x80[\x02-\x05]")


def read_arrays(path: Path, limits: ArrayLimits) -> Variables | None:
    """The file's variables, or None for another kind of file. A .npy file's is called "array"."""
    if not stat.S_ISREG(path.stat().st_mode):
        raise ValueError("this is not a regular file")
    with path.open("rb") as file:
        head = file.read(512)
    if _PYTORCH.match(head):
        raise ValueError(
            "this is a PyTorch file, and reading its pickle could run code: save the array with "
            "numpy.save('array.npy', tensor.detach().cpu().numpy())"
        )
    if _PICKLE.match(head):
        raise ValueError("this is a pickle, which could run code: save the array with numpy.save")
    for binary in (numpy_files, matlab):
        if binary.recognises(head[:128]):
            return binary.read(path, limits)
    return None
