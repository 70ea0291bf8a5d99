"""From a sweep's settings to its experiments and trials. All is checked before any work."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ..experiments import Experiment
from ..experiments.given import Given
from ..files.row import column_key
from ..parts import is_live
from .engine.stopping import Limits
from .measurement import Measurement, case_of
from .rows import row_of
from .templates import Template, as_value, placeholders, with_placeholders
from .varying import Place, count_points, read_axes, spelt_out


@dataclass
class Case:
    """One experiment of the grid, which becomes a curve against SNR."""

    experiment: Experiment
    runner: Any
    settings: Mapping[str, Any]
    templates: dict[str, Template]
    place: Place
    rank: int  # of its value of the compared setting
    trial: int = 0
    entrant: int = 0


class Grid:
    """`settings` are by column, and the compared one may be a list. `levels` counts the SNRs.

    An experiment that several combinations share is run once. Experiments that differ only in the
    compared setting share a trial, and so its random draws.
    """

    def __init__(
        self, kind: type[Experiment], settings: Mapping[str, Any], vary: Any, levels: int
    ) -> None:
        self._kind, self._compared = kind, kind.compared.name
        axes, fixed = read_axes(kind, vary), dict(settings)
        self._varied = [name for axis in axes for name in axis[0]]
        usual = kind.optioned and kind.settings()[kind.optioned].default
        if usual and kind.optioned not in self._varied:  # its options may vary too
            fixed.setdefault(kind.optioned, usual)
        self.names = tuple(name for name in self._varied if name != self._compared)
        entrants = _listed(self._compared, fixed.pop(self._compared, None))
        if entrants and self._compared in self._varied:
            raise ValueError(f"{self._compared} is varied, so leave out its other values")
        count_points(math.prod(map(len, axes)) * levels * max(len(entrants), 1))
        places = [_joined(parts) for parts in itertools.product(*axes)]
        self._options = self._option_names([fixed, *places], entrants)

        self._made: dict[tuple[Any, ...], Any] = {}
        self._cases: dict[tuple[Any, ...], Case] = {}
        filled = [self._filled(self._settings_at(fixed, place), place) for place in places]
        # A setting that no combination uses stays, so that its own check can refuse it.
        never_used = set.intersection(*(set(kind.unused(each)) for each, _ in filled))
        for place, (each, templates) in zip(places, filled, strict=True):
            idle = set(kind.unused(each)) - never_used
            used = {name: value for name, value in each.items() if name not in idle}
            with self._named(place):
                self._add_cases(used, templates, place, entrants)
        count_points(len(self._cases) * levels)
        self.trials = self._trials()
        self.cases = sorted(self._cases.values(), key=lambda case: (case.rank, case.trial))

    def _option_names(self, settings: list[dict[str, Any]], entrants: list[Any]) -> list[str]:
        """Checks the varied names. Returns those that are options, as `iterations` is a code's."""
        kind = self._kind
        values = [item for each in settings for item in each.items() if item[0] in kind.settings()]
        values += [(self._compared, entrant) for entrant in entrants]
        typed = {kind.column_of(n): text for _, text in values for n in placeholders(text)}
        for name in typed.keys() - set(self._varied):
            raise ValueError(f"{typed[name]} has a {{NAME}} without values: add --vary {name} …")
        optioned = {
            self._text(value) for name, value in values if name == kind.optioned and value
        } - {"none"}
        variable = [name for name, declared in kind.settings().items() if declared.variable]
        options = [name for name in self._varied if name not in (*variable, *typed)]
        # An option that no spelling has goes into them all, which then refuse it in their words.
        self._forced = [n for n in options if not any(kind.has_option(s, n) for s in optioned)]
        for name in options:
            is_known = name not in self._forced or (optioned and kind.has_option(None, name))
            if name in kind.settings() or not is_known:
                raise ValueError(
                    f"cannot vary {name!r}: expected a {{NAME}} that a spelling has, as in "
                    f"mpa:{{k}}, an option of the {kind.optioned}, or one of {', '.join(variable)}"
                )
        return options

    def _text(self, value: Any) -> str:
        """The spelling of a value of the setting that has options."""
        declared = self._kind.settings()[self._kind.optioned]
        if not isinstance(value, str) and declared.checker:
            declared.check(value)
        return spelt_out(declared, value)

    def _settings_at(self, fixed: Mapping[str, Any], place: Place) -> dict[str, Any]:
        return {**fixed, **{n: value for n, value in place.items() if n in self._kind.settings()}}

    def _filled(
        self, settings: Mapping[str, Any], place: Place
    ) -> tuple[dict[str, Any], dict[str, Template]]:
        """The settings with each {NAME} replaced by its value, and how they were typed."""
        kind, filled, templates = self._kind, dict(settings), {}
        for column in settings.keys() & kind.settings().keys():
            typed = settings[column]
            if column == kind.optioned and self._options and typed and self._text(typed) != "none":
                text = self._text(typed)
                taken = [n for n in self._options if n in self._forced or kind.has_option(text, n)]
                typed = with_placeholders(text, taken) if taken else typed
            if not (names := placeholders(typed)):
                continue
            filled[column], values = typed, dict[str, Any]()
            for name in names:
                declared = kind.settings().get(varied := kind.column_of(name))
                word = spelt_out(declared, place[varied])
                filled[column] = filled[column].replace(f"{{{name}}}", word)
                values |= {} if declared else {name: as_value(word)}
            templates[column] = Template(typed.strip(), values)
        return filled, templates

    @contextmanager
    def _named(self, place: Place) -> Iterator[None]:
        """Says in a ValueError which combination it is about."""
        try:
            yield
        except ValueError as error:
            if not place:
                raise
            declared = self._kind.settings().get
            where = ", ".join(f"{n} = {spelt_out(declared(n), v)}" for n, v in place.items())
            raise ValueError(f"with {where}: {error}") from error

    def _add_cases(
        self,
        settings: dict[str, Any],
        templates: dict[str, Template],
        place: Place,
        entrants: list[Any],
    ) -> None:
        if self._compared in settings:
            choices = [self._filled({}, place)]
        else:
            usual = entrants or self._kind.default_compared(self._given(settings))
            choices = [self._filled({self._compared: entrant}, place) for entrant in usual]
        for rank, (chosen, typed) in enumerate(choices):
            experiment, runner = self._kind.prepare(self._given(settings | chosen))
            self._add(Case(experiment, runner, settings | chosen, templates | typed, place, rank))

    def _given(self, settings: Mapping[str, Any]) -> Given:
        return Given(settings, self.names, self._made)

    def _add(self, case: Case) -> None:
        experiment = case.experiment
        _check_template_names(case)
        first = self._cases.setdefault(case_of(experiment, self.names), case)
        first.templates = case.templates | first.templates  # or a curve along {k} lacks a point
        for column, word in experiment.parts.items():
            mine, theirs = (c.experiment.cells[f"{word}_fingerprint"] for c in (case, first))
            # A live object's fingerprint does not see all of it.
            is_other = case.settings.get(column) is not first.settings.get(column)
            if mine != theirs or (is_other and is_live(mine or "")):
                raise ValueError(
                    f"two {word}s are called {experiment.cells[column]}, and no two may have one "
                    "name: give objects of your own a `spelling` each, or run separate sweeps"
                )

    def _trials(self) -> list[Any]:
        groups: dict[tuple[Any, ...], list[Case]] = {}
        for (identity, *named), case in self._cases.items():
            shared = (item for item in identity if item[0] != self._compared)
            groups.setdefault((*shared, *named), []).append(case)
        trials: list[Any] = []
        for group in groups.values():
            for entrant, case in enumerate(group):
                case.trial, case.entrant = len(trials), entrant
            with self._named(group[0].place):
                trials.append(group[0].experiment.trial([case.runner for case in group]))
        return trials


def _check_template_names(case: Case) -> None:
    """A {NAME} becomes a column. It may share one only with a fact that it sets, as oma-{users}."""
    values = _joined(template.values for template in case.templates.values())
    if not values:
        return
    experiment = case.experiment
    blank = Measurement(experiment, 0.0, Limits(0, 1, 1), experiment.no_counts())
    taken = set(map(column_key, row_of(blank, "", "")))
    for name, value in values.items():
        is_template = name.endswith("_template")
        if (column_key(name) in taken or is_template) and experiment.cells.get(name) != value:
            raise ValueError(f"{{{name}}} is the name of a result's column: choose another")


def _joined(mappings: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    return {name: value for mapping in mappings for name, value in mapping.items()}


def _listed(name: str, given: Any) -> list[Any]:
    """One value of the compared setting or several, as a list."""
    if given is None:
        return []
    is_part = any(hasattr(given, method) for method in ("detect", "step"))
    is_one = is_part or isinstance(given, str) or not isinstance(given, Iterable)
    if not (listed := [given] if is_one else list(given)):
        raise ValueError(f"a sweep needs a {name}, got an empty list")
    return listed
