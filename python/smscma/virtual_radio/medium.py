"""What lies between the radios: `Multipath` in both directions, for any number of terminals."""

import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..burst import BurstLink, Multipath
from .frames import BASE_STATION

Samples = NDArray[np.complex64]
Sent = Callable[[int, int, int], Samples]  # a radio's samples [Nt, count] from a number on


class Medium:
    """A `Multipath` has paths for the codebook's U users. Each further U terminals get another."""

    def __init__(self, link: BurstLink, seed: int = 0, **settings: Any) -> None:
        self.system = link.system
        self._channel = lambda index, **more: Multipath(link, seed=seed + index, **settings | more)
        first = self._channel(0)
        self.sample_rate = first.sample_rate
        self._groups = {0: _Group(0, first, first, 0)}
        self._sent = self._heard = 0  # the base station's samples so far

    def now(self, radio: int) -> int:
        """The number of the next sample that `radio` sends, by its own clock."""
        if radio == BASE_STATION:
            return self._sent
        index, user = divmod(radio, self.system.users)
        return self._groups[index].positions[user] if index in self._groups else 0

    def play(
        self, count: int, radios: Collection[int], sent: Sent
    ) -> dict[int, tuple[int, Samples]]:
        """Lets `count` of the base station's samples pass.

        It returns what each of `radios` hears meanwhile, with the number of the first sample.
        """
        self._regroup({0, *(radio // self.system.users for radio in radios if radio >= 0)})
        downward = sent(BASE_STATION, self._sent, count)[0]
        self._sent += count
        heard: dict[int, tuple[int, Samples]] = {}
        for group in self._groups.values():
            heard |= group.play(downward, sent)
        ready = min(group.arrived.shape[1] for group in self._groups.values())
        upward = [group.take(ready) for group in self._groups.values()]
        heard[BASE_STATION] = self._heard, np.sum(upward, axis=0)
        self._heard += ready
        return heard

    def _regroup(self, needed: set[int]) -> None:
        self._groups = {index: group for index, group in self._groups.items() if index in needed}
        for index in needed - self._groups.keys():
            uplink = self._channel(index, snr_db=math.inf)  # the first group brings the noise
            first = index * self.system.users
            self._groups[index] = _Group(
                first, self._channel(index), uplink, self._sent - self._heard
            )


class _Group:
    """The U terminals from number `first` on. `lag` aligns their samples with earlier groups'."""

    def __init__(self, first: int, downlink: Multipath, uplink: Multipath, lag: int) -> None:
        system = uplink.link.system
        self._first, self._downlink, self._uplink = first, downlink, uplink
        self.positions = [0] * system.users
        self.arrived = np.zeros((system.rx_antennas, lag), np.complex64)

    def play(self, downward: Samples, sent: Sent) -> dict[int, tuple[int, Samples]]:
        heard, upward = {}, []
        for user, samples in enumerate(self._downlink.downlink(downward)):
            heard[self._first + user] = self.positions[user], samples[None]
            upward.append(sent(self._first + user, self.positions[user], len(samples)))
            self.positions[user] += len(samples)
        self.arrived = np.hstack([self.arrived, self._uplink.feed(upward)])
        return heard

    def take(self, count: int) -> Samples:
        taken, self.arrived = self.arrived[:, :count], self.arrived[:, count:]
        return taken
