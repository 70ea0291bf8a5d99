"""The sweep as one call."""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from .. import checks
from ..channels import ChannelModel
from ..detectors import Detector
from ..detectors.own import LiveDetector
from ..detectors.spelling import as_detectors, fingerprint
from ..files import StrPath
from ..limits import SNR_DB
from ..model import System
from ..model.system import checked_system
from .cluster import ClusterPool
from .plan import Plan
from .pools import Pool, ProcessPool, available_cores
from .results import Point, Results
from .scenario import SNR_DECIMALS, Scenario
from .stopping import Limits
from .storage import Journal
from .tally import Tally
from .work import Job, Report

MIN_ERRORS = 200
MAX_SYMBOLS = 1_000_000
_MOST_POINTS = 10_000
_MOST_WORKERS = 1024
_LONGEST_LABEL = 200
_POLL_SECONDS = 0.25


def simulate(
    system: System,
    detectors: Any,
    snr_db: ArrayLike | None = None,
    *,
    ebn0_db: ArrayLike | None = None,
    code_rate: float = 1.0,
    channel: ChannelModel | None = None,
    min_errors: int = MIN_ERRORS,
    max_symbols: int = MAX_SYMBOLS,
    target_ber: float = 0.0,
    gmi: bool = False,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
    out: StrPath | None = None,
    overwrite: bool = False,
    label: str = "",
    progress: Callable[[float, str], None] | None = None,
) -> Results:
    """Measures error rates. All detectors and SNRs see the same bits, gains and noise.

    detectors: spellings, detectors, or classes with `detect`; one, or a list.
    snr_db, ebn0_db: the points, as one or the other. Eb/N0 = SNR / (η·code_rate).
    channel: how gains are distributed; independent Rayleigh fading by default.
    min_errors, max_symbols: a point ends at either. With `min_errors=0`, only at the second.
    target_ber: a curve ends with its first point below this.
    gmi: also measure achievable rates, for the detectors that give LLRs.
    workers: processes on this machine; one for each core by default.
    scheduler: a Dask scheduler's address, or a client, to use instead.
    out: a .csv or .mat file that is kept up to date. The sweep goes on from what it holds, unless
        `overwrite` is set. The file keeps its other points; only those asked for are returned.
    label: a name for the sweep, in its file and in legends.
    progress: is called with the share done and a line of text.
    """
    model = ChannelModel() if channel is None else channel
    scenario = Scenario(checked_system(system), model, seed, code_rate, gmi)
    job = Job(scenario, _detectors(scenario, detectors))
    snrs = _snrs(scenario, snr_db, ebn0_db)
    checks.whole("the number of points", len(snrs) * len(job.detectors), high=_MOST_POINTS)
    limits = Limits(_whole_float(min_errors), _whole_float(max_symbols))
    target_ber = checks.real("target_ber", target_ber, 0, 1)
    # A byte that the shell could not decode would make the file impossible to write.
    label = str("" if label is None else label).strip().encode(errors="backslashreplace").decode()
    checks.whole("the label's length", len(label), 0, _LONGEST_LABEL)
    if workers is not None:
        checks.whole("workers", workers, high=_MOST_WORKERS)
        if scheduler is not None:
            raise ValueError("give workers or a scheduler, not both: a cluster has its own workers")

    axis = "snr_db" if ebn0_db is None else "ebn0_db"
    journal = Journal(out, Results(scenario, (), label, axis), overwrite)
    nothing = Tally(0, 0, (0,) * system.users)
    curves = [
        [journal.resumed(Point(d.spelling, snr, scenario, limits, nothing, mark)) for snr in snrs]
        for d, mark in zip(job.detectors, map(fingerprint, job.detectors), strict=True)
    ]
    plan = Plan(curves, target_ber)
    try:
        if not plan.finished:
            with closing(_pool(job, workers, scheduler)) as pool:
                _drive(plan, pool, journal, progress)
    finally:
        journal.save(plan.points())
    return replace(journal.heading, points=tuple(plan.points()))


def _drive(
    plan: Plan, pool: Pool, journal: Journal, progress: Callable[[float, str], None] | None
) -> None:
    running: set[Future[Report]] = set()
    while not plan.finished:
        workers = pool.workers()
        places = max(workers, 1)  # an adaptive cluster starts workers only once tasks wait
        while len(running) < places * pool.tasks_per_worker and (
            task := plan.next_task(pool.task_seconds, places)
        ):
            running.add(pool.submit(task))
        done, running = wait(running, _POLL_SECONDS, FIRST_COMPLETED)
        for future in done:
            plan.join(pool.report(future))
        if journal.due:
            journal.save(plan.points())
        if progress:
            share, text = plan.progress()
            progress(share, text if workers else "waiting for the cluster's workers")


def _pool(job: Job, workers: int | None, scheduler: Any) -> Pool:
    if scheduler is not None:
        return ClusterPool(job, scheduler)
    count = workers or available_cores()
    # Another interpreter cannot import a class from a notebook, or from the running script.
    if count == 1 or any(isinstance(detector, LiveDetector) for detector in job.detectors):
        return Pool(job)
    return ProcessPool(job, count)


def _detectors(scenario: Scenario, given: Any) -> tuple[Detector, ...]:
    unique: dict[str, Detector] = {}
    for detector in as_detectors(scenario.system, given):
        first = unique.setdefault(detector.spelling, detector)
        if first is not detector and (
            isinstance(detector, LiveDetector) or fingerprint(first) != fingerprint(detector)
        ):
            raise ValueError(
                f"two detectors are called {detector.spelling}: give objects of your own a "
                "`spelling` each, or run them in separate sweeps"
            )
    if not unique:
        raise ValueError('a sweep needs a detector, such as "mpa:5"')
    if scenario.gmi and not any(detector.soft for detector in unique.values()):
        raise ValueError("gmi needs a detector that gives LLRs: mpa, maxlog, fcsd or msud")
    return tuple(unique.values())


def _snrs(scenario: Scenario, snr_db: ArrayLike | None, ebn0_db: ArrayLike | None) -> list[float]:
    name, given, offset = "snr_db", snr_db, 0.0
    if ebn0_db is not None:
        name, given, offset = "ebn0_db", ebn0_db, scenario.snr_over_ebn0_db
    if given is None or (snr_db is not None and ebn0_db is not None):
        raise ValueError("give either snr_db or ebn0_db")
    if isinstance(given, range):  # before it becomes an array
        checks.whole("the number of points", len(given), high=_MOST_POINTS)
    values = checks.numeric(name, given, "iuf").ravel()
    checks.whole("the number of points", len(values), high=_MOST_POINTS)
    low, high = -SNR_DB - offset, SNR_DB - offset
    snrs = (checks.real(name, value, low, high) + offset for value in values.tolist())
    return sorted({round(snr, SNR_DECIMALS) + 0.0 for snr in snrs})


def _whole_float(value: Any) -> Any:
    """People write a million as 1e6."""
    return int(value) if isinstance(value, float) and value.is_integer() else value
