"""The call that every detector takes, and the checks on its arguments."""

import copy
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core, checks, limits
from ..limits import usable_cores
from ..model.system import System, checked_system
from ..simd import simd_target
from .registry import BUILT_INS, soft_names

MOST_ITERATIONS = 1000
_PACKAGE = f"{__package__}."

if TYPE_CHECKING:
    derived = property
else:

    class derived:
        """Like `property`, but an instance may assign a value of its own."""

        def __init__(self, getter):
            self.fget, self.__doc__ = getter, getter.__doc__

        def __get__(self, instance, owner=None):
            return self if instance is None else self.fget(instance)


class Detector:
    """Decides every user's message from the received samples and the gains.

    A detector holds no state between calls, so several threads may share one.
    """

    soft = False  # whether `llrs` and `extrinsic` work

    def __init__(self, system: System) -> None:
        self.system = checked_system(system)

    @derived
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
        raise ValueError(f"{self.spelling} gives no LLRs: use {soft_names()}")

    def extrinsic(
        self, y: ArrayLike, h: ArrayLike, noise_var: ArrayLike, prior: ArrayLike | None = None
    ) -> NDArray[np.float32]:
        """Each bit's LLR [n, U, η], with its own prior left out: what a decoder should be given.

        A subclass that has only `llrs` gets this from one call of that for each bit.
        """
        return extrinsic_from_llrs(self, y, h, noise_var, prior if takes_prior(self.llrs) else None)

    def _fingerprint(self) -> str:
        """Text for the settings that shape this detector's results and are not in its spelling."""
        return ""

    def _with_threads(self, threads: int) -> "Detector":
        """This detector on that many threads, if it can use them."""
        return self

    def __repr__(self) -> str:
        return f"<Detector {self.spelling}>"


class CoreDetector(Detector):
    """A detector whose loops run in the compiled core.

    A long call uses up to `threads` threads, or with 0 one for each core. No result depends on it.

    Each argument of a built-in detector is also an attribute. Assigning one checks it, and makes
    the detector what it would have been with that argument.
    """

    threads = 1
    _needs_noise_var = False  # for decisions; LLRs always do

    def __init__(self, system: System, *, threads: int = 1) -> None:
        super().__init__(system)
        simd_target()  # refuses a bad SMSCMA_SIMD before any work
        self.threads = checked_threads(threads)

    def __setattr__(self, name: str, value: Any) -> None:
        kind = next(kind for kind in type(self).__mro__ if kind.__module__.startswith(_PACKAGE))
        if type(self) is kind:  # a user's subclass may declare what it likes
            _check_declared(self, name, value)
        if name.startswith("_") or name not in vars(self):  # as while it is being built
            return super().__setattr__(name, value)
        arguments = inspect.signature(kind).parameters
        if name in arguments and all(hasattr(self, argument) for argument in arguments):
            return self._rebuild(kind, **{name: value})
        return super().__setattr__(name, value)

    def _rebuild(self, kind: type, **changes: Any) -> None:
        """Takes the state of a new detector of that built-in kind, with these arguments changed."""
        arguments = {name: getattr(self, name) for name in inspect.signature(kind).parameters}
        vars(self).update(vars(kind(**arguments | changes)))

    def _with_threads(self, threads: int) -> Detector:
        if threads == self.threads:
            return self
        twin = copy.copy(self)
        vars(twin)["threads"] = threads
        return twin

    def _thread_count(self) -> int:
        return self.threads or usable_cores()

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

    def extrinsic(
        self, y: ArrayLike, h: ArrayLike, noise_var: ArrayLike, prior: ArrayLike | None = None
    ) -> NDArray[np.float32]:
        # A subclass with LLRs of its own must not get the kernel's values in their place.
        if not self.soft or type(self).llrs is not CoreDetector.llrs:
            return super().extrinsic(y, h, noise_var, prior)
        return self._output(y, h, noise_var, prior, soft=True, extrinsic=True)

    def _output(
        self,
        y: ArrayLike,
        h: ArrayLike,
        noise_var: ArrayLike | None,
        prior: ArrayLike | None,
        soft: bool,
        extrinsic: bool = False,
    ) -> NDArray[Any]:
        system = self.system
        if noise_var is None:
            raise ValueError(f"{self.spelling} needs noise_var here, got None")
        samples, gains, variances = checked_observation(system, y, h, noise_var)
        job = _core.Job(
            system.codebook.array.astype(np.complex64),
            system.graph,
            samples,
            gains if system.is_plain else _pattern_gains(system, gains),
            variances,
            None if prior is None else _checked_prior(system, prior, len(samples)),
            soft,
            extrinsic,
            self._thread_count(),
        )
        try:
            self._run(job)
        except _core.NotFinite:
            # The core notices at no cost; only now is it worth finding out where.
            checks.finite("y", samples)
            checks.finite("h", gains)
            raise ValueError("h is too large: spatial @ h overflows single precision") from None
        except MemoryError:
            raise MemoryError(f"{self.spelling} ran out of memory on {system!r}") from None
        return job.output


def _check_declared(detector: Detector, name: str, value: Any) -> None:
    """Refuses to let a built-in detector claim to be what it is not."""
    renamed = name == "spelling" and str(value).partition(":")[0] in BUILT_INS
    if (renamed or name == "soft") and value != getattr(detector, name):
        raise AttributeError(
            f"{name} follows from the detector {detector.spelling}: make another with make_detector"
        )


def checked_threads(threads: int) -> int:
    return checks.whole("threads", threads, 0, limits.THREADS)


def takes_prior(llrs: Callable[..., Any]) -> bool:
    """Whether a method `llrs` can be called with `prior=`."""
    try:
        inspect.signature(llrs).bind(None, None, None, prior=None)
    except (TypeError, ValueError):
        return False
    return True


def extrinsic_from_llrs(
    detector: Detector, y: ArrayLike, h: ArrayLike, noise_var: ArrayLike, prior: ArrayLike | None
) -> NDArray[np.float32]:
    """Extrinsic values by their definition: each bit's LLR, from a call without its own prior.

    Subtracting the prior would take one call, but is wrong wherever `llrs` clips or saturates.
    """
    if prior is not None:
        symbols = len(checks.batch("y", y, detector.system.y_shape))
        prior = _checked_prior(detector.system, prior, symbols)
    if prior is None or not prior.any():
        return np.asarray(detector.llrs(y, h, noise_var), np.float32)
    values = np.empty_like(prior)
    for user, bit in np.ndindex(prior.shape[1:]):
        others = prior.copy()
        others[:, user, bit] = 0
        llrs = np.asarray(detector.llrs(y, h, noise_var, prior=others))
        values[:, user, bit] = llrs[:, user, bit]
    return values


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
    return single_llrs("prior", llrs)


def single_llrs(name: str, llrs: NDArray[Any]) -> NDArray[np.float32]:
    """LLRs in single precision. Finite ones that are too large for it are clipped."""
    single = checks.packed(llrs, np.float32)
    if np.isfinite(single).all():
        return single
    most = np.finfo(np.float32).max
    return checks.packed(checks.finite(name, llrs).clip(-most, most), np.float32)


def _pattern_gains(system: System, gains: NDArray[np.complex64]) -> NDArray[np.complex64]:
    """The gains of each spatial pattern, spatial @ h. Detectors treat a pattern as an antenna."""
    out = np.empty((*gains.shape[:2], system.patterns, system.rx_antennas), np.complex64)
    return _core.mix_antennas(checks.packed(system.spatial, np.complex64), gains, out)
