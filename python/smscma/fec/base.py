"""The calls that every code takes, and the checks on their arguments."""

import enum
from typing import Any, ClassVar, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core, checks

MOST_ITERATIONS = 10_000
KNOWN = 20.0  # the LLR of a bit that is beyond doubt
_FAINT, _LOUD = 1e-15, 1e15  # LLRs between these leave single precision room for sums


class Decoded(NamedTuple):
    """All that one decoding gives."""

    bits: NDArray[np.uint8]  # [frames, k]
    sure: Any = None  # [frames]: whether the result passed the code's check
    extrinsic: Any = None  # [frames, n]


class Feedback(enum.Enum):
    """Says which frames need extrinsic values. The other frames' values may be anything."""

    NONE = enum.auto()
    UNSURE = enum.auto()
    ALL = enum.auto()

    def flags(self) -> tuple[bool, bool]:
        """The core's two arguments: whether to give extrinsic values, and whether to stop early."""
        return self is not Feedback.NONE, self is not Feedback.ALL


class Code:
    """A block code: frames of `info_bits` become frames of `coded_bits`.

    A code holds no state between calls, so several threads may share one. Built-in codes
    compare by value.
    """

    info_bits: int  # k
    coded_bits: int  # n
    soft = True  # whether `extrinsic` works
    weak_check = False  # whether a wrong frame passes so often that rounds should check it again
    # For flowgraphs that hand these to the detector block. No decoder here needs them.
    llr_scale: float = 1.0
    llr_clip: float | None = None

    _fixed: tuple[str, ...] = ()  # the attributes that only `__init__` may set
    _limits: ClassVar[dict[str, int]] = {}  # of the whole numbers that may be assigned later
    _detects_errors = False  # whether a frame that `_decode` is sure of can be accepted
    _stalls = False  # whether its extrinsic values say so little that rounds soon change nothing
    _is_own = False  # whether it wraps a user's object

    @property
    def rate(self) -> float:
        return self.info_bits / self.coded_bits

    @property
    def has_check(self) -> bool:
        """Whether a receiver can accept frames by `decode_checked`: by a CRC, or parity checks."""
        built_in = self._detects_errors and not self._overrides("decode")
        return built_in or self._overrides("decode_checked")

    @property
    def spelling(self) -> str:
        """This code's name for `make_code`, result files and recordings."""
        return type(self).__name__

    @property
    def fingerprint(self) -> str:
        """A hash of whatever shapes the results and is not in the spelling, such as a matrix."""
        return ""

    def encode(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """Codewords [frames, n] of `bits` [frames, k]."""
        return self._encode(checked_bits(bits, (self.info_bits,)))

    def decode(self, llrs: ArrayLike) -> NDArray[np.uint8]:
        """Bits [frames, k] from ln P(1)/P(0) [frames, n], of any scale."""
        return self._checked_decode(llrs, Feedback.NONE).bits

    def decode_checked(self, llrs: ArrayLike) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
        """The bits of `decode`, and whether each frame passed its check [frames].

        The check is the code's CRC. Without one, an LDPC frame passes if all its parity checks
        hold, and a convolutional frame if its best path leads the next by 12 nats.
        """
        if self._overrides("decode"):
            bits, sure = checked_bits(self.decode(llrs), (self.info_bits,)), None
        else:
            bits, sure, _ = self._checked_decode(llrs, Feedback.NONE)
        return bits, np.zeros(len(bits), bool) if sure is None else sure

    def extrinsic(self, llrs: ArrayLike) -> NDArray[np.float32]:
        """What the code adds to each of `llrs` [frames, n]."""
        if not self.soft:
            raise ValueError(f"{self.spelling} has no soft output")
        return self._checked_decode(llrs, Feedback.ALL).extrinsic

    def decoded(self, llrs: ArrayLike, feedback: Feedback) -> Decoded:
        """Bits, checks and extrinsic values at once. A subclass's own methods are obeyed."""
        if not any(map(self._overrides, ("decode", "decode_checked", "extrinsic"))):
            bits, sure, extrinsic = self._checked_decode(llrs, feedback)
        else:
            given, sure = self.decode_checked(llrs)
            bits = checked_bits(given, (self.info_bits,))
            extrinsic = None if feedback is Feedback.NONE else np.asarray(self.extrinsic(llrs))
        sure = np.zeros(len(bits), bool) if sure is None else np.asarray(sure, bool)
        return Decoded(bits, sure, extrinsic)

    def _overrides(self, method: str) -> bool:
        return getattr(type(self), method) is not getattr(Code, method)

    def _checked_decode(self, llrs: ArrayLike, feedback: Feedback) -> Decoded:
        given = checks.batch("llrs", llrs, (self.coded_bits,), "iuf")
        try:
            return self._decode(_in_single_precision(given), feedback)
        except _core.NotANumber:
            # The core notices at no cost; only now is it worth finding out where.
            where = np.argwhere(np.isnan(given))[0].tolist()
            raise ValueError(f"llrs must be numbers, got NaN at {where}") from None

    def interleaver(self, user: int) -> NDArray[np.intp]:
        """The order in which `user` sends a frame: `frame[order]`."""
        # Unlike Generator, RandomState promises the same numbers in every NumPy release.
        return np.random.RandomState(user).permutation(self.coded_bits)

    def record(self) -> dict[str, Any]:
        """Plain values, from which `code_from_record` rebuilds this code without any file."""
        inherited = self._overrides("_codewords") and not self._overrides("encode")
        if inherited and not self._is_own:  # a subclass that only decodes is recorded as its parent
            return {"spelling": self.spelling}
        return {"spelling": self.spelling, "own": [self.info_bits, self.coded_bits]}

    def defect(self) -> str | None:
        """The reason why a link would lose frames even without noise, or None if it would not."""
        return None

    def _encode(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        raise NotImplementedError(f"{self.spelling} needs a method encode")

    def _decode(self, llrs: NDArray[np.float32], feedback: Feedback) -> Decoded:
        wanted = "decode" if feedback is Feedback.NONE else "extrinsic, or soft = False"
        raise NotImplementedError(f"{self.spelling} needs a method {wanted}")

    def _codewords(self) -> object:
        """A value that is equal for two codes if they encode alike."""
        return id(self)

    def _value(self) -> object:
        """A value that is equal for two codes if they also decode alike."""
        return self._codewords(), getattr(self, "iterations", None)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self._fixed and name in vars(self):
            raise AttributeError(f"{name} cannot be changed: make a new {type(self).__name__}")
        if name in self._limits:
            value = checks.whole(name, value, high=self._limits[name])
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        return self is other or (
            is_built_in(self) and is_built_in(other) and self._value() == cast(Code, other)._value()
        )

    def __hash__(self) -> int:
        return hash(self._value())

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.info_bits} bits in {self.coded_bits}>"


def is_built_in(code: object) -> bool:
    """Whether `code` is of one of this package's classes, or of their twins for gr-fec."""
    ours = type(code).__module__.startswith(("smscma.", "gnuradio.smscma."))
    return ours and isinstance(code, Code) and not code._is_own


def checked_bits(bits: ArrayLike, shape: tuple[int, ...], name: str = "bits") -> NDArray[np.uint8]:
    """`bits` as bytes [frames, *shape]."""
    given = checks.batch(name, bits, shape, "biu")
    if given.size and (given.min() < 0 or given.max() > 1):
        raise ValueError(f"{name} must be 0 or 1, got {given[(given < 0) | (given > 1)][0]}")
    return checks.packed(given, np.uint8)


def signed(bits: NDArray[Any], size: float = KNOWN) -> NDArray[np.float32]:
    """LLRs of ±`size` that stand for `bits`."""
    return bits * np.float32(2 * size) - np.float32(size)


def _in_single_precision(llrs: NDArray[Any]) -> NDArray[np.float32]:
    """`llrs` as float32. A frame of all faint or all loud ones is scaled, keeping its ratios."""
    first = np.abs(llrs[:, 0], dtype=float)  # one ordinary value clears its frame
    suspects = np.flatnonzero((first < _FAINT) | (first > _LOUD))
    if not suspects.size:
        return checks.packed(llrs, np.float32)
    frames = llrs[suspects].astype(float)
    sizes = np.abs(frames)
    telling = (sizes > 0) & (sizes < np.inf)
    largest = sizes.max(axis=1, where=telling, initial=0, keepdims=True)
    least = np.where(telling, sizes, largest).min(axis=1, keepdims=True)
    scales = np.minimum(largest, _FAINT) / _FAINT * np.maximum(least / _LOUD, 1)
    single = checks.packed(llrs, np.float32).copy()
    single[suspects] = checks.packed(np.divide(frames, scales, frames, where=telling), np.float32)
    return single


def with_options(spelling: str, **options: tuple[object, object]) -> str:
    """`spelling:name=value,…` for the options, each (value, default), that differ from defaults."""
    changed = [f"{name}={value}" for name, (value, default) in options.items() if value != default]
    return f"{spelling}:{','.join(changed)}" if changed else spelling
