"""Simulated air between a base station and any number of terminals."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..burst import Multipath
from .network import Network, checked_network
from .terminal import NetworkTerminal


class Cell:
    """Runs `terminals`, each with paths and an oscillator of its own, as `Multipath` draws them.

    gains_db: of each terminal's paths, on top of `snr_db`.
    delays: the samples by which each is late, there and back. Negative ones are early.
    settings: any others of `Multipath`, such as `user_clock_ppm` and `carrier_frequency`.

    `snr_db`, and the items of the lists `terminals` and `delays`, may be assigned while it runs.
    None in place of a terminal is one that is switched off.
    """

    __slots__ = ("_airs", "_applied", "_arrived", "_system", "delays", "terminals")

    def __init__(
        self,
        network: Network,
        terminals: Sequence[NetworkTerminal | None],
        snr_db: float = math.inf,
        seed: int = 0,
        *,
        gains_db: ArrayLike = 0,
        delays: ArrayLike = 0,
        **settings: Any,
    ) -> None:
        link, self.terminals = checked_network(network).link, list(terminals)
        self._system = system = link.system
        count = checks.whole("the number of terminals", len(self.terminals))
        self.delays: list[int] = _each("delays", delays, "iu", count).tolist()

        # A Multipath serves one terminal for each of the codebook's users. The first adds noise.
        gains = np.pad(_each("gains_db", gains_db, "iuf", count), (0, -count % system.users))
        seeds = np.random.SeedSequence(checks.whole("seed", seed, 0))
        self._airs: list[Multipath] = []
        for group in gains.reshape(-1, system.users).tolist():
            quiet = {"noise_offsets_db": [-100] * system.rx_antennas} if self._airs else {}
            rng = np.random.default_rng(seeds.spawn(1)[0])
            own = settings | quiet | {"power_offsets_db": group}
            self._airs.append(Multipath(link, snr_db, rng, **own))
        self.reset()

    def reset(self) -> None:
        """Drops the samples that are under way, for a new stream."""
        for air in self._airs:
            air.reset()
        for terminal in filter(None, self.terminals):
            terminal.reset()
        self._applied = [0] * len(self.terminals)  # the delays in the streams so far
        self._arrived = [np.zeros((self._system.rx_antennas, 0), np.complex64)] * len(self._airs)

    @property
    def snr_db(self) -> float:
        """Es/σ² of a terminal at full power, with a gain of 0 dB."""
        return self._airs[0].snr_db

    @snr_db.setter
    def snr_db(self, snr_db: float) -> None:
        for air in self._airs:
            air.change(snr_db=snr_db)

    def __call__(self, down: ArrayLike) -> NDArray[np.complex64]:
        """What the base station hears next [Nr, about n], as it sends `down` [n]."""
        users = self._system.users
        for group, air in enumerate(self._airs):
            heard = enumerate(air.downlink(down), group * users)
            arrived = air.feed([self._answer(index, samples) for index, samples in heard])
            self._arrived[group] = np.hstack([self._arrived[group], arrived])
        count = min(arrived.shape[1] for arrived in self._arrived)
        total = np.sum([arrived[:, :count] for arrived in self._arrived], axis=0)
        self._arrived = [arrived[:, count:] for arrived in self._arrived]
        return total

    def _answer(self, index: int, heard: NDArray[np.complex64]) -> NDArray[np.complex64]:
        terminal = self.terminals[index] if index < len(self._applied) else None
        if terminal is None:
            return np.zeros((self._system.tx_antennas, len(heard)), np.complex64)
        sent = terminal.feed(heard)
        step = max(self.delays[index] - self._applied[index], -len(heard))
        self._applied[index] += step
        return np.pad(sent, ((0, 0), (step, 0))) if step > 0 else sent[:, -step:]


def _each(name: str, values: ArrayLike, kinds: str, count: int) -> NDArray[Any]:
    array = checks.numeric(name, values, kinds)
    if array.shape not in ((), (count,)):
        raise ValueError(f"{name} needs one value, or {count} for the terminals, got {array.size}")
    return np.broadcast_to(array, count)
