"""Detectors written by users."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..model import System
from ..parts import load_part
from .base import (
    CoreDetector,
    Detector,
    _checked_prior,
    checked_observation,
    extrinsic_from_llrs,
    single_llrs,
    takes_prior,
)


class OwnDetector(Detector):
    """Gives a plain class the contract of a `Detector`. `given` is a spelling, class or object.

    The class needs `__init__(self, system)` and `detect(self, y, h, noise_var)`, and may have
    `llrs` and `extrinsic`. It gets checked complex64 arrays, and σ² as a float unless that
    differs between symbols. The arrays are its own copies, so it may work in place.
    """

    def __init__(self, system: System, given: Any) -> None:
        super().__init__(system)
        self._part = load_part(system, given, "detect(self, y, h, noise_var)")
        instance = self._part.instance
        only_inherited = getattr(type(instance), "llrs", None) is CoreDetector.llrs
        self.soft = bool(instance.soft) if only_inherited else self._has("llrs")
        self.takes_prior = self.soft and (self._has("extrinsic") or takes_prior(instance.llrs))

    def __setattr__(self, name: str, value: Any) -> None:
        if "takes_prior" in vars(self):  # it has been built
            raise AttributeError(
                f"{name} would not reach the class behind {self.spelling}: build another detector"
            )
        super().__setattr__(name, value)

    @property
    def spelling(self) -> str:
        return self._part.spelling

    def detect(
        self, y: ArrayLike, h: ArrayLike, noise_var: ArrayLike | None = None
    ) -> NDArray[np.int32]:
        system = self.system
        if noise_var is None:
            raise ValueError(f"{self.spelling} needs noise_var, got None")
        messages = self._call("detect", (system.users,), "biu", y, h, noise_var)
        wrong = messages[(messages < 0) | (messages >= system.message_count)]
        if wrong.size:
            raise ValueError(
                f"{self.spelling} must return messages in 0…{system.message_count - 1}, "
                f"got {wrong[0]}"
            )
        return messages.astype(np.int32)

    def llrs(
        self, y: ArrayLike, h: ArrayLike, noise_var: ArrayLike, prior: ArrayLike | None = None
    ) -> NDArray[np.float32]:
        return self._soft_call("llrs", y, h, noise_var, prior=prior)

    def extrinsic(
        self, y: ArrayLike, h: ArrayLike, noise_var: ArrayLike, prior: ArrayLike | None = None
    ) -> NDArray[np.float32]:
        if prior is None or not self._has("extrinsic"):
            return extrinsic_from_llrs(self, y, h, noise_var, prior if self.takes_prior else None)
        return self._soft_call("extrinsic", y, h, noise_var, prior=prior)

    def _fingerprint(self) -> str:
        return self._part.fingerprint

    def _has(self, method: str) -> bool:
        """Whether the class has more of that method than `Detector` gives it."""
        inherited = getattr(Detector, method)
        return getattr(type(self._part.instance), method, inherited) is not inherited

    def _soft_call(
        self, method: str, y: ArrayLike, *rest: ArrayLike, prior: ArrayLike | None
    ) -> NDArray[np.float32]:
        if not self.soft:
            raise ValueError(
                f"{self.spelling} gives no LLRs: add a method llrs(self, y, h, noise_var)"
            )
        shape = self.system.users, self.system.bits_per_user
        extra = {}
        if prior is not None:
            symbols = len(checks.batch("y", y, self.system.y_shape))
            extra["prior"] = _checked_prior(self.system, prior, symbols).copy()
        llrs = self._call(method, shape, "iuf", y, *rest, **extra)
        return single_llrs(f"the LLRs of {self.spelling}", llrs).copy()

    def _call(
        self, method: str, shape: tuple[int, ...], kinds: str, *observation: ArrayLike, **extra: Any
    ) -> NDArray[Any]:
        y, h, variances = checked_observation(self.system, *observation)
        if not len(y):
            return np.zeros((0, *shape), int)
        checks.finite("y", y)
        checks.finite("h", h)
        noise_var = float(variances[0]) if (variances == variances[0]).all() else variances.copy()
        arguments = y.copy(), h.copy(), noise_var
        return self._part.call(method, (len(y), *shape), kinds, *arguments, **extra)


def is_built_in(kind: type) -> bool:
    return kind.__module__.startswith(f"{__package__}.")
