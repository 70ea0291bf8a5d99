"""Codes written by users."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core, checks
from ..parts import load_part
from .base import Code, Decoded, Feedback, checked_bits

_LONGEST_FRAME = 2**24


class OwnCode(Code):
    """Gives a user's class the contract of a `Code`. `given` is a spelling, a class or an object.

    It needs `info_bits`, `coded_bits`, `encode(bits)` and `decode(llrs)`, and may have `extrinsic`
    and `decode_checked`. It gets checked arrays of many frames, which it may overwrite.
    """

    _is_own = True
    _is_built = False

    def __init__(self, given: Any) -> None:
        self._part = load_part(None, given, "encode(self, bits)")
        if not self._has("decode"):
            raise ValueError(f"{self.spelling} needs a method decode(self, llrs)")
        self.info_bits, self.coded_bits = self._size("info_bits"), self._size("coded_bits")
        # A check alone serves in rounds too: the users who pass it are cancelled.
        self.soft = (
            self._subclass.soft if self._subclass else self._has("extrinsic") or self.has_check
        )
        self.weak_check = getattr(self._part.instance, "weak_check", False)
        self._stalls = self._subclass is not None and self._subclass._stalls
        self._is_built = True

    @property
    def has_check(self) -> bool:
        return self._subclass.has_check if self._subclass else self._has("decode_checked")

    @property
    def spelling(self) -> str:
        """A subclass of a built-in code is named with its sizes, as in Mine(nr:64,128)."""
        name, subclass = self._part.spelling, self._subclass
        if subclass and name == type(subclass).__name__ != subclass.spelling:
            return f"{name}({subclass.spelling})"
        return name

    @property
    def fingerprint(self) -> str:
        return self._part.fingerprint + (self._subclass.fingerprint if self._subclass else "")

    def interleaver(self, user: int) -> NDArray[np.intp]:
        return self._subclass.interleaver(user) if self._subclass else super().interleaver(user)

    def defect(self) -> str | None:
        return self._subclass.defect() if self._subclass else None

    def _encode(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        if not len(bits):
            return np.zeros((0, self.coded_bits), np.uint8)
        return self._bits("encode", self._call("encode", bits), len(bits), self.coded_bits)

    def _decode(self, llrs: NDArray[np.float32], feedback: Feedback) -> Decoded:
        frames = len(llrs)
        if np.isnan(llrs).any():
            raise _core.NotANumber
        if not frames:
            return Decoded(np.zeros((0, self.info_bits), np.uint8), np.zeros(0, bool), llrs)
        if self._subclass:
            bits, passed, extrinsic = self._call("decoded", llrs, feedback)
        else:
            bits, passed = self._decide(llrs)
            wanted = feedback is not Feedback.NONE and self._has("extrinsic")
            extrinsic = self._call("extrinsic", llrs) if wanted else np.zeros_like(llrs)
        bits = self._bits("decode", bits, frames, self.info_bits)
        passed = self._array("decode_checked", passed, (frames,), "biu").astype(bool)
        if feedback is Feedback.NONE:
            return Decoded(bits, passed)
        extrinsic = self._array("extrinsic", extrinsic, llrs.shape, "iuf")
        if np.isnan(extrinsic).any():
            raise ValueError(f"what {self.spelling}.extrinsic returns must be numbers, got NaN")
        return Decoded(bits, passed, checks.packed(extrinsic, np.float32))

    def _decide(self, llrs: NDArray[np.float32]) -> Any:
        if not self.has_check:
            return self._call("decode", llrs), np.zeros(len(llrs), bool)
        answer = self._call("decode_checked", llrs)
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise ValueError(f"{self.spelling}.decode_checked must return a pair: bits, passed")
        return answer

    def _codewords(self) -> object:
        return self._subclass._codewords() if self._subclass else id(self)

    def __setattr__(self, name: str, value: Any) -> None:
        if self._is_built and name not in ("llr_scale", "llr_clip"):
            raise AttributeError(f"{name} cannot be changed: make a new {self.spelling}")
        super().__setattr__(name, value)

    @property
    def _subclass(self) -> Code | None:
        """The user's object, if it is a `Code`."""
        instance = self._part.instance
        return instance if isinstance(instance, Code) else None

    def _has(self, method: str) -> bool:
        return callable(getattr(self._part.instance, method, None))

    def _size(self, name: str) -> int:
        size = getattr(self._part.instance, name, None)
        return checks.whole(f"the attribute {name} of {self.spelling}", size, 1, _LONGEST_FRAME)

    def _call(self, method: str, frames: NDArray[Any], *more: Any) -> Any:
        instance = self._part.instance
        with self._part.blamed():
            return getattr(instance, method)(frames.copy(), *more)

    def _array(self, method: str, answer: Any, shape: tuple[int, ...], kinds: str) -> NDArray[Any]:
        name = f"what {self.spelling}.{method} returns"
        array = checks.numeric(name, answer, kinds)
        if array.shape != shape:
            raise ValueError(f"{name} must have shape {list(shape)}, got {list(array.shape)}")
        return array.copy()  # the user's class may write to its own again

    def _bits(self, method: str, answer: Any, frames: int, width: int) -> NDArray[np.uint8]:
        array = self._array(method, answer, (frames, width), "biu")
        return checked_bits(array, (width,), f"what {self.spelling}.{method} returns")
