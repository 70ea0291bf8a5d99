"""The paper's number of misses, and the search for the cheapest survivors that keep it low."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..detectors import FCSD, MPA, Detector
from ..detectors.factory import as_detectors
from ..link.traffic import Draw, Traffic
from ..model import System
from ..model.randomness import LAST_SYMBOL
from ..model.system import checked_system
from .complexity import children, fcsd_nodes

MOST_SURVIVORS = 4096
MOST_STORED_VALUES = 2**26  # of y and h, which `tune` keeps: 512 MiB

Survivors = tuple[int, ...]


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
    for draw in _decided_by_mpa(system, snr_db, symbols, seed):
        counts += [_misses(detector, draw) for detector in built]
    return counts / symbols


def tune(
    system: System, snr_db: float, target: float, symbols: int = 20_000, seed: int = 0
) -> Survivors:
    """FCSD's survivors with the fewest visited nodes whose `misses` are at most `target`.

    The search is local: no level can be lowered by one, and raising some to lower others does not
    pay. It fits the `symbols` that it sees, so check the result under another seed.
    """
    values = math.prod(checked_system(system).h_shape) + math.prod(system.y_shape) + system.users
    checks.whole("symbols, which tune keeps in memory,", symbols, high=MOST_STORED_VALUES // values)
    allowed = checks.real("the target number of misses", target, 0, system.users) * symbols
    draws = [draw.kept() for draw in _decided_by_mpa(system, snr_db, symbols, seed)]

    @cache
    def meets(survivors: Survivors) -> bool:
        detector, count = FCSD(system, survivors), 0
        return all((count := count + _misses(detector, draw)) <= allowed for draw in draws)

    for power in range(MOST_SURVIVORS.bit_length()):
        start = (2**power,) * (system.resources - 1)
        if meets(start):
            return _cheapest(system, start, meets)
    floor = sum(_misses(FCSD(system, start), draw) for draw in draws) / symbols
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


def _decided_by_mpa(system: System, snr_db: float, symbols: int, seed: int) -> Iterator[Draw]:
    """The symbols that a sweep would draw, with MPA's decisions in place of the sent messages."""
    traffic, mpa = Traffic.rayleigh(system, seed), MPA(system)
    batches = traffic.batches(checks.whole("symbols", symbols, high=LAST_SYMBOL))
    for draw in traffic.draws(snr_db, batches):
        yield replace(draw, data=mpa.detect(draw.y, draw.h, draw.noise_var))


def _misses(detector: Detector, draw: Draw) -> int:
    return int(np.count_nonzero(detector.detect(draw.y, draw.h, draw.noise_var) != draw.data))
