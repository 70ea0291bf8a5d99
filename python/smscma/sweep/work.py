"""What a worker does: draw a run of symbols, detect them, and count."""

import pickle
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._version import __version__
from ..detectors import Detector
from ..model import System
from ..model.randomness import random_messages
from ..simd import simd_target
from .gmi import sum_losses
from .scenario import Scenario
from .stopping import checkpoint_after, is_checkpoint
from .tally import Tally, count_errors

_BATCH_BYTES = 5_000_000  # stays in cache
_BATCH_SIZES = (8000, 4000, 2000, 1000, 500, 250, 125, 25, 5)


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    detectors: tuple[Detector, ...]


@dataclass(frozen=True)
class Task:
    snr_db: float
    detectors: tuple[int, ...]  # indices into the job's
    start: int
    stop: int


@dataclass(frozen=True)
class Failure:
    """It counts only if the point turns out to need the symbols from `start` on."""

    start: int
    error: ValueError


@dataclass(frozen=True)
class Report:
    task: Task
    pieces: dict[int, list[Tally | Failure]]  # for each detector, cut at the checkpoints
    seconds: float
    version: str
    simd: str


def batch_size(system: System) -> int:
    """Symbols per call of a detector."""
    antennas = max(system.tx_antennas, system.patterns)
    values = system.edges * antennas * system.rx_antennas
    values += system.resources * (system.users * system.tx_antennas + system.rx_antennas)
    return next((size for size in _BATCH_SIZES if 8 * values * size <= _BATCH_BYTES), 1)


def batch_end(start: int, size: int) -> int:
    """Batches lie on a fixed grid, so a detector sees the same calls whoever runs them."""
    return min((start // size + 1) * size, checkpoint_after(start))


def run_task(job: Job, task: Task) -> Report:
    began = time.perf_counter()
    block_length = job.scenario.channel.block_length
    pieces: dict[int, list[Tally | Failure]] = {index: [] for index in task.detectors}
    for index, piece in _batches(job, task):
        earlier = pieces[index][-1] if pieces[index] else None
        if (
            isinstance(earlier, Tally)
            and isinstance(piece, Tally)
            and not is_checkpoint(piece.start)
        ):
            pieces[index][-1] = earlier.then(piece, block_length)
        else:
            pieces[index].append(piece)
    return Report(task, pieces, time.perf_counter() - began, __version__, simd_target())


def _batches(job: Job, task: Task) -> Iterator[tuple[int, Tally | Failure]]:
    scenario, system = job.scenario, job.scenario.system
    channel = scenario.channel_at(task.snr_db, task.start)
    size = batch_size(system)
    # Having freed a block this large, glibc stops returning each batch's pages to the kernel.
    np.empty(4 * _BATCH_BYTES, np.uint8)
    working = {index: job.detectors[index] for index in task.detectors}
    while working and (start := channel.position) < task.stop:
        count = min(batch_end(start, size), task.stop) - start
        sent = random_messages(system, count, scenario.seed, start)
        y, h = channel(system.transmit(sent))
        for index, detector in list(working.items()):
            soft = scenario.gmi and detector.soft
            try:
                began = time.perf_counter()
                decided = detector.detect(y, h, channel.noise_var)
                seconds = time.perf_counter() - began
                llrs = detector.llrs(y, h, channel.noise_var) if soft else None
            except ValueError as error:
                del working[index]
                yield index, Failure(start, error)
                continue
            losses = () if llrs is None else sum_losses(llrs, system.to_bits(sent))
            tally = count_errors(
                decided ^ sent, start, system.codewords, scenario.channel.block_length
            )
            yield index, replace(tally, losses=losses, seconds=seconds)
        del y, h  # the next batch takes their place in the cache


_last = threading.local()


def run_pickled(job: bytes, task: Task) -> Report:
    """For other processes. Each thread builds a job's detectors once, which may take long."""
    if getattr(_last, "pickled", None) != job:
        _last.job = pickle.loads(job)
        _last.pickled = job
    return run_task(_last.job, task)
