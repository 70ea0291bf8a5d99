"""The law of a node's metric in FCSD's tree, which links radii to probabilities.

At level r, twice the metric over σ² is non-central chi-squared with 2·r·Nr degrees of freedom. On
the sent path only noise is left, and the metric over σ² is Gamma(r·Nr).
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..model import System
from ..model.system import checked_system

_LARGEST_NONCENTRALITY = 1e8  # SciPy's series stall far beyond it


def within_radius(
    system: System, level: int, radius: ArrayLike, noncentrality: ArrayLike = 0
) -> NDArray[np.float64]:
    """P(metric ≤ radius·σ²) = 1 − Q_(r·Nr)(√(2·noncentrality), √(2·radius)) at `level` r, from 1.

    `noncentrality` is the paper's α²/σ²: the node's metric without noise, 0 on the sent path.
    """
    law = _law(system, level, noncentrality)
    # SciPy overflows on huge arguments, where the probability has long been 1.
    radii = np.minimum(_values("radius", radius, np.inf), 10 * _LARGEST_NONCENTRALITY)
    return law.cdf(radii)


def radius_for(
    system: System, level: int, probability: ArrayLike, noncentrality: ArrayLike = 0
) -> NDArray[np.float64]:
    """The inverse of `within_radius`: the radius, in units of σ², that holds `probability`."""
    return _law(system, level, noncentrality).ppf(_values("probability", probability, 1))


def fcsd_radii(system: System, probability: float) -> tuple[float, ...]:
    """Radii for `RadiusFCSD`, each of which holds the sent path with `probability`."""
    levels = range(1, checked_system(system).resources)
    if checks.real("probability", probability, 0, 1) == 1:
        raise ValueError("probability must be below 1: no finite radius is certain")
    return tuple(float(radius_for(system, level, probability)) for level in levels)


def _law(system: System, level: int, noncentrality: ArrayLike) -> Any:
    level = checks.whole("level", level, high=checked_system(system).resources)
    offsets = _values("noncentrality", noncentrality, _LARGEST_NONCENTRALITY)
    from scipy.stats import ncx2

    return ncx2(2 * level * system.rx_antennas, 2 * offsets, scale=0.5)


def _values(name: str, given: ArrayLike, high: float) -> NDArray[np.float64]:
    values = checks.numeric(name, given, "iuf").astype(float)
    wrong = values[~((values >= 0) & (values <= high))]
    if wrong.size:
        raise ValueError(f"{name} must lie in 0…{high:g}, got {wrong[0]:g}")
    return values
