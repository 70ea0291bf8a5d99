"""Expands a sweep's settings into its experiments and trials, and checks all before any work."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ..experiments import Experiment
from ..experiments.given import Given
from ..parts import is_live
from .filling import filled, varied_options
from .measurement import case_of
from .templates import Template
from .varying import Place, count_points, read_axes, spelt_out


@dataclass
class Case:
    """One experiment of the grid, which becomes a curve against SNR."""

    experiment: Experiment
    runner: Any
    given: Given
    templates: dict[str, Template]  # by setting
    rank: int  # the place of its detector, or other compared value, among those asked for
    trial: int = 0  # its index in `Grid.trials`
    entrant: int = 0  # its runner's index in that trial


class Grid:
    """The `cases` of a sweep, the `trials` that run them, and the `names` that it varies.

    `settings` are by column, and the compared one may be a list. `levels` is the number of SNRs.
    An experiment that several combinations share is run once. Experiments that differ only in the
    compared setting share a trial, and so its random draws.
    """

    def __init__(
        self, kind: type[Experiment], settings: Mapping[str, Any], vary: Any, levels: int
    ) -> None:
        self._kind, compared = kind, kind.compared.name
        axes = read_axes(kind, vary)
        varied = [name for axis in axes for name in axis[0]]
        self.names = tuple(name for name in varied if name != compared)
        combinations = list(_combinations(kind, settings, axes, levels))
        options = varied_options(kind, varied, [each for each, _, _ in combinations])
        fillings = [filled(kind, each, place, options) for each, place, _ in combinations]
        # A setting that no combination uses stays, so that its own check can refuse it.
        never_used = set.intersection(*(set(kind.unused(each)) for each, _ in fillings))

        made: dict[tuple[Any, ...], Any] = {}
        self._cases: dict[tuple[Any, ...], Case] = {}
        for (each, templates), (_, place, rank) in zip(fillings, combinations, strict=True):
            idle = set(kind.unused(each)) - never_used
            used = {name: value for name, value in each.items() if name not in idle}
            with self._naming(place):
                if compared in used:
                    self._add(Given(used, place, made), templates, rank)
                    continue
                for rank, usual in enumerate(kind.default_compared(Given(used, place, made))):
                    self._add(Given(used | {compared: usual}, place, made), templates, rank)
        count_points(len(self._cases) * levels)
        self.trials = self._trials()
        self.cases = sorted(self._cases.values(), key=lambda case: (case.rank, case.trial))

    def _add(self, given: Given, templates: dict[str, Template], rank: int) -> None:
        """Builds one combination's case, which is dropped if the grid has an equal one."""
        case = Case(*self._kind.prepare(given), given, templates, rank)
        first = self._cases.setdefault(case_of(case.experiment, self.names), case)
        first.templates = templates | first.templates  # mpa:3 is also a point of mpa:{k}
        for column, word in self._kind.parts.items():
            mine, theirs = (c.experiment.cells[f"{word}_fingerprint"] for c in (case, first))
            # Two objects may differ in more than their fingerprints see.
            part = given.settings.get(column)
            is_other = not isinstance(part, str) and part is not first.given.settings.get(column)
            if mine != theirs or (is_other and is_live(mine or "")):
                raise ValueError(
                    f"two {word}s are called {case.experiment.cells[column]}, and no two may have "
                    "one name: give objects of your own a `spelling` each, or run separate sweeps"
                )

    def _trials(self) -> list[Any]:
        groups: dict[tuple[Any, ...], list[Case]] = {}
        for (identity, *named), case in self._cases.items():
            shared = (item for item in identity if item[0] != self._kind.compared.name)
            groups.setdefault((*shared, *named), []).append(case)
        trials: list[Any] = []
        for group in groups.values():
            for entrant, case in enumerate(group):
                case.trial, case.entrant = len(trials), entrant
            with self._naming(group[0].given.varied):
                trials.append(group[0].experiment.trial([case.runner for case in group]))
        return trials

    @contextmanager
    def _naming(self, place: Place) -> Iterator[None]:
        """Says in a ValueError which combination it is about."""
        try:
            yield
        except ValueError as error:
            if not place:
                raise
            declared = self._kind.settings().get
            where = ", ".join(f"{n} = {spelt_out(declared(n), v)}" for n, v in place.items())
            raise ValueError(f"with {where}: {error}") from error


def _combinations(
    kind: type[Experiment], settings: Mapping[str, Any], axes: list[list[Place]], levels: int
) -> Iterator[tuple[dict[str, Any], Place, int]]:
    """Each combination's settings as typed, its place in the grid, and its rank."""
    fixed, compared = dict(settings), kind.compared.name
    if kind.optioned and (usual := kind.settings()[kind.optioned].default):
        fixed.setdefault(kind.optioned, usual)  # so that its options can vary
    choices = [{compared: value} for value in _listed(compared, fixed.pop(compared, None))]
    if choices and any(compared in axis[0] for axis in axes):
        raise ValueError(f"{compared} is varied, so leave out its other values")
    count_points(math.prod(map(len, axes)) * levels * max(len(choices), 1))
    for parts in itertools.product(*axes):
        place = {name: value for part in parts for name, value in part.items()}
        varied = {name: value for name, value in place.items() if name in kind.settings()}
        for rank, choice in enumerate(choices or [{}]):
            yield fixed | varied | choice, place, rank


def _listed(name: str, given: Any) -> list[Any]:
    """One value of the compared setting or several, as a list."""
    if given is None:
        return []
    is_part = any(hasattr(given, method) for method in ("detect", "step"))
    is_one = is_part or isinstance(given, str) or not isinstance(given, Iterable)
    if not (listed := [given] if is_one else list(given)):
        raise ValueError(f"a sweep needs a {name}, got an empty list")
    return listed
