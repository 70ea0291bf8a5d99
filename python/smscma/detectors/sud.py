from .. import _core
from .base import CoreDetector


class SUD(CoreDetector):
    """Successive user detection.

    It visits the resources from the strongest to the weakest. On each it decides the users not yet
    decided, by the least ‖y_r − Σ h·c‖², and never goes back.
    """

    @property
    def spelling(self) -> str:
        return "sud"

    def _run(self, job: _core.Job) -> None:
        _core.sud(job)
