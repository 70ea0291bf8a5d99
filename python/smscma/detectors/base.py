"""The call that every detector takes, and the checks on its arguments."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core, checks
from ..model.system import System, checked_system

MOST_ITERATIONS = 1000


class Detector:
    """Decides every user's message from the received samples and the gains.

    A detector holds no state between calls, so several threads may share one.
    """

    soft = False  # whether `llrs` works

    def __init__(self, system: System) -> None:
        self.system = checked_system(system)

    @property
    def spelling(self) -> str:
        """This detector's name for `make_detector`, result files and legends."""
        return type(self).__name__

    def detect(
        self, y: ArrayLike, h: ArrayLike, noise_var: ArrayLike | None = None
    ) -> NDArray[np.int32]:
        """Messages [n, U] from y [n, R, Nr], h [n, E, Nt, Nr] and σ² (a scalar or [n])."""
        raise NotImplementedError

    def llrs(
        self, y: ArrayLike, h: ArrayLike, noise_var: ArrayLike, prior: ArrayLike | None = None
    ) -> NDArray[np.float32]:
        """A posteriori ln P(1)/P(0) [n, U, η]. `prior` holds LLRs of that shape too."""
        raise ValueError(f"{self.spelling} gives no LLRs: use mpa, maxlog, fcsd or msud")

    def __repr__(self) -> str:
        return f"<Detector {self.spelling}>"


class CoreDetector(Detector):
    """A detector whose loops run in the compiled core."""

    _needs_noise_var = False  # for decisions; LLRs always do

    def _run(self, job: _core.Job) -> None:
        raise NotImplementedError

    def detect(
        self, y: ArrayLike, h: ArrayLike, noise_var: ArrayLike | None = None
    ) -> NDArray[np.int32]:
        if noise_var is None and not self._needs_noise_var:
            noise_var = 0
        return self._output(y, h, noise_var, None, soft=False)

    def llrs(
        self, y: ArrayLike, h: ArrayLike, noise_var: ArrayLike, prior: ArrayLike | None = None
    ) -> NDArray[np.float32]:
        if not self.soft:
            return super().llrs(y, h, noise_var, prior)
        return self._output(y, h, noise_var, prior, soft=True)

    def _output(
        self,
        y: ArrayLike,
        h: ArrayLike,
        noise_var: ArrayLike | None,
        prior: ArrayLike | None,
        soft: bool,
    ) -> NDArray[Any]:
        system = self.system
        if noise_var is None:
            raise ValueError(f"{self.spelling} needs noise_var here, got None")
        samples, gains, variances = checked_observation(system, y, h, noise_var)
        job = _core.Job(
            checks.packed(system.codebook.array, np.complex64),
            system.graph,
            samples,
            gains if system.is_plain else _pattern_gains(system, gains),
            variances,
            None if prior is None else _checked_prior(system, prior, len(samples)),
            soft,
        )
        try:
            self._run(job)
        except _core.NotFinite:
            # The core notices at no cost; only now is it worth finding out where.
            checks.finite("y", samples)
            checks.finite("h", gains)
            raise ValueError("h is too large: spatial @ h overflows single precision") from None
        return job.output


def checked_observation(
    system: System, y: ArrayLike, h: ArrayLike, noise_var: ArrayLike
) -> tuple[NDArray[np.complex64], NDArray[np.complex64], NDArray[np.float64]]:
    """y, h and σ² ([1] or [n]) in their documented layouts. y and h may still hold NaN."""
    samples = checks.batch("y", y, system.y_shape)
    gains = checks.batch("h", h, system.h_shape)
    if len(samples) != len(gains):
        raise ValueError(f"y and h must hold as many symbols, got {len(samples)} and {len(gains)}")
    variances = checks.numeric("noise_var", noise_var, "iuf")
    if variances.shape not in ((), samples.shape[:1]):
        raise ValueError(
            f"noise_var must be a scalar or have shape [{len(samples)}], "
            f"got {list(variances.shape)}"
        )
    variances = checks.finite("noise_var", checks.packed(variances, np.float64)).reshape(-1)
    if (variances < 0).any():
        raise ValueError(f"noise_var must not be negative, got {variances.min():g}")
    return checks.packed(samples, np.complex64), checks.packed(gains, np.complex64), variances


def _checked_prior(system: System, prior: ArrayLike, symbols: int) -> NDArray[np.float32]:
    llrs = checks.batch("prior", prior, (system.users, system.bits_per_user), "iuf")
    if len(llrs) != symbols:
        raise ValueError(f"y and prior must hold as many symbols, got {symbols} and {len(llrs)}")
    return checks.finite("prior", checks.packed(llrs, np.float32))


def _pattern_gains(system: System, gains: NDArray[np.complex64]) -> NDArray[np.complex64]:
    """spatial @ h: to a detector, a pattern is one more antenna."""
    return _core.mix_antennas(checks.packed(system.spatial, np.complex64), gains)
