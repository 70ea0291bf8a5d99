from .. import _core, checks
from ..model import System
from .base import MOST_ITERATIONS, CoreDetector, derived
from .registry import built_in

DEFAULT_DAMPING = 0.3


@built_in("ep:10", int, float)
class EP(CoreDetector):
    """Expectation propagation, with a Gaussian for each edge and antenna.

    An iteration makes an LMMSE estimate on each resource. From one to the next, a Gaussian keeps
    the share `damping` of its mean and variance. It builds no table, so it serves any graph.
    Its LLRs are capped where its decisions leave more of y than it can explain.
    """

    soft = True
    _needs_noise_var = True

    def __init__(
        self,
        system: System,
        iterations: int = 10,
        damping: float = DEFAULT_DAMPING,
        *,
        threads: int = 1,
    ) -> None:
        super().__init__(system, threads=threads)
        self.iterations = checks.whole("iterations", iterations, high=MOST_ITERATIONS)
        self.damping = checks.real("damping", damping)
        if not 0 <= self.damping < 1:
            raise ValueError(f"damping must be at least 0 and under 1, got {damping}")

    @derived
    def spelling(self) -> str:
        return f"ep:{self.iterations}" + f":{self.damping}" * (self.damping != DEFAULT_DAMPING)

    def _run(self, job: _core.Job) -> None:
        _core.ep(job, self.iterations, self.damping)
