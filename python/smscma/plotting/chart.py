"""Chooses a figure's axes, and sorts the samples into curves."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import filterfalse
from typing import Any

from ..files.row import column_key
from .naming import Traits, curve_names, source_names
from .sources import AXES, Sample, Source, split_names
from .tables.headings import axis_of, plain_rate

MOST_CURVES = 72  # then colour and marker repeat
_RISING = ("gmi", "throughput")


@dataclass(frozen=True)
class Series:
    """A curve's samples, by rising x. An x of None means that the curve does not depend on x."""

    source: Source
    traits: Traits
    y: str  # the column of its samples that it shows
    xs: list[Any]
    samples: list[Sample]

    def values(self, suffix: str = "") -> list[float]:
        """Its y, or with "_low" or "_high" the ends of its intervals. A missing one is NaN."""
        cells = (sample.values.get(self.y + suffix) for sample in self.samples)
        return [math.nan if cell is None else cell for cell in cells]


@dataclass(frozen=True)
class Chart:
    """The curves of a figure, their names, and the columns on its axes."""

    sources: Sequence[Source]
    x: str
    y: str
    curves: list[Series]
    names: list[str]
    paired: Sequence[str]  # the settings that change together with x

    @classmethod
    def of(
        cls,
        sources: Sequence[Source],
        x: str | None = None,
        y: str | None = None,
        columns: Sequence[str] = (),
        by: Sequence[str] = (),
        names: Sequence[str] = (),
    ) -> Chart:
        """The arguments after `sources` are those of `plot_results`."""
        columns, by = _known(sources, columns), _known(sources, by)
        for name in columns:
            if not any(_chosen(source, [name]) for source in sources):
                raise ValueError(f"the column {name} holds no numbers to draw")
        chosen = [_chosen(source, columns) for source in sources]
        x = _x_named(x, sources) if x else _default_x(sources)
        y = next((own[0] for own in chosen if own), y or _default_y(sources))
        paired = _paired_with(x, sources)
        curves = [
            curve
            for source, name, own in zip(sources, source_names(sources), chosen, strict=True)
            for column in own or [_own_column(source, y)]
            for curve in _curves(source, name, x, paired, column, len(own) > 1)
        ]
        if len(curves) > MOST_CURVES:
            raise ValueError(f"a figure is limited to {MOST_CURVES} curves, got {len(curves)}")
        wanted = [source.column_of(name) for name in by for source in sources]
        found = curve_names([curve.traits for curve in curves], wanted)
        if names and len(names) != len(curves):
            raise ValueError(
                f"give one name for each of the {len(curves)} curves, got {len(names)}: "
                f"they are {'; '.join(found)}"
            )
        return cls(sources, x, curves[0].y, curves, list(names) or found, paired)

    @property
    def rises(self) -> bool:
        """Whether y is a gain, which rises with the SNR."""
        return self.y.startswith(_RISING)

    @property
    def is_linear(self) -> bool:
        """Whether y wants a linear axis: a gain does, and so does a sweep's ratio that passes 1."""
        ratios = (c for c in self.curves if not c.source.table and c.source.has(f"{c.y}_high"))
        return self.rises or any(y > 1 or y < 0 for curve in ratios for y in curve.values())

    def accounts(self) -> Iterator[str]:
        """For each table from elsewhere, a line on the columns drawn and those passed over."""
        for source in self.sources:
            if not (table := source.table):
                continue
            shown = [curve.y for curve in self.curves if curve.source is source]
            bars = [y + end for y in shown for end in ("_low", "_high")]
            parts = {
                "drew": [h for h, column in table.columns.items() if column in shown],
                "with bars from": [h for h, column in table.columns.items() if column in bars],
                "named the curves by": table.by,
                "passed over": [h for h, c in table.columns.items() if c not in shown + bars]
                + list(table.others),
            }
            said = (f"{verb} {_listed(headings)}" for verb, headings in parts.items() if headings)
            yield f"{source.file}: {'; '.join(said)}"


def _listed(names: Sequence[str], most: int = 40) -> str:
    return ", ".join([*names[:most], *["…"] * (len(names) > most)])


def _known(sources: Sequence[Source], names: Sequence[str]) -> list[str]:
    """The names of columns, each of which some source must have."""
    held = list(dict.fromkeys(heading for source in sources for heading in _headings(source)))
    keys = set(map(column_key, held))

    def is_known(name: str) -> bool:
        return any(column_key(source.column_of(name)) in keys for source in sources)

    names = split_names(names, is_known)
    for name in filterfalse(is_known, names):
        raise ValueError(f"there is no column {name}: there are {_listed(held)}")
    return names


def _headings(source: Source) -> list[str]:
    if source.table:
        return [*source.table.columns, *source.table.by, *source.table.others]
    return list(dict.fromkeys(column for sample in source.samples for column in sample.values))


def _chosen(source: Source, columns: Sequence[str]) -> list[str]:
    """The names in its samples' values of those `columns` that this source has."""
    held = source.table.columns if source.table else {name: name for name in _headings(source)}
    by_key = {column_key(heading): column for heading, column in held.items()}
    found = (by_key.get(column_key(name), "") for name in columns)
    return list(dict.fromkeys(filter(source.has, found)))


def _own_column(source: Source, y: str) -> str:
    """The source's own name for y. FER, BLER and PER are one rate."""
    if source.has(y) or not (rate := plain_rate(y)):
        return y
    alike = (own for own in (*source.rates, rate) if plain_rate(own) == rate)
    return next(filter(source.has, alike), y)


def _default_y(sources: Sequence[Source]) -> str:
    """The first default rate that all sources have. Sweeps choose before tables do."""
    rates = [rate for s in sorted(sources, key=lambda s: bool(s.table)) for rate in s.rates]
    shared = (rate for rate in rates if all(s.has(_own_column(s, rate)) for s in sources))
    return next(shared, rates[0])


def _default_x(sources: Sequence[Source]) -> str:
    """The first source's SNR axis, or what it varies if all are sweeps at a single SNR."""
    first = sources[0]
    if all(not s.table and len({row.values[s.axis] for row in s.samples}) == 1 for s in sources):
        values = {n: {s.varied[n] for s in first.samples if n in s.varied} for n in first.varied}
        # Numbers make a better axis than names, and many better than few.
        ranks = {n: (str not in map(type, v), len(v)) for n, v in values.items() if len(v) > 1}
        if ranks:
            return max(ranks, key=ranks.__getitem__)
    shared = (axis for axis in (first.axis, *AXES) if all(s.has(axis) for s in sources))
    return next(shared, first.axis)


def _x_named(name: str, sources: Sequence[Source]) -> str:
    known = dict.fromkeys([*AXES, *(varied for source in sources for varied in source.varied)])
    for column in (*(source.column_of(name) for source in sources), axis_of(name)):
        if column in known:
            return str(column)
    raise ValueError(
        f"x must be an SNR or a varied setting, here one of {', '.join(known)}, got {name!r}"
    )


def _paired_with(x: str, sources: Sequence[Source]) -> list[str]:
    """The settings with one value for each value of x, which would cut curves into lone points."""
    places = [sample.varied for source in sources for sample in source.samples]

    def is_paired(name: str) -> bool:
        pairs = {(place.get(x), place.get(name)) for place in places if place.keys() & {x, name}}
        sides = [set(side) for side in zip(*pairs, strict=True)]
        return len(pairs) > 1 and all(len(side - {None}) == len(pairs) for side in sides)

    names = dict.fromkeys(name for source in sources for name in source.varied)
    return [name for name in names if name != x and is_paired(name)]


def _curves(
    source: Source, name: str, x: str, paired: Sequence[str], y: str, names_column: bool
) -> list[Series]:
    for column in (x, y) if source.table or x in AXES else (y,):
        if not source.has(column):
            advice = source.advice.get(column) or f"it has {_listed(_measured(source))}"
            raise ValueError(f"{name} has no numbers in a column {column}: {advice}")
    groups: dict[tuple[Any, ...], list[Sample]] = {}
    for sample in source.samples:
        if sample.values.get(y) is not None and (not source.table or x in sample.values):
            key = sample.family or sample.name, *_place(source, sample, x, paired).items()
            groups.setdefault(key, []).append(sample)
    varied, curves = source.varied, []
    for samples in groups.values():
        pairs = [((s.varied if x in varied else s.values).get(x), s) for s in samples]
        if all(isinstance(value, int | float) for value, _ in pairs):
            pairs.sort(key=lambda pair: pair[0] or 0)
        place = _place(source, samples[0], x, paired)
        traits = Traits.of(source, name, samples, place, x, y if names_column else None)
        curves.append(Series(source, traits, y, [x for x, _ in pairs], [s for _, s in pairs]))
    return curves


def _measured(source: Source) -> list[str]:
    """Its columns of numbers. A sweep's come before its label, and its settings after."""
    held = list(dict.fromkeys(column for sample in source.samples for column in sample.values))
    if not source.table and "label" in held:
        held = [column for column in held[: held.index("label")] if column not in AXES]
    return list(filter(source.has, held))


def _place(source: Source, sample: Sample, x: str, paired: Sequence[str]) -> dict[str, Any]:
    """The varied settings that stay the same along the sample's curve, and the SNR if it does."""
    place = {name: value for name, value in sample.varied.items() if name not in (x, *paired)}
    return place if x in AXES else {**place, source.axis: sample.values[source.axis]}
