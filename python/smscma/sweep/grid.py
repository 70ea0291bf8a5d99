"""From a sweep's settings to its trials and curves. All is built and checked before any work."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ..channels import ChannelModel
from ..channels.gains import Gains
from ..detectors import Detector
from ..detectors.defaults import default_detector, default_detectors
from ..detectors.factory import as_detector, fingerprint
from ..detectors.registry import soft_names
from ..fec import as_code
from ..link.trial import CodedTrial, Trial
from ..model import Codebook, System
from ..settings import settings_of
from .columns import SPELLINGS, is_ours
from .scenario import UNNAMED, Facts, Scenario, array_digest, rgsm_settings
from .settings import SETTINGS, SystemSettings, TrialSettings, column_of
from .spelling import Spelt, as_value
from .varying import (
    CODE_OPTIONS,
    checked_vary,
    count_points,
    filled_in,
    placeholders,
    spelt_out,
    with_placeholders,
)

_SIZES = ("users", "resources", "codewords", "info_bits", "coded_bits")  # as in oma-{users}


@dataclass(frozen=True)
class Line:
    """One detector in one scenario."""

    scenario: Scenario
    detector: Detector
    spelt: Spelt
    trial: int
    entrant: int


def system_settings(system: System) -> dict[str, Any]:
    """For `Grid`. An alphabet that is not RGSM's goes along as `spatial`."""
    active, rotation = rgsm_settings(system)
    names = ("codebook", "tx_antennas", "rx_antennas")
    settings = {name: getattr(system, name) for name in names}
    if rotation is not None:
        settings |= {"active": active, "rotation": rotation}
    return settings | {"spatial": None if system.is_plain else system.spatial}


class Grid:
    """`settings` are by column, and one that is left out takes its default.

    A detector or a scenario that several combinations share is run once. `levels` is the number
    of points in a curve.
    """

    def __init__(self, settings: Mapping[str, Any], detectors: Any, vary: Any, levels: int) -> None:
        self._settings, self._vary = dict(settings), checked_vary(vary)
        self._detectors = _listed(detectors)
        self.names = tuple(self._vary)
        combinations = math.prod(map(len, self._vary.values()))
        count_points(combinations * levels * len(self._detectors or [None]))
        self._spell_code_options()
        self._check_names()

        self._made: dict[tuple[Any, ...], Any] = {}
        self._benches: dict[tuple[Any, ...], _Bench] = {}
        for values in itertools.product(*self._vary.values()):
            self._add(dict(zip(self.names, values, strict=True)))
        benches = list(self._benches.values())
        self.trials = [bench.trial() for bench in benches]
        lines = [
            (entry.rank, Line(bench.scenario, entry.detector, entry.spelt, trial, entrant))
            for trial, bench in enumerate(benches)
            for entrant, entry in enumerate(bench.entries.values())
        ]
        self.lines = [line for _, line in sorted(lines, key=lambda ranked: ranked[0])]
        count_points(len(self.lines) * levels)

    def _placeholders(self) -> dict[str, str]:
        """Each {NAME}, and a spelling that has it."""
        spellings = [
            text
            for column in SPELLINGS[1:]
            for text in self._vary.get(column, [self._settings.get(column)])
        ]
        typed = [text for text in (*spellings, *(self._detectors or ())) if isinstance(text, str)]
        return {column_of(name): text for text in typed for name in placeholders(text)}

    def _spell_code_options(self) -> None:
        """A code's option that is varied by its own name becomes a {NAME} in its spelling."""
        used = self._placeholders()
        options = [name for name in CODE_OPTIONS if name in self._vary and name not in used]
        if "code" in self._vary:
            self._vary["code"] = [with_placeholders(code, options) for code in self._vary["code"]]
        else:
            self._settings["code"] = with_placeholders(self._settings.get("code"), options)

    def _check_names(self) -> None:
        used = self._placeholders()
        for name in used.keys() - self._vary.keys():
            raise ValueError(f"{used[name]} has a {{NAME}} without values: add --vary {name} …")
        for name in self.names:
            if name == "axes" or (name not in SETTINGS and name not in used):
                known = ", ".join(column for column in SETTINGS if column != "axes")
                raise ValueError(
                    f"cannot vary {name!r}: expected a {{NAME}} that a spelling has, as in "
                    f"mpa:{{k}}, a code's {' or '.join(CODE_OPTIONS)}, or one of {known}"
                )
            if name not in (*SETTINGS, *_SIZES) and is_ours(name.lower()):
                raise ValueError(f"{{{name}}} is the name of a result's column: choose another")

    def _add(self, place: dict[str, Any]) -> None:
        try:
            settings = {**self._settings, **{n: place[n] for n in place if n in SETTINGS}}
            if place.get("active", True) is None:  # plain SM beside RGSM
                settings |= {"rotation": None, "spatial": None}
            spellings, spelt = filled_in({c: settings.get(c) for c in SPELLINGS[1:]}, place)
            settings |= {column: spellings[column] for column in spelt.templates}
            bench = self._once(("bench", *settings.values()), lambda: self._bench(settings, spelt))
            system = bench.scenario.system
            for rank, given in enumerate(self._detectors or self._defaults(bench.scenario)):
                spellings, spelt = filled_in({"detector": given}, place)
                given = spellings["detector"]
                bench.enter(_Entry(self._detector(system, given), spelt, rank))
            bench.check(place)
        except ValueError as error:
            if not place:
                raise
            where = ", ".join(f"{name} = {spelt_out(name, value)}" for name, value in place.items())
            raise ValueError(f"with {where}: {error}") from error

    def _bench(self, settings: dict[str, Any], spelt: Spelt) -> "_Bench":
        def chosen(holder: Any) -> dict[str, Any]:
            return {s.name: settings[s.name] for s in settings_of(holder) if s.name in settings}

        sizes, model = chosen(SystemSettings), chosen(ChannelModel)
        build = partial(self._system, sizes, settings.get("spatial"))
        system = self._once(("system", *sizes.values()), build)
        channel, trial = ChannelModel(**model), TrialSettings(**chosen(TrialSettings))
        key = "gains", system, trial.seed, *model.values()
        gains = self._once(key, lambda: Gains(system, channel, trial.seed))
        facts = Facts(
            channel_fingerprint=gains.fingerprint or None, channel_period=gains.period or None
        )
        code = trial.code and self._once(("code", trial.code), lambda: as_code(trial.code))
        if code:
            if trial.code_rate != 1 and not math.isclose(trial.code_rate, code.rate, rel_tol=1e-9):
                raise ValueError(f"{code.spelling} has its own rate: leave code_rate out")
            trial = replace(trial, code=code.spelling, code_rate=code.rate)
            sizes_of_code = {"info_bits": code.info_bits, "coded_bits": code.coded_bits}
            facts = replace(facts, code_fingerprint=code.fingerprint or None, **sizes_of_code)
        scenario = Scenario(system, channel, trial, facts, sizes.get("rotation"), spelt)
        bench = self._benches.setdefault(scenario.key, _Bench(scenario, gains, code))
        first = bench.scenario
        is_live = not isinstance(channel.fading, str)  # its fingerprint does not see all of it
        if first.facts != facts or (is_live and first.channel.fading is not channel.fading):
            raise ValueError("two codes or channels have one name: give each a file or a spelling")
        return bench

    def _system(self, sizes: dict[str, Any], spatial: Any) -> System:
        settings = SystemSettings(**sizes)
        codebook = settings.codebook
        if "codebook" in self._vary:  # built-in ones beside files, or arrays that need a name
            if isinstance(codebook, str):
                codebook = Codebook.built_in(codebook) or codebook
            elif isinstance(codebook, Codebook) and not codebook.name:
                codebook = Codebook(codebook.array, f"{UNNAMED}-{array_digest(codebook.array)[:6]}")
        if not isinstance(codebook, Codebook):
            load = partial(Codebook.named, codebook, settings.axes)
            codebook = self._once(("codebook", codebook), load)
        if spatial is not None and not self._vary.keys() & {"tx_antennas", "active", "rotation"}:
            settings = replace(settings, active=None, rotation=None)  # to the last digit
        return replace(settings, codebook=codebook).system(spatial)

    def _defaults(self, scenario: Scenario) -> Iterable[str]:
        system = scenario.system
        if scenario.coded or "code" in self._vary:
            return self._once(("default", system), lambda: [default_detector(system, "mpa:3")])
        return self._once(("defaults", system), lambda: default_detectors(system))

    def _detector(self, system: System, given: Any) -> Detector:
        return self._once(("detector", system, given), lambda: self._new_detector(system, given))

    def _new_detector(self, system: System, given: Any) -> Detector:
        """Workers fill the cores, so each detector has one thread."""
        detector = as_detector(system, given, 1)
        if not isinstance(given, str | type):  # nothing tells an object what the users now send
            sent = system.codebook, None if system.is_plain else array_digest(system.spatial)
            if self._once(("sent", given), lambda: sent) != sent:
                raise ValueError(
                    f"the object {detector.spelling} was built for one codebook and one set of "
                    "antenna patterns: give its class instead, which is built for each system"
                )
        return detector

    def _once(self, parts: tuple[Any, ...], make: Callable[[], Any]) -> Any:
        """Objects are told apart by identity, as users' own may have no hash."""
        key = tuple(p if isinstance(p, str | int | float | tuple | None) else id(p) for p in parts)
        if key not in self._made:
            self._made[key] = make(), parts  # the parts stay alive, and so keep their ids
        return self._made[key][0]


@dataclass(frozen=True)
class _Entry:
    detector: Detector
    spelt: Spelt
    rank: int  # among the detectors that were asked for


class _Bench:
    """A scenario, and the detectors that share its draws."""

    def __init__(self, scenario: Scenario, gains: Gains, code: Any) -> None:
        self.scenario, self._gains, self._code = scenario, gains, code
        self.entries: dict[str, _Entry] = {}
        self._any_soft = False

    def enter(self, entry: _Entry) -> None:
        detector = entry.detector
        first = self.entries.setdefault(detector.spelling, entry).detector
        # A live object's fingerprint does not see all of it.
        if first is not detector and (
            fingerprint(detector).startswith(("source:", "version:"))
            or fingerprint(first) != fingerprint(detector)
        ):
            raise ValueError(
                f"two detectors are called {detector.spelling}: give objects of your own a "
                "`spelling` each, or run them in separate sweeps"
            )
        if entry.spelt.templates and not self.entries[detector.spelling].spelt.templates:
            self.entries[detector.spelling] = entry  # or the curve along {k} would lack a point
        if self._code and not detector.soft:
            raise ValueError(f"{detector.spelling} gives no LLRs for the code: use {soft_names()}")
        self._any_soft |= detector.soft

    def check(self, place: Mapping[str, Any]) -> None:
        if self.scenario.trial.with_gmi and not self._any_soft:
            raise ValueError(f"gmi needs a detector that gives LLRs: {soft_names()}")
        for name in place.keys() & _SIZES:
            if as_value(spelt_out(name, place[name])) != self.scenario.cells[name]:
                raise ValueError(f"{{{name}}} is the name of a result's column: choose another")

    def trial(self) -> Trial:
        detectors, settings = [e.detector for e in self.entries.values()], self.scenario.trial
        shared = self._gains, detectors, settings.with_gmi
        return CodedTrial(*shared, self._code, settings.rounds) if self._code else Trial(*shared)


def _listed(detectors: Any) -> list[Any] | None:
    if detectors is None:
        return None
    is_one = isinstance(detectors, str) or hasattr(detectors, "detect")
    listed = list(detectors) if isinstance(detectors, Iterable) and not is_one else [detectors]
    if not listed:
        raise ValueError('a sweep needs a detector, such as "mpa:5"')
    return listed
