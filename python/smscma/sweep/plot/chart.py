"""Chooses a figure's axes, and sorts the samples into curves with names."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ..settings import column_of
from .headings import axis_of, rate_of
from .sample import AXES, Sample, Source
from .sources import read_sources

_MOST_CURVES = 72  # then colour and marker repeat
_LONGEST_NAME = 70
_SHORT_NAMES = {"snr_db": "SNR", "ebn0_db": "Eb/N0"}

# What may tell curves apart, in words: under "source", "detector", an axis or a varied name.
Traits = dict[str, str]


@dataclass(frozen=True)
class Series:
    """A curve's samples, by rising x. An x of None means that it does not depend on x."""

    source: Source
    traits: Traits
    xs: list[Any]
    samples: list[Sample]

    def column(self, name: str) -> list[Any]:
        return [sample.values.get(name) for sample in self.samples]


@dataclass(frozen=True)
class Chart:
    sources: list[Source]
    x: str
    y: str
    curves: list[Series]

    @classmethod
    def of(cls, given: Any, x: str | None, y: str | None, labels: Sequence[str]) -> Chart:
        if y and (rate := rate_of(y)) and not rate[1]:  # such as BLER
            y = rate[0]
        sources = read_sources(given, labels, y)
        x, y = _x_named(x, sources) if x else _default_x(sources), y or _default_y(sources)
        curves = [curve for source in sources for curve in _curves(source, x, y)]
        if len(curves) > _MOST_CURVES:
            raise ValueError(f"a figure is limited to {_MOST_CURVES} curves, got {len(curves)}")
        return cls(sources, x, y, curves)

    def names(self) -> list[str]:
        """Each holds only what differs between the curves."""
        keys = differing(curve.traits for curve in self.curves)
        return [
            named(c.traits, keys) or c.traits["detector"] or c.traits["source"] for c in self.curves
        ]


def differing(all_traits: Iterable[Traits]) -> list[str]:
    values: dict[str, set[str]] = {}
    for traits in all_traits:
        for key, text in traits.items():
            values.setdefault(key, set()).add(text)
    return [key for key, texts in values.items() if len(texts) > 1]


def named(traits: Traits, keys: Sequence[str]) -> str:
    others = ", ".join(filter(None, (traits.get(key) for key in keys if key != "source")))
    return ": ".join(filter(None, [traits["source"] if "source" in keys else "", others]))


def shortened(text: str, length: int = _LONGEST_NAME) -> str:
    return text if len(text) <= length else f"{text[: length // 2]}…{text[1 - length // 2 :]}"


def shown(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else shortened(str(value))


def _default_y(sources: list[Source]) -> str:
    """FER where sweeps are coded throughout, and otherwise the first rate that all sources have."""
    points = [point for source in sources for point in source.results or ()]
    rates = ["fer", "ber"] if points and all(p.code for p in points) else ["ber", "fer", "ser"]
    return next((rate for rate in rates if all(source.has(rate) for source in sources)), "ber")


def _default_x(sources: list[Source]) -> str:
    first = sources[0]
    if all(s.results and len({getattr(p, s.axis) for p in s.results}) == 1 for s in sources):
        values: dict[str, set[Any]] = {}
        for point in first.results or ():
            for name, value in point.varied.items():
                values.setdefault(name, set()).add(value)
        # Numbers make a better axis than names, and many better than few.
        ranks = {n: (str not in map(type, v), len(v)) for n, v in values.items() if len(v) > 1}
        if ranks:
            return max(ranks, key=ranks.__getitem__)
    shared = (axis for axis in (first.axis, *AXES) if all(s.has(axis) for s in sources))
    return next(shared, first.axis)


def _x_named(name: str, sources: list[Source]) -> str:
    varied = dict.fromkeys(n for source in sources if source.results for n in source.results.varied)
    for column in (column_of(name), axis_of(name)):
        if column in (*varied, *AXES):
            return str(column)
    known = ", ".join([*AXES, *varied])
    raise ValueError(f"x must be an SNR or a varied setting, here one of {known}, got {name!r}")


def _curves(source: Source, x: str, y: str) -> list[Series]:
    for column in (y,) if source.results else (x, y):
        if not source.has(column):
            raise ValueError(
                f"{source.name} has no numbers in a column {column}{_advice(source, column)}"
            )
    groups: dict[tuple[Any, ...], list[Sample]] = {}
    for sample in source.samples:
        if sample.values.get(y) is not None and (sample.point or x in sample.values):
            family = sample.point.family if sample.point else sample.name
            groups.setdefault((family, *_place(source, sample, x).items()), []).append(sample)
    return [_series(source, samples, x) for samples in groups.values()]


def _advice(source: Source, column: str) -> str:
    flag = {"gmi": "--gmi", "fer": "--code"}.get(column[:3])
    if source.results and flag and not source.has(column[:3]):
        return f": run the sweep with {flag}"
    held = [*dict.fromkeys(column for sample in source.samples for column in sample.values)]
    if source.results:  # its settings and counters would fill a screen
        held = [*filter(source.has, held[held.index("symbols") : held.index("label")])]
    return f": it has {', '.join(held)}"


def _place(source: Source, sample: Sample, x: str) -> dict[str, Any]:
    """What is the same along its curve."""
    if sample.point is None:
        return {}
    place = {name: value for name, value in sample.point.varied.items() if name != x}
    return place if x in AXES else {**place, source.axis: sample.values[source.axis]}


def _series(source: Source, samples: list[Sample], x: str) -> Series:
    point, name = samples[0].point, samples[0].name
    place = _place(source, samples[0], x)
    if point and len({sample.name for sample in samples}) > 1:
        name = point.family
    elif point:  # mpa:3 says what {k} is
        place = {key: value for key, value in place.items() if f"{{{key}}}" not in point.family}
    traits = {"source": shortened(source.name), "detector": shortened(name)}
    for key, value in place.items():
        unit = " dB" if key in AXES else ""
        traits[key] = f"{_SHORT_NAMES.get(key, key)} = {shown(value)}{unit}"
    pairs = [(_x_of(sample, x), sample) for sample in samples]
    if all(isinstance(value, int | float) for value, _ in pairs):
        pairs.sort(key=lambda pair: pair[0])
    return Series(source, traits, [value for value, _ in pairs], [sample for _, sample in pairs])


def _x_of(sample: Sample, x: str) -> Any:
    if sample.point and x in sample.point.grid:
        return sample.point.varied.get(x)
    return sample.values.get(x)
