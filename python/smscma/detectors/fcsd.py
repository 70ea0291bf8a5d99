from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np

from .. import _core, checks
from ..model.system import System, checked_system
from .base import CoreDetector, derived
from .registry import built_in, several
from .tables import check_tree_tables

T = TypeVar("T")

DEFAULT_LLR_CLIP = 8.0
RADIUS_NODE_CAP = 1024
_MOST_NODES = 2**24  # on a level, for up to eight users: about 1 GB
_MOST_IN_ALL = 2**26
_PAPER_SURVIVORS = {8: (35, 70, 50), 16: (110, 320, 300)}


def default_survivors(system: System) -> tuple[int, ...]:
    """The paper's survivors, for Q = 8 or 16 on four resources.

    Other systems get Q²/2 on the first level and 5Q²/4 on the rest, within 32…4096.
    """
    count = system.message_count
    if system.resources == 4 and count in _PAPER_SURVIVORS:
        return _PAPER_SURVIVORS[count]
    wanted = (
        5 * count**2 // 4 if level else count**2 // 2 for level in range(system.resources - 1)
    )
    return tuple(min(max(nodes, 32), 4096) for nodes in wanted)


@built_in("fcsd:35,70,50", several(int))
class FCSD(CoreDetector):
    """The fixed-complexity sphere decoder.

    Each resource is a level of a tree, from the strongest to the weakest. The `survivors` best
    nodes (the paper's ρ) go on from each level but the last. LLRs come from the best leaves, as
    many as the last of `survivors`, and are clipped to ±`llr_clip`: a short list may hold no leaf
    with the other value of a bit.
    """

    soft = True
    _radii: tuple[float, ...] = ()

    def __init__(
        self,
        system: System,
        survivors: Iterable[int] | None = None,
        llr_clip: float = DEFAULT_LLR_CLIP,
        *,
        threads: int = 1,
    ) -> None:
        super().__init__(system, threads=threads)
        check_tree_tables(system)
        given = default_survivors(system) if survivors is None else survivors
        self.survivors = tuple(
            checks.whole("survivors", nodes) for nodes in _per_level("survivors", given, system)
        )
        self.llr_clip = checks.real("llr_clip", llr_clip, 1e-3, 1e6)
        leaves = system.message_count**system.users
        self._kept = [
            checks.whole("survivors", min(nodes, leaves), high=_MOST_NODES)
            for nodes in self.survivors
        ]
        self._check_memory()

    def _check_memory(self) -> None:
        most = _most_nodes(self.system)
        if max(self._kept, default=0) > most:
            raise ValueError(
                f"survivors is limited to {most} on a level for {self.system.users} users, "
                f"got {max(self._kept)}"
            )
        if sum(self._kept) > _MOST_IN_ALL:
            raise ValueError(f"survivors is limited to 2^26 over all levels, got {sum(self._kept)}")

    def _thread_count(self) -> int:
        """As many threads as the limit on memory allows, since each has its own nodes."""
        room = _most_nodes(self.system) // max(self._kept, default=1)
        return min(super()._thread_count(), room)

    def _fingerprint(self) -> str:
        return "" if self.llr_clip == DEFAULT_LLR_CLIP else f"llr_clip:{self.llr_clip}"

    @derived
    def spelling(self) -> str:
        return f"fcsd:{','.join(map(str, self.survivors))}".rstrip(":")

    def _run(self, job: _core.Job) -> None:
        leaves = self._kept[-1] if self._kept else RADIUS_NODE_CAP
        _core.fcsd(job, [*self._kept, leaves], self._radii, self.llr_clip)


@built_in("fcsd-radius:12,18,24", several(float), int, required=1)
class RadiusFCSD(FCSD):
    """FCSD whose survivors are the nodes with a metric of at most radius·σ² at their level.

    At most the `max_nodes` best of them go on. Where none is that close, the best node goes on
    alone, as in SUD.
    """

    _needs_noise_var = True

    def __init__(
        self,
        system: System,
        radii: Iterable[float],
        max_nodes: int = RADIUS_NODE_CAP,
        llr_clip: float = DEFAULT_LLR_CLIP,
        *,
        threads: int = 1,
    ) -> None:
        self.max_nodes = checks.whole("max_nodes", max_nodes, high=_MOST_NODES)
        super().__init__(
            system, [max_nodes] * (checked_system(system).resources - 1), llr_clip, threads=threads
        )
        self._radii = tuple(
            checks.real("radii", radius, 0) for radius in _per_level("radii", radii, system)
        )

    @property
    def radii(self) -> tuple[float, ...]:
        return self._radii

    @radii.setter
    def radii(self, radii: Iterable[float]) -> None:
        self._rebuild(RadiusFCSD, radii=radii)

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "survivors" and name in vars(self):
            raise AttributeError(
                "the radii choose this detector's survivors: set radii or max_nodes"
            )
        super().__setattr__(name, value)

    @derived
    def spelling(self) -> str:
        radii = ",".join(repr(radius).removesuffix(".0") for radius in self._radii)
        cap = "" if self.max_nodes == RADIUS_NODE_CAP else f":{self.max_nodes}"
        return f"fcsd-radius:{radii}{cap}"


def _most_nodes(system: System) -> int:
    """The most nodes that fit one level. A node takes a word for every eight users."""
    return _MOST_NODES // -(-system.users // 8)


def _per_level(name: str, values: Iterable[T], system: System) -> tuple[T, ...]:
    given: tuple[Any, ...] = (values,)
    if np.iterable(values) and not isinstance(values, str):
        given = tuple(values)
    if len(given) != system.resources - 1:
        raise ValueError(
            f"{name} needs {system.resources - 1} values for {system.resources} resources, "
            f"got {given}"
        )
    return given
