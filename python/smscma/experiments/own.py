"""A user's own experiment: a class with `rates`, and a method `step(self, rng, snr_db)`."""

from __future__ import annotations

import json
import numbers
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from ..files.row import Row, column_key
from ..measure import Counts, Rate
from ..parts import Part, live_name, load_part, names_class
from ..settings import Setting
from .base import Experiment
from .given import Given

_SIGNATURE = "step(self, rng, snr_db)"
_LONGEST_NAME = 60
_MOST_COUNTERS = 200
_LARGEST_COUNT = 2**63
# The columns that every row has, beside the experiment's settings and facts.
_TAKEN = (
    "snr_db ebn0_db steps seconds_per_step complete label axis counters min_errors max_steps "
    "smscma_command smscma_version simd varied experiment_template format_version"
)


class OwnExperiment(Experiment):
    command = "run"
    compared = Setting(
        "experiment",
        str,
        None,
        "a class with `rates` and `step`, as file.py:Class:key=value",
        metavar="FILE:CLASS",
        checker=lambda given: given,
    )
    facts = (Setting("rates", str, None, "JSON: each rate's name and its two counters"),)
    parts: ClassVar[Mapping[str, str]] = {"experiment": "experiment"}
    optioned = "experiment"
    errors = "errors of the first rate"
    targets = ("rate",)

    @cached_property
    def rates(self) -> Sequence[Rate]:
        return [Rate(*names) for names in json.loads(self.cells["rates"])]

    @property
    def counters(self) -> Sequence[str]:  # type: ignore[override]
        """The counters of the rates. A step may return more."""
        return _counters_of(self.rates)

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> dict[str, Any]:
        """A class of the running program goes by its name, so that options can follow that."""
        settings = super().from_keywords(keywords)
        given = settings.get("experiment")
        listed = list(given) if isinstance(given, list | tuple) else [given]
        classes = {live_name(each): each for each in listed if isinstance(each, type)}
        if listed and len(classes) == len(listed):
            settings |= {"experiment": list(classes), "classes": classes}
        return settings

    @classmethod
    def has_option(cls, spelling: str, name: str) -> bool:
        return name.isidentifier()

    @classmethod
    def prepare(cls, given: Given) -> tuple[Experiment, Any]:
        options = {n: value for n, value in given.varied.items() if n not in cls.settings()}
        inputs = given.settings["experiment"], *map(id, options.values())
        part = given.once("experiment", inputs, partial(_load, given.settings, options))
        with part.blamed():
            declared = getattr(part.instance, "rates", None)
        taken = {*_TAKEN.split(), *cls.stored_settings(), *given.varied}
        rates = _checked_rates(part.spelling, declared, taken)
        values = {
            "experiment": part.spelling,
            "experiment_fingerprint": part.fingerprint,
            "rates": json.dumps([[rate.name, rate.over, rate.under] for rate in rates]),
            "seed": given.settings.get("seed", 0),
        }
        return cls.described(values), _Runner(part, rates, taken)

    @classmethod
    def restore(cls, values: Mapping[str, Any]) -> Experiment:
        try:
            declared = {name: counters for name, *counters in json.loads(values["rates"])}
        except (ValueError, TypeError, RecursionError):
            declared = {}
        _checked_rates("the row", declared, {*_TAKEN.split(), *cls.stored_settings()})
        return super().restore(values)

    def bookkeeping(self, counts: Counts) -> dict[str, Any]:
        return super().bookkeeping(counts) | {"counters": json.dumps(list(counts.sums))}

    def counters_in(self, row: Row) -> Sequence[str]:
        listed = [name for name in row.json("counters") if isinstance(name, str)]
        return list(dict.fromkeys([*listed, *self.counters]))


def _load(settings: Mapping[str, Any], options: Mapping[str, Any]) -> Part:
    """The experiment's object. A class of the running program gets its options as they are."""
    chosen = settings["experiment"]
    for name, kind in settings.get("classes", {}).items():
        if chosen == name or (options and chosen.startswith(f"{name.strip()}:")):
            part = load_part(None, kind, _SIGNATURE, options)
            part.spelling = chosen if options else part.spelling
            return part
    if isinstance(chosen, str) and not names_class(chosen):
        advice = ": in Python, options can vary for a class but not for an object" * bool(options)
        raise ValueError(f"expected a file's class, such as mine.py:Class, got {chosen!r}{advice}")
    return load_part(None, chosen, _SIGNATURE)


def _counters_of(rates: Sequence[Rate]) -> list[str]:
    return list(dict.fromkeys(name for rate in rates for name in (rate.under, rate.over)))


def _checked_rates(owner: str, declared: Any, taken: Collection[str]) -> list[Rate]:
    pairs = declared.items() if isinstance(declared, Mapping) else ()
    if not pairs or not all(isinstance(p, tuple | list) and len(p) == 2 for _, p in pairs):
        raise ValueError(
            f'{owner} needs rates, such as rates = {{"ber": ("errors", "bits")}}, '
            f"got {declared!r:.80}"
        )
    _check_names(owner, [name for rate, counters in pairs for name in (rate, *counters)])
    rates = [Rate(name, *counters) for name, counters in pairs]
    _check_columns(owner, rates, _counters_of(rates), taken)
    return rates


def _check_names(owner: str, names: Collection[Any]) -> None:
    for name in names:
        if not (isinstance(name, str) and name.isprintable() and name == name.strip() != ""):
            raise ValueError(f"{owner} must name its counters and rates by text, got {name!r:.80}")
        if len(name) > _LONGEST_NAME:
            raise ValueError(f"{owner} has a name of over {_LONGEST_NAME} characters: {name:.80}")


def _check_columns(
    owner: str, rates: Sequence[Rate], counters: Collection[str], taken: Collection[str]
) -> None:
    """Each counter and rate becomes a column, so its name must be free."""
    if len(counters) + len(rates) > _MOST_COUNTERS:
        raise ValueError(f"{owner} is limited to {_MOST_COUNTERS} counters and rates")
    columns = set(map(column_key, taken))
    of_rates = (rate.name + end for rate in rates for end in ("", "_low", "_high", "_sums"))
    for name in (*of_rates, *counters):
        if column_key(name) in columns:
            raise ValueError(f"{owner} uses the name {name}, which another column has: rename it")
        columns.add(column_key(name))


class _Runner:
    """Calls the user's `step`, and checks what it returns."""

    def __init__(self, part: Part, rates: Sequence[Rate], taken: Collection[str]) -> None:
        self.rates, self._part, self._taken = rates, part, taken
        self._checked: set[Any] = set()  # the names that steps have returned

    def step(self, rng: np.random.Generator, snr_db: float) -> dict[str, int]:
        instance = self._part.instance
        with self._part.blamed():
            counts = instance.step(rng, snr_db)
        try:
            return self._checked_counts(counts)
        except ValueError as error:
            line = getattr(getattr(instance.step, "__code__", None), "co_firstlineno", None)
            where = f" (line {line})" if line else ""
            raise ValueError(f"the method step{where} {error}") from None

    def _checked_counts(self, counts: Any) -> dict[str, int]:
        if not isinstance(counts, Mapping):
            example = dict.fromkeys(_counters_of(self.rates), 0)
            raise ValueError(f"must return a dict such as {example}, got {counts!r:.80}")
        for name in _counters_of(self.rates):
            if name not in counts:
                raise ValueError(f"returned no counter {name!r}, only {list(counts)!r:.200}")
        if not self._checked.issuperset(counts):
            _check_names("of the class", counts)
            _check_columns("of the class", self.rates, {*self._checked, *counts}, self._taken)
            self._checked.update(counts)
        for name, count in counts.items():
            is_number = isinstance(count, numbers.Real | np.bool_)
            if not (is_number and 0 <= count < _LARGEST_COUNT and count == int(count)):
                raise ValueError(
                    f"must return a whole number of 0 or more for {name!r}, got {count!r:.80}"
                )
        return {name: int(count) for name, count in counts.items()}
