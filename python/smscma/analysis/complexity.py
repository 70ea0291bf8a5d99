"""The paper's counts of real operations, as printed. They do not describe our kernels."""

from collections.abc import Sequence

import numpy as np

from ..detectors import FCSD, MPA, MSUD, SUD, Detector
from ..model import System


def operation_counts(detector: Detector) -> tuple[int, int]:
    """Real (additions, multiplications) per symbol by the paper's formulas.

    They cover SUD, MSUD, FCSD with survivor counts and sum-product MPA, on regular graphs. Q stands
    for the paper's Nt·M, and resources are visited in index order.
    """
    if not isinstance(detector, Detector):
        raise ValueError(f"detector must be a smscma.Detector, got {type(detector).__name__}")
    system = detector.system
    if type(detector) is MPA and not detector.max_log:
        return _mpa(system, detector.iterations)
    if type(detector) is SUD:
        return _search(system, _sud_nodes(system), saved=1)
    if type(detector) is MSUD:
        revisited = detector.iterations * system.users * system.message_count
        return _search(system, _sud_nodes(system) + revisited, saved=1)
    if type(detector) is FCSD:
        return _search(system, fcsd_nodes(system, detector.survivors), saved=system.resources + 2)
    raise ValueError(
        f"the paper counts no operations for {detector.spelling}: only for sud, msud, fcsd and mpa"
    )


def children(system: System) -> list[int]:
    """Q^(users first met at a level): the children of a node, for each level of the tree."""
    first_levels = system.graph.argmax(axis=0)
    new_users = np.bincount(first_levels, minlength=system.resources)
    return [system.message_count ** int(count) for count in new_users]


def fcsd_nodes(system: System, survivors: Sequence[int]) -> int:
    """The nodes that FCSD visits: Σ ρ_(r−1)·Q^(new users at level r), with ρ_0 = 1."""
    return sum(kept * each for kept, each in zip((1, *survivors), children(system), strict=True))


def _sud_nodes(system: System) -> int:
    return sum(count for count in children(system) if count > 1)


def _search(system: System, nodes: int, saved: int) -> tuple[int, int]:
    """The operations of a search that orders the resources, and then computes `nodes` metrics.

    In the paper's count, a metric has `saved` fewer additions than multiplications.
    """
    df, _ = _degrees(system)
    ordering = 2 * system.resources * system.rx_antennas * df
    metric = system.rx_antennas * (4 * df + 2)
    if metric <= saved:
        raise ValueError(
            "the paper's count of additions needs Nr·(4·df + 2) > R + 2, "
            f"got {metric} against {saved}"
        )
    return ordering - system.resources + (metric - saved) * nodes, ordering + metric * nodes


def _mpa(system: System, iterations: int) -> tuple[int, int]:
    df, dv = _degrees(system)
    edges, table = system.edges, system.message_count**df
    metric = 2 * system.rx_antennas * (2 * df + 1)
    additions = edges * table * (metric - 1) + iterations * edges * (table - 1)
    at_users = system.message_count * (dv - 1) * (iterations * edges + system.users)
    return additions, edges * table * (metric + iterations * df + 1) + at_users


def _degrees(system: System) -> tuple[int, int]:
    """df, the users on a resource, and dv, the resources of a user."""
    df, dv = (np.unique(system.graph.sum(axis=axis)).tolist() for axis in (1, 0))
    if len(df) > 1 or len(dv) > 1:
        raise ValueError(
            "the paper's operation counts need a regular graph, "
            f"got {df} users on a resource and {dv} resources for a user"
        )
    return df[0], dv[0]
