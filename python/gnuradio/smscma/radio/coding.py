"""Puts a stock gr-fec code on each packet."""

import ctypes
import threading
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from smscma import System
from smscma.burst import BurstLink

from ..fec import Code

_BYTES_PER_UNIT = 48  # as gr-fec's own wrappers feed a decoder that takes bytes
_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, *[ctypes.c_void_p] * 3)(
    ("PyCapsule_New", ctypes.pythonapi)
)


def burst_link(
    system: System,
    payload_bytes: int = 200,
    code: Code | None = None,
    cyclic_prefix: int = 16,
    fft_size: int | None = None,
) -> BurstLink:
    """A `BurstLink` whose `code` may be a `ConvolutionalCode` or an `LdpcCode`."""
    wrapped = None if code is None else _PacketCode(code)
    return BurstLink(
        system, payload_bytes, fft_size=fft_size, cyclic_prefix=cyclic_prefix, code=wrapped
    )


class _PacketCode:
    """Cuts a frame into the code's blocks, the last padded with zeros.

    It calls gr-fec's coder objects as gr-fec's blocks do. A packet then crosses no message queue
    on its way, and none is left behind in one when a stream ends.
    """

    def __init__(self, code: Code) -> None:
        if not isinstance(code, Code):
            raise ValueError(f"code must be a ConvolutionalCode, an LdpcCode or None, got {code!r}")
        self._code, self._lock = code, threading.Lock()  # all of a link's blocks share it
        self._encoder, self._decoder = code.make_encoder(), code.make_decoder()

    def coded_bits(self, bits: int) -> int:
        return -(-bits // self._code.info_bits) * self._code.coded_bits

    def encode(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        padded = np.pad(bits, (0, -len(bits) % self._code.info_bits))
        return self._run(self._encoder, padded, np.uint8)

    def decode(self, llrs: NDArray[np.float32]) -> NDArray[np.uint8]:
        values = (llrs * self._code.llr_scale).clip(-self._code.llr_clip, self._code.llr_clip)
        if self._decoder.get_input_conversion() == "uchar":
            levels = np.rint(values * _BYTES_PER_UNIT + self._decoder.get_shift())
            return self._run(self._decoder, levels.clip(0, 255), np.uint8)
        return self._run(self._decoder, values, np.float32)

    def _run(self, coder: Any, values: NDArray[Any], dtype: DTypeLike) -> NDArray[np.uint8]:
        blocks = np.ascontiguousarray(values, dtype).reshape(-1, coder.get_input_size())
        results = np.zeros((len(blocks), coder.get_output_size()), np.uint8)
        with self._lock:
            for block, result in zip(blocks, results, strict=True):
                coder.generic_work(*(_capsule(a.ctypes.data, None, None) for a in (block, result)))
        return results.ravel()
