from .. import _core
from ..model import System
from .base import CoreDetector, derived
from .registry import built_in
from .tables import check_tables


@built_in("sud")
class SUD(CoreDetector):
    """Successive user detection.

    It visits the resources from the strongest to the weakest. On each it decides the users not yet
    decided, by the least ‖y_r − Σ h·c‖², and never goes back.
    """

    def __init__(self, system: System, *, threads: int = 1) -> None:
        super().__init__(system, threads=threads)
        check_tables(system)

    @derived
    def spelling(self) -> str:
        return "sud"

    def _run(self, job: _core.Job) -> None:
        _core.sud(job)
