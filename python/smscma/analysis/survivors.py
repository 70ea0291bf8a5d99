"""The paper's number of misses, and the search for the cheapest survivors that keep it low."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..channels import RayleighChannel
from ..detectors import FCSD, MPA, Detector
from ..detectors.spelling import as_detectors
from ..model import System
from ..model.randomness import LAST_SYMBOL, random_messages
from ..model.system import checked_system
from .complexity import children, fcsd_nodes

MOST_SURVIVORS = 4096
MOST_STORED_VALUES = 2**26  # of y and h, which `tune` keeps: 512 MiB
_BATCH_VALUES = 2**18

Survivors = tuple[int, ...]


@dataclass(frozen=True)
class _Batch:
    """Received symbols and MPA's decisions on them."""

    y: NDArray[np.complex64]
    h: NDArray[np.complex64]
    noise_var: float
    reference: NDArray[np.int32]

    def misses(self, detector: Detector) -> int:
        decided = detector.detect(self.y, self.h, self.noise_var)
        return int(np.count_nonzero(decided != self.reference))


def misses(
    system: System,
    detectors: Any,
    snr_db: float,
    symbols: int = 20_000,
    seed: int = 0,
) -> NDArray[np.float64]:
    """For each detector, the mean number of users per symbol on whom it and MPA (5) differ.

    All see the same symbols over independent Rayleigh fading. `detectors` are as for a sweep.
    """
    built = as_detectors(checked_system(system), detectors)
    counts = np.zeros(len(built))
    for batch in _batches(system, snr_db, symbols, seed):
        counts += [batch.misses(detector) for detector in built]
    return counts / symbols


def tune(
    system: System, snr_db: float, target: float, symbols: int = 20_000, seed: int = 0
) -> Survivors:
    """FCSD's survivors with the fewest visited nodes whose `misses` are at most `target`.

    The search is local: no level can be lowered by one, and raising some to lower others does not
    pay. It fits the `symbols` that it sees, so check the result under another seed.
    """
    values = _values_per_symbol(checked_system(system))
    checks.whole("symbols, which tune keeps in memory,", symbols, high=MOST_STORED_VALUES // values)
    allowed = checks.real("the target number of misses", target, 0, system.users) * symbols
    batches = list(_batches(system, snr_db, symbols, seed))

    @cache
    def meets(survivors: Survivors) -> bool:
        detector, count = FCSD(system, survivors), 0
        return all((count := count + batch.misses(detector)) <= allowed for batch in batches)

    for power in range(MOST_SURVIVORS.bit_length()):
        start = (2**power,) * (system.resources - 1)
        if meets(start):
            return _cheapest(system, start, meets)
    floor = sum(batch.misses(FCSD(system, start)) for batch in batches) / symbols
    raise ValueError(
        f"even {MOST_SURVIVORS} survivors a level leave {floor:.3g} misses at {snr_db:g} dB, since "
        f"FCSD tends to ML and not to MPA: raise the target of {target:g}, or the SNR"
    )


def _cheapest(system: System, start: Survivors, meets: Callable[[Survivors], bool]) -> Survivors:
    costs = children(system)[1:]
    dearest_first = sorted(range(len(start)), key=lambda level: -costs[level])

    def lowered(survivors: Survivors, last: tuple[int, ...] = ()) -> Survivors:
        for level in sorted(dearest_first, key=last.__contains__):
            survivors = _lowest(survivors, level, meets)
        return survivors

    levels = tuple(range(len(start)))
    moves = dict.fromkeys(move for level in levels for move in ((level,), levels[level:]))
    best = lowered(start)
    while True:
        rivals = [best, lowered(best)]
        for move in moves:
            for factor in (1.1, 1.4, 3):
                raised = tuple(
                    min(math.ceil(kept * factor), MOST_SURVIVORS) if level in move else kept
                    for level, kept in enumerate(best)
                )
                if meets(raised):
                    rivals.append(lowered(raised, last=move))
        winner = min(rivals, key=lambda survivors: fcsd_nodes(system, survivors))
        if winner == best:
            return best
        best = winner


def _lowest(survivors: Survivors, level: int, meets: Callable[[Survivors], bool]) -> Survivors:
    """Lowers one level as far as the target allows, in strides that grow and then shrink."""
    stride = 1
    while stride:
        kept = survivors[level] - stride
        trial = (*survivors[:level], kept, *survivors[level + 1 :])
        if kept > 0 and meets(trial):
            survivors, stride = trial, 2 * stride
        else:
            stride = stride // 4 or int(stride > 1)
    return survivors


def _batches(system: System, snr_db: float, symbols: int, seed: int) -> Iterator[_Batch]:
    checks.whole("symbols", symbols, high=LAST_SYMBOL)
    channel, mpa = RayleighChannel(system, snr_db, seed), MPA(system)
    size = max(_BATCH_VALUES // (_values_per_symbol(system) + math.prod(system.x_shape)), 1)
    for start in range(0, symbols, size):
        sent = random_messages(system, min(size, symbols - start), seed, start)
        y, h = channel(system.transmit(sent))
        yield _Batch(y, h, channel.noise_var, mpa.detect(y, h, channel.noise_var))


def _values_per_symbol(system: System) -> int:
    return math.prod(system.h_shape) + math.prod(system.y_shape) + system.users
