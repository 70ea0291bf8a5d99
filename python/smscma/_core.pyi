# scripts/stubs writes this from gr-smscma/bindings/.
from collections.abc import Sequence

import numpy
from numpy.typing import NDArray

class BurstMap:
    def __init__(
        self,
        arg0: int,
        arg1: int,
        arg2: int,
        arg3: int,
        arg4: int,
        arg5: int,
        arg6: int,
        arg7: Sequence[int],
        arg8: Sequence[int],
        arg9: Sequence[complex],
        arg10: Sequence[int],
        arg11: Sequence[int],
        arg12: Sequence[int],
        arg13: Sequence[int],
        arg14: Sequence[int],
    ) -> None: ...

class BurstPaths:
    def __init__(
        self,
        arg0: NDArray[numpy.float64],
        arg1: NDArray[numpy.float64],
        arg2: NDArray[numpy.complex128],
    ) -> None: ...

class NotFinite(Exception):
    pass

class BudgetSpent(Exception):
    pass

class Job:
    def __init__(
        self,
        arg0: NDArray[numpy.complex64],
        arg1: NDArray[numpy.bool_],
        arg2: NDArray[numpy.complex64],
        arg3: NDArray[numpy.complex64],
        arg4: NDArray[numpy.float64],
        arg5: NDArray[numpy.float32] | None,
        arg6: bool,
        arg7: bool,
        arg8: int,
    ) -> None: ...
    @property
    def output(self) -> numpy.ndarray: ...

class NotANumber(Exception):
    pass

class BlockMatrix:
    def __init__(
        self,
        arg0: int,
        arg1: int,
        arg2: NDArray[numpy.int32],
        arg3: NDArray[numpy.int32],
        arg4: NDArray[numpy.int32],
    ) -> None: ...

class Ldpc:
    def __init__(
        self,
        arg0: BlockMatrix,
        arg1: NDArray[numpy.int32],
        arg2: NDArray[numpy.int32],
        arg3: NDArray[numpy.int32],
    ) -> None: ...
    def decode(self, arg0: int, arg1: NDArray[numpy.float32], arg2: bool, arg3: bool) -> tuple: ...
    def encode_by_steps(self, arg0: NDArray[numpy.uint8]) -> NDArray[numpy.uint8]: ...

class MatrixEncoder:
    def __init__(self, arg0: BlockMatrix, arg1: bool) -> None: ...
    def encode(self, arg0: NDArray[numpy.uint8]) -> NDArray[numpy.uint8]: ...
    @property
    def info(self) -> list[int]: ...

class Polar:
    def __init__(
        self,
        arg0: int,
        arg1: int,
        arg2: NDArray[numpy.int32],
        arg3: NDArray[numpy.uint32],
        arg4: NDArray[numpy.int32],
        arg5: NDArray[numpy.int32],
    ) -> None: ...
    def decode(self, arg0: int, arg1: NDArray[numpy.float32], arg2: bool) -> tuple: ...

def coherence(
    arg0: NDArray[numpy.complex64],
    arg1: int,
    arg2: int,
    arg3: NDArray[numpy.int32],
    arg4: NDArray[numpy.complex64],
    arg5: int,
    arg6: int,
) -> NDArray[numpy.float64]: ...
def comb_looks(
    arg0: BurstMap,
    arg1: NDArray[numpy.complex64],
    arg2: Sequence[int],
    arg3: NDArray[numpy.float64],
) -> NDArray[numpy.float64]: ...
def complex_normal(seed: int, stream: int, start: int, out: NDArray[numpy.complex64]) -> None: ...
def copy_finite(source: NDArray[numpy.complex64], out: NDArray[numpy.complex64]) -> None: ...
def cut_windows(
    arg0: NDArray[numpy.complex64],
    arg1: NDArray[numpy.complex128],
    arg2: NDArray[numpy.float64],
    arg3: float,
    arg4: Sequence[int],
    arg5: int,
) -> NDArray[numpy.complex64]: ...
def decode_convolutional(
    arg0: int, arg1: NDArray[numpy.float32], arg2: bool, arg3: bool
) -> tuple: ...
def encode_convolutional(arg0: int, arg1: NDArray[numpy.uint8]) -> NDArray[numpy.uint8]: ...
def ep(arg0: Job, arg1: int, arg2: float) -> None: ...
def estimate_gains(
    arg0: BurstMap,
    arg1: BurstPaths,
    arg2: NDArray[numpy.float64],
    arg3: Sequence[float],
    arg4: Sequence[int],
    arg5: float,
    arg6: NDArray[numpy.complex64],
) -> tuple: ...
def fcsd(arg0: Job, arg1: Sequence[int], arg2: Sequence[float], arg3: float) -> None: ...
def find_preambles(
    arg0: NDArray[numpy.complex64], arg1: Sequence[int], arg2: int, arg3: int, arg4: float
) -> list[int]: ...
def fit_dc(
    arg0: NDArray[numpy.complex64],
    arg1: NDArray[numpy.complex128],
    arg2: NDArray[numpy.float64],
    arg3: Sequence[int],
    arg4: float,
) -> NDArray[numpy.complex128]: ...
def gather_samples(arg0: BurstMap, arg1: NDArray[numpy.complex64]) -> NDArray[numpy.complex64]: ...
def interpolate(
    arg0: NDArray[numpy.complex64], arg1: NDArray[numpy.float32], arg2: int, arg3: int, arg4: int
) -> NDArray[numpy.complex64]: ...
def kbest(arg0: Job, arg1: int) -> None: ...
def measure_levels(arg0: NDArray[numpy.complex64]) -> tuple: ...
def mix_antennas(
    spatial: NDArray[numpy.complex64], h: NDArray[numpy.complex64], out: NDArray[numpy.complex64]
) -> NDArray[numpy.complex64]: ...
def ml(arg0: Job, arg1: int) -> None: ...
def mmse(arg0: Job, arg1: Sequence[complex], arg2: bool) -> None: ...
def mpa(arg0: Job, arg1: int, arg2: bool) -> None: ...
def msud(arg0: Job, arg1: int) -> None: ...
def random_words(arg0: int, arg1: int, arg2: int, arg3: int) -> NDArray[numpy.uint32]: ...
def segment_turn(
    arg0: NDArray[numpy.complex64], arg1: Sequence[int], arg2: int
) -> float | None: ...
def sud(arg0: Job) -> None: ...
def superpose(
    edges: NDArray[numpy.int32],
    x: NDArray[numpy.complex64],
    h: NDArray[numpy.complex64],
    y: NDArray[numpy.complex64],
) -> bool: ...
def superpose_messages(
    edges: NDArray[numpy.int32],
    points: NDArray[numpy.complex64],
    messages: NDArray[numpy.int32],
    h: NDArray[numpy.complex64],
    y: NDArray[numpy.complex64],
    random: tuple[int, int, int] | None,
) -> bool: ...
def target() -> str: ...
def targets() -> list[str]: ...
def track(
    map: BurstMap,
    grid: NDArray[numpy.complex64],
    gains: NDArray[numpy.complex64],
    users: Sequence[int],
    precision: float,
    spread: float,
    scale: float,
    h: NDArray[numpy.complex64],
) -> tuple: ...
def use_target(arg0: str) -> None: ...

handles_numpy_2: bool
