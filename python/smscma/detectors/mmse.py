import numpy as np
from numpy.typing import NDArray

from .. import _core
from ..model import Codebook, System
from .base import CoreDetector, derived
from .registry import built_in

_MOST_DIMENSIONS = 4096  # samples and users' dimensions together: the matrices then take 1 to 2 GB
_NEGLIGIBLE = 2e-7  # a singular value's share of the largest that single precision cannot tell


@built_in("mmse")
@built_in("mmse-sic", sic=True)
class MMSE(CoreDetector):
    """The linear MMSE receiver: it scores a user's messages with all others as Gaussian noise.

    That noise has the others' mean and covariance, over all resources and antennas together. With
    `sic` (successive interference cancellation), it decides the user who stands out most,
    subtracts it, and goes on with the rest.
    """

    soft = True
    _needs_noise_var = True

    def __init__(self, system: System, sic: bool = False, *, threads: int = 1) -> None:
        super().__init__(system, threads=threads)
        self.sic = bool(sic)
        coordinates = _coordinates(system.codebook)
        samples = system.resources * system.rx_antennas
        columns = system.users * system.patterns * coordinates.shape[2]
        if samples + columns > _MOST_DIMENSIONS:
            raise ValueError(
                f"MMSE limits R·Nr + U·Nt·(the codewords' rank) to {_MOST_DIMENSIONS}, "
                f"got {samples} + {columns}: use ep, which takes one resource at a time"
            )
        self._coordinates = coordinates.ravel().tolist()

    @derived
    def spelling(self) -> str:
        return "mmse-sic" if self.sic else "mmse"

    def _run(self, job: _core.Job) -> None:
        _core.mmse(job, self._coordinates, self.sic)


def _coordinates(codebook: Codebook) -> NDArray[np.complex128]:
    """Each codeword's coordinates [U, M, rank] in a basis of its user's codewords.

    Over a user's codewords, the coordinates are orthogonal and have unit mean energy.
    """
    peaks = np.abs(codebook.array).max(axis=2, keepdims=True)
    _, sizes, rows = np.linalg.svd(codebook.array / np.where(peaks, peaks, 1), full_matrices=False)
    rank = (sizes > _NEGLIGIBLE * sizes[:, :1]).sum(axis=1).max()
    return rows[:, :rank].swapaxes(1, 2) * np.sqrt(rows.shape[2])
