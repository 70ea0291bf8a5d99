"""MATLAB files. SciPy and HDF5 can crash or hang on a damaged one, so a child process reads it."""

import importlib.util
import io
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from .variables import ArrayLimits, TooLarge, Variables

_HDF5 = b"\x89HDF\r\n\x1a\n"
_V5_ENDS, _V73_ENDS = (b"\x00\x01IM", b"\x01\x00MI"), (b"\x00\x02IM", b"\x02\x00MI")
_WAIT_SECONDS = 60  # the child limits its own processor time far below this


def recognises(head: bytes) -> bool:
    return _is_hdf5(head) or head[124:] in _V5_ENDS


def _is_hdf5(head: bytes) -> bool:
    return head[124:] in _V73_ENDS or head.startswith(_HDF5)


def read(path: Path, limits: ArrayLimits) -> Variables:
    with path.open("rb") as file:
        hdf5 = _is_hdf5(file.read(128))
        if hdf5:
            need_h5py()
        file.seek(0)
        output = io.BytesIO(_run_reader(file, "hdf5" if hdf5 else "v5", limits))
    notes = json.loads(output.readline())
    return {name: _variable(note, output) for name, note in notes.items()}


def _variable(note: Any, output: io.BytesIO) -> Any:
    if isinstance(note, dict):
        return TooLarge.of(**note)
    if isinstance(note, str):
        return note
    array = np.load(output, allow_pickle=False)
    if note is None:
        return array
    from scipy.sparse import coo_matrix

    return coo_matrix((array[2], tuple(array[:2].real.astype(np.int64))), shape=tuple(note))


def _run_reader(file: io.BufferedReader, kind: str, limits: ArrayLimits) -> bytes:
    script = Path(__file__).with_name("matlab_reader.py")
    search_path = os.pathsep.join(filter(None, map(str, sys.path)))
    try:
        child = subprocess.run(
            [sys.executable, str(script), kind, *(str(int(limit)) for limit in limits)],
            stdin=file,
            capture_output=True,
            env={**os.environ, "PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"},
            timeout=_WAIT_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise ValueError(f"reading it as a MATLAB file took over {_WAIT_SECONDS} s") from None
    if child.returncode:
        lines = child.stderr.decode(errors="replace").strip().splitlines()
        crashed = child.returncode < 0 or not lines
        cause = "it is damaged, so the reader crashed or hung" if crashed else lines[-1][:200]
        raise ValueError(f"cannot read it as a MATLAB file: {cause}")
    return child.stdout


def need_h5py() -> None:
    if importlib.util.find_spec("h5py") is None:
        raise ImportError(
            "MATLAB v7.3 files need h5py: install the extra, pip install 'gr-smscma[hdf5]'"
        )
