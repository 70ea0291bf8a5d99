"""A sweep as one call."""

import os
from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from ...channels.model import as_model
from ...experiments import Experiment, kind_named
from ...experiments.ber import BitErrors
from ...files import StrPath
from ...model import System
from ...parts import names_class
from ..run import MIN_ERRORS, Progress, Sweep, SweepOutcome
from .point import Point
from .results import Results


class UnfinishedSweep(ValueError):
    """A detector, a channel or a step failed. `results` holds what was counted all the same."""

    def __init__(self, complaint: str, results: Results | None = None) -> None:
        super().__init__(complaint)
        self.results = results


def simulate(
    system: System,
    detectors: Any = None,
    snr_db: ArrayLike | None = None,
    *,
    ebn0_db: ArrayLike | None = None,
    code: Any = None,
    rounds: int = 1,
    code_rate: float = 1.0,
    channel: Any = None,
    vary: Mapping[Any, Any] | None = None,
    min_errors: int = MIN_ERRORS,
    max_symbols: int = BitErrors.length.default,
    target_ber: float = 0.0,
    target_fer: float = 0.0,
    gmi: bool = False,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
    out: StrPath | None = None,
    overwrite: bool = False,
    label: str = "",
    progress: Progress | None = None,
) -> Results:
    """Measures error rates. All detectors and SNRs see the same bits, gains and noise.

    detectors: spellings, detectors, or classes with `detect`; one, or a list.
    snr_db, ebn0_db: the points, as one or the other. Eb/N0 = SNR / (η·code_rate).
    code: a code or its spelling. Frames are then detected and decoded, in `rounds`.
    code_rate: for Eb/N0 without a code. Nothing is encoded.
    channel: a `ChannelModel`, or what its `fading` takes; Rayleigh fading by default.
    vary: the values of a grid, by a setting's name or by a {NAME} in a spelling. A tuple of names
        takes tuples of values, which then go together.
    min_errors, max_symbols: a point ends at either. With `min_errors=0`, only at the second.
        The errors are of bits, or with a code of frames.
    target_ber, target_fer: a curve ends with its first point below either.
    gmi: also measure achievable rates, for the detectors that give LLRs.
    workers: processes on this machine; one for each core by default.
    scheduler: a Dask scheduler's address, or a client, to use instead.
    out: a .csv or .mat file that is kept up to date. The sweep goes on from what it holds, unless
        `overwrite` is set. The file keeps its other points; only those asked for are returned.
    label: a name for the sweep, in its file and in legends.
    progress: is called with the share done and a line of text.

    If a detector fails, the others finish. The ValueError then has their counts as `results`.
    """
    keywords = {"system": system, "channel": as_model(channel), "detector": detectors}
    keywords |= {"code": code, "rounds": rounds, "code_rate": code_rate}
    settings = BitErrors.from_keywords(keywords | {"gmi": bool(gmi), "seed": seed})
    levels, targets = _levels(BitErrors, snr_db, ebn0_db), {"ber": target_ber, "fer": target_fer}
    sweep = Sweep(BitErrors, settings, vary, *levels, min_errors, max_symbols, targets)
    return results_of(sweep, sweep.run(workers, scheduler, out, overwrite, label, progress))


def run_experiment(
    experiment: Any,
    snr_db: ArrayLike | None = None,
    *,
    ebn0_db: ArrayLike | None = None,
    vary: Mapping[Any, Any] | None = None,
    min_errors: int = MIN_ERRORS,
    workers: int | None = None,
    scheduler: Any = None,
    out: StrPath | None = None,
    overwrite: bool = False,
    label: str = "",
    progress: Progress | None = None,
    **settings: Any,
) -> Results:
    """Sweeps any kind of experiment, as its command does.

    experiment: "per", "harq", "access" or "ber". Or your own: "file.py:Class:key=value", a class
        or an object with `rates` and `step(rng, snr_db)`, or a list of those.
    settings: the command's other flags, such as `max_steps=1000`, `seed=1`, `rx=2` or
        `target_per=1e-3`. `system` and `channel` also take a `System` and a `ChannelModel`, and
        `detector` a list.

    The other arguments are those of `simulate`. Each column of a point is an attribute of it.
    """
    experiment = os.fspath(experiment) if isinstance(experiment, os.PathLike) else experiment
    if isinstance(experiment, str) and not names_class(experiment) and experiment != "run":
        kind = kind_named(experiment)
    else:
        kind, settings = kind_named("run"), {**settings, "experiment": experiment}
    length = settings.pop(kind.length.name, kind.length.default)
    targets = {rate: settings.pop(f"target_{rate}", 0) for rate in kind.targets}
    levels = _levels(kind, snr_db, ebn0_db)
    sweep = Sweep(kind, kind.from_keywords(settings), vary, *levels, min_errors, length, targets)
    return results_of(sweep, sweep.run(workers, scheduler, out, overwrite, label, progress))


def results_of(sweep: Sweep, outcome: SweepOutcome) -> Results:
    """What a sweep has counted. If any of its points failed, an `UnfinishedSweep` carries it."""
    points = tuple(map(Point.of, outcome.points))
    results = Results(points, outcome.label, sweep.axis, outcome.reused)
    if outcome.failures:
        raise UnfinishedSweep(outcome.complaint(), results) from outcome.failures[0][1]
    return results


def _levels(kind: type[Experiment], snr_db: Any, ebn0_db: Any) -> tuple[str, Any]:
    if ebn0_db is not None and not kind.has_ebn0:
        raise ValueError("only the experiment knows its bits, so give snr_db and not ebn0_db")
    if (snr_db is None) == (ebn0_db is None):
        raise ValueError("give either snr_db or ebn0_db")
    return ("snr_db", snr_db) if ebn0_db is None else ("ebn0_db", ebn0_db)
