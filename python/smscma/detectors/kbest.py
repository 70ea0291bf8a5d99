from .. import _core, checks
from ..model import System
from .base import CoreDetector, derived
from .registry import built_in

_MOST_BYTES = 2**30  # for the paths of one thread, in single precision


@built_in("kbest:64", int)
class KBest(CoreDetector):
    """K-best by users: decides one user at a time, and keeps the `survivors` cheapest paths.

    The undecided users count as Gaussian noise, and the next user is the one who stands out most
    against them. It builds no table, so it serves any graph. If it keeps every path, it is ML.
    """

    soft = True
    _needs_noise_var = True

    def __init__(self, system: System, survivors: int = 64, *, threads: int = 1) -> None:
        super().__init__(system, threads=threads)
        self.survivors = checks.whole("survivors", survivors, high=2**62)
        most = _MOST_BYTES // _bytes_per_path(system)
        if self._paths() > most:
            raise ValueError(
                f"survivors is limited to {most} on this system, where those take 1 GB of memory, "
                f"got {survivors}"
            )

    @derived
    def spelling(self) -> str:
        return f"kbest:{self.survivors}"

    def _paths(self) -> int:
        return min(self.survivors, self.system.message_count**self.system.users)

    def _run(self, job: _core.Job) -> None:
        _core.kbest(job, self._paths())


def _bytes_per_path(system: System) -> int:
    """At most the memory of one path: what it leaves of y, its children and its messages."""
    rests = (system.resources + 1) * (2 * system.rx_antennas + 10)
    return 4 * (rests + system.message_count + 2 * system.users + 48)
