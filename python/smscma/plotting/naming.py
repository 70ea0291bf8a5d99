"""Names each curve by what sets it apart from the others."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .sources import Sample, Source
from .wording import phrase, short_spellings, shortened, shown


@dataclass(frozen=True)
class Traits:
    """What may tell a curve from others.

    values: by the name of a setting, and under "source", "detector" and "column".
    varied: those names that its own sweep varies.
    implied: those names whose values its detector's name shows, as mpa:3 shows the k of mpa:{k}.
    """

    source: Source
    values: Mapping[str, Any]
    varied: frozenset[str]
    implied: frozenset[str]

    @classmethod
    def of(
        cls,
        source: Source,
        name: str,
        samples: Sequence[Sample],
        place: Mapping[str, Any],
        x: str,
        column: str | None,
    ) -> Traits:
        """The traits of the curve of `samples`, which lies at `place` in the source `name`."""
        first = samples[0]
        is_one = all(sample.name == first.name for sample in samples)
        values = {"source": name, "detector": first.name if is_one else first.family}
        for key, value in first.settings.items():
            if key != x and all(sample.settings.get(key) == value for sample in samples):
                values[key] = value
        implied = {key for key in place if is_one and f"{{{key}}}" in first.family}
        if source.table and len(place) > 1:  # its name is made of these parts
            values |= {"detector": "", **place}
        elif source.table:
            implied = set(place) - {"detector"}
        # A setting's own value goes first, since a grid may hold 1 for True.
        values |= {key: value for key, value in place.items() if key not in values}
        if column:
            own = None if "column" in implied else place.get("column")
            values["column"] = " ".join(filter(None, [column, own]))
            implied.discard("column")
        return cls(source, values, frozenset([*place, "detector", "column"]), frozenset(implied))


def source_names(sources: Sequence[Source]) -> list[str]:
    """Each source's label, or else its file's name, or else its number."""
    stems = [Path(source.file).stem for source in sources]
    return [
        source.label or (stem if stems.count(stem) == 1 else source.file) or f"sweep {number}"
        for number, (source, stem) in enumerate(zip(sources, stems, strict=True), 1)
    ]


def differing(curves: Iterable[Traits]) -> list[str]:
    """The traits that have more than one value among these curves."""
    values: dict[str, set[Any]] = {}
    for curve in curves:
        for key, value in curve.values.items():
            values.setdefault(key, set()).add(value)
    return [key for key, held in values.items() if len(held) > 1]


def curve_names(curves: Sequence[Traits], wanted: Sequence[str] = ()) -> list[str]:
    """Names that hold what differs between the curves, and any `wanted` settings.

    A label stands for all that its sweeps keep fixed. Other sweeps are known by their settings,
    and by their seed or their file only where nothing else tells them apart.
    """
    keys = list(dict.fromkeys([*wanted, *differing(curves)]))
    always = {*wanted, *(key for curve in curves for key in curve.varied)}
    has_tables = any(curve.source.table for curve in curves)
    words = _words(curves, keys)

    def name(curve: Traits, left_out: set[str]) -> str:
        label = curve.source.label
        rivals = differing(c for c in curves if c.source.label == label) if label else keys
        said = [key for key in keys if key in always or (key in rivals and key not in left_out)]
        parts = (
            words[key, curve.values[key]]
            for key in said
            if key in curve.values and key != "source" and key not in curve.implied
        )
        needs_source = label or (has_tables and curve.source.file) or "source" not in left_out
        source = shortened(curve.values["source"]) if "source" in keys and needs_source else ""
        return ": ".join(filter(None, [source, ", ".join(filter(None, parts))]))

    for left_out in ({"seed", "source"}, {"source"}, {"seed"}):
        names = [name(curve, left_out) for curve in curves]
        if len(set(names)) == len(names):
            break
    fallbacks = (curve.values["detector"] or curve.values["source"] for curve in curves)
    return [
        name or shortened(short_spellings([fallback])[fallback])
        for name, fallback in zip(names, fallbacks, strict=True)
    ]


def _words(curves: Sequence[Traits], keys: Sequence[str]) -> dict[tuple[str, Any], str]:
    """The phrase for each value of each trait. A table's names stay as they were written."""
    words: dict[tuple[str, Any], str] = {}
    for key in keys:
        held = [(curve.values[key], curve.source) for curve in curves if key in curve.values]
        short = short_spellings(v for v, source in held if isinstance(v, str) and not source.table)
        for value, source in held:
            words[key, value] = (
                shown(value) if source.table else phrase(key, short.get(value, value))
            )
    return words
