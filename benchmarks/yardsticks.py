"""What the detectors are measured against: plain C++, and the machine's multiply-add limit."""

import ctypes
import functools
import itertools
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import smscma

_KINDS = ("sud", "msud", "fcsd", "mpa")
_VECTOR_BYTES = {"avx512": 64, "avx2": 32, "scalar": 4}


@functools.cache
def _compiled(name: str, *flags: str) -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        built = Path(folder, "yardstick.so")
        tuning = ["-std=c++17", "-O3", "-march=native", "-shared", "-fPIC", *flags]
        source = Path(__file__).with_name(name)
        subprocess.run([os.environ.get("CXX", "c++"), *tuning, source, "-o", built], check=True)
        return ctypes.CDLL(str(built))


def plain_detector(system: smscma.System, spelling: str) -> Callable[..., np.ndarray]:
    """`detect(y, h, noise_var)` by plain.cc."""
    library = _compiled("plain.cc", "-fcx-limited-range")
    kind, _, text = spelling.partition(":")
    options = np.array(text.split(",") if text else [0]).astype(np.intc)
    codebook = system.codebook.array.astype(np.complex64)
    sizes = np.array([*codebook.shape, system.tx_antennas, system.rx_antennas], np.intc)

    def detect(y: np.ndarray, h: np.ndarray, noise_var: float) -> np.ndarray:
        messages = np.empty((len(y), system.users), np.uint8)
        library.detect(
            *(_KINDS.index(kind), sizes.ctypes, codebook.ctypes, options.ctypes),
            *(ctypes.c_float(noise_var), y.ctypes, h.ctypes, ctypes.c_long(len(y))),
            messages.ctypes,
        )
        return messages

    return detect


def all_pairs(resources: int, rx: int) -> smscma.System:
    """A user on every pair of resources, who repeats QPSK on both, from one of four antennas."""
    pairs = itertools.combinations(range(resources), 2)
    graph = np.array([[r in pair for r in range(resources)] for pair in pairs])
    qpsk = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / 2
    return smscma.System(smscma.Codebook(graph[:, :, None] * qpsk), 4, rx)


def multiply_adds_per_second() -> float:
    """On one core, with vectors as wide as the SIMD target in use."""
    width = _VECTOR_BYTES.get(smscma.simd_target(), 16)
    run = _compiled("peak.cc", f"-DVECTOR_BYTES={width}", "-ffp-contract=fast").multiply_add
    run.restype = ctypes.c_double
    call = functools.partial(run, ctypes.c_long(10**7), ctypes.c_float(0.5))
    return call() / best_times(call)[0]


def best_times(
    *calls: Callable[[], object], rounds: int = 5, clock: Callable[[], float] = time.thread_time
) -> list[float]:
    """Each call's least processor time. They take turns, so all meet the same conditions."""

    def seconds(call: Callable[[], object]) -> float:
        start = clock()
        call()
        return clock() - start

    return np.min([[seconds(call) for call in calls] for _ in range(rounds)], axis=0).tolist()
