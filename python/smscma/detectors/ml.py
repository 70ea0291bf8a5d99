from .. import _core, checks
from ..model import System
from .base import CoreDetector, derived
from .registry import built_in
from .tables import check_tree_tables

# A tree of Q^U ≤ 2^24 leaves has fewer inner nodes than this.
DEFAULT_NODE_BUDGET = 2**24


@built_in("ml", int)
class ML(CoreDetector):
    """Exact maximum likelihood: the least Σ_r ‖y_r − Σ h·c‖² of all Q^U, by branch and bound.

    A search that would expand more than `max_nodes` nodes for one symbol raises ValueError; it
    never returns an approximation. The default cannot trip where Q^U ≤ 2^24.
    """

    def __init__(
        self, system: System, max_nodes: int = DEFAULT_NODE_BUDGET, *, threads: int = 1
    ) -> None:
        super().__init__(system, threads=threads)
        check_tree_tables(system)
        self.max_nodes = checks.whole("max_nodes", max_nodes, high=2**62)

    @derived
    def spelling(self) -> str:
        return "ml" if self.max_nodes == DEFAULT_NODE_BUDGET else f"ml:{self.max_nodes}"

    def _run(self, job: _core.Job) -> None:
        try:
            _core.ml(job, self.max_nodes)
        except _core.BudgetSpent:
            raise ValueError(
                f"ML ran past its node budget of {self.max_nodes} for one symbol: "
                "raise max_nodes (ml:NODES) or the SNR, or use mpa or fcsd"
            ) from None
