import threading

import numpy as np
from numpy.typing import NDArray

from smscma import Detector, System, checks
from smscma.detectors.base import checked_threads
from smscma.detectors.defaults import default_detector
from smscma.detectors.factory import as_detector, checked_soft
from smscma.model.system import checked_system

from ..runtime import Arrays, StepBlock
from .streams import DETECTOR_TAG, bit_ports, observation_ports, split_users

_LARGEST_LLR = float(np.finfo(np.float32).max)


class _Default(str):
    """A spelling that the user did not give, so a large system may have another detector."""


_MPA = _Default("mpa:5")


class detector(StepBlock):
    """y, h and σ² in; bits out, or with `soft` their LLRs, ln P(1)/P(0).

    `algorithm` is a spelling such as "mpa:5" or "file.py:Class", or a detector object. The first
    bit after it has changed carries the tag `detector`. LLRs are multiplied by `llr_scale`, then
    clipped to ±`llr_clip`. With `threads` other than 1, every built-in algorithm takes that many;
    0 is one for each core.
    """

    def __init__(
        self,
        system: System,
        algorithm: str | Detector = _MPA,
        soft: bool = False,
        per_user: bool = False,
        llr_scale: float = 1.0,
        llr_clip: float | None = None,
        threads: int = 1,
    ) -> None:
        self._system = checked_system(system)
        dtype = np.float32 if soft else np.uint8
        outputs = bit_ports(system.users, system.bits_per_user, per_user, dtype)
        super().__init__("smscma_detector", observation_ports(system), outputs)
        self._soft, self._per_user = soft, per_user
        self._threads = checked_threads(threads)
        self._lock = threading.Lock()
        self._detector, self._changed = self._checked(algorithm), False
        self.set_llr_scale(llr_scale)
        self.set_llr_clip(llr_clip)

    def algorithm(self) -> str:
        """The current detector's spelling."""
        return self._detector.spelling

    def set_algorithm(self, algorithm: str | Detector) -> None:
        """A bad `algorithm` raises ValueError, and the old one goes on."""
        chosen = self._checked(algorithm)
        with self._lock:
            self._detector, self._changed = chosen, True

    def set_llr_scale(self, llr_scale: float) -> None:
        self._scale = checks.real("llr_scale", llr_scale, -1e9, 1e9)

    def set_llr_clip(self, llr_clip: float | None) -> None:
        given = _LARGEST_LLR if llr_clip in (None, np.inf) else llr_clip
        self._clip = checks.real("llr_clip", given, 1e-9, _LARGEST_LLR)

    def process(self, *observation: NDArray) -> Arrays:
        with self._lock:
            chosen, changed, self._changed = self._detector, self._changed, False
        if changed:
            self.announce(DETECTOR_TAG, chosen.spelling)
        if self._soft:
            with np.errstate(over="ignore"):
                values = np.clip(chosen.llrs(*observation) * self._scale, -self._clip, self._clip)
        else:
            values = self._system.to_bits(chosen.detect(*observation))
        return split_users(values, self._per_user)

    def _checked(self, algorithm: str | Detector) -> Detector:
        if isinstance(algorithm, _Default):
            algorithm = default_detector(self._system, algorithm)
        chosen = as_detector(self._system, algorithm, None if self._threads == 1 else self._threads)
        return checked_soft(chosen) if self._soft else chosen
