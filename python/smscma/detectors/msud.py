from .. import _core, checks
from ..model import System
from .base import MOST_ITERATIONS, CoreDetector, derived
from .registry import built_in
from .tables import check_tables


@built_in("msud:4", int)
class MSUD(CoreDetector):
    """Modified successive user detection.

    It starts from SUD's answer. In each iteration every user in turn takes the message with the
    least metric over all its resources, the others held fixed. LLRs come from each user's last
    metrics, so they take the other users' decisions as certain.
    """

    soft = True

    def __init__(self, system: System, iterations: int = 4, *, threads: int = 1) -> None:
        super().__init__(system, threads=threads)
        check_tables(system)
        self.iterations = checks.whole("iterations", iterations, high=MOST_ITERATIONS)

    @derived
    def spelling(self) -> str:
        return f"msud:{self.iterations}"

    def _run(self, job: _core.Job) -> None:
        _core.msud(job, self.iterations)
