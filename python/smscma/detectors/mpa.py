from .. import _core, checks
from ..model import System
from .base import MOST_ITERATIONS, CoreDetector, derived
from .registry import built_in
from .tables import check_tables


@built_in("mpa:5", int)
@built_in("maxlog:5", int, max_log=True)
class MPA(CoreDetector):
    """The message passing algorithm: flooding sum-product, with likelihood exp(−‖y − Σ h·c‖²/σ²).

    With `max_log`, maxima stand in for the sums, and decisions need no noise variance.
    """

    soft = True

    def __init__(
        self, system: System, iterations: int = 5, max_log: bool = False, *, threads: int = 1
    ) -> None:
        super().__init__(system, threads=threads)
        check_tables(system)
        self.iterations = checks.whole("iterations", iterations, high=MOST_ITERATIONS)
        self.max_log = bool(max_log)
        self._needs_noise_var = not max_log

    @derived
    def spelling(self) -> str:
        return f"{'maxlog' if self.max_log else 'mpa'}:{self.iterations}"

    def _run(self, job: _core.Job) -> None:
        _core.mpa(job, self.iterations, self.max_log)
