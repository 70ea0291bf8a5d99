"""A user's choices for a figure's look, and the colour, dash and marker of each curve."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .. import checks
from ..files.row import column_key
from .chart import Chart
from .naming import differing

STYLES = ("screen", "column")
LEGENDS = ("inside", "outside", "none")
SCALES = ("log", "linear")
_DASHES = ("-", "--", "-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)))
_OTHER_NAMES = {"file": "source", "label": "source", "sweep": "source", "curve": "detector"}

Limits = Sequence[float | None]


@dataclass(frozen=True)
class Look:
    """How a chart is drawn. `plot_results` explains each field."""

    title: str = ""
    style: str = "screen"
    legend: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    xlim: Limits | None = None
    ylim: Limits | None = None
    yscale: str | None = None
    color: str | None = None
    dash: str | None = None
    arrows: bool = True
    at: float | None = None
    bound: bool = False

    def __post_init__(self) -> None:
        for name, choices in ("style", STYLES), ("legend", LEGENDS), ("yscale", SCALES):
            value = getattr(self, name)
            if value not in choices and (value is not None or name == "style"):
                raise ValueError(f"{name} must be {' or '.join(choices)}, got {value!r}")
        for name in "xlim", "ylim":
            if (limits := getattr(self, name)) is not None:
                _check_limits(name, limits)


def _check_limits(name: str, limits: Any) -> None:
    if isinstance(limits, str) or not isinstance(limits, Iterable) or len([*limits]) != 2:
        raise ValueError(f"{name} must be two numbers, the low end and the high, got {limits!r}")
    ends = [checks.real(name, end) for end in limits if end is not None]
    if len(ends) == 2 and ends[0] >= ends[1]:
        raise ValueError(f"{name} needs its low end first, got {ends[0]:g} and {ends[1]:g}")


class Pen(NamedTuple):
    """How one curve is drawn. Colour and marker are places in COLORS and MARKERS."""

    color: int
    dashes: Any
    marker: int


def pens(chart: Chart, look: Look) -> list[Pen]:
    """A pen for each curve, no two of them alike.

    By default, colours tell detectors apart, or else the first thing that differs. Dashes tell
    the rest, if they are few and recur in several colours.
    """
    keys = sorted(differing(c.traits for c in chart.curves), key=lambda key: key != "detector")
    colors = _numbered(chart, [_trait(chart, "color", look.color)]) if look.color else None
    dashes = _numbered(chart, [_trait(chart, "dash", look.dash)]) if look.dash else None
    if dashes and max(dashes) >= len(_DASHES):
        raise ValueError(
            f"there are {len(_DASHES)} dashes, and {look.dash} has {max(dashes) + 1} values: "
            "let it pick the colour"
        )
    colors = colors or (_rest(chart, keys, dashes) if dashes else _numbered(chart, keys[:1]))
    dashes = dashes or _rest(chart, keys, colors)
    count = len(chart.curves)
    is_poor = count - 1 in (max(colors), max(dashes)) or max(dashes) >= len(_DASHES)
    if is_poor and not (look.color or look.dash):
        return [Pen(place, "-", place) for place in range(count)]
    pairs = [(color, dash % len(_DASHES)) for color, dash in zip(colors, dashes, strict=True)]
    markers = colors if len(set(pairs)) == count else _counted(pairs)
    return [Pen(c, _DASHES[dash], m) for (c, dash), m in zip(pairs, markers, strict=True)]


def _trait(chart: Chart, option: str, name: str) -> str:
    """The trait that a user means by `name`."""
    known = {column_key(key): key for curve in chart.curves for key in curve.traits.values}
    columns = (source.column_of(name) for source in chart.sources)
    for key in map(column_key, [*columns, _OTHER_NAMES.get(name.lower(), name)]):
        if key in known:
            return known[key]
    keys = ["file" if key == "source" else key for key in differing(c.traits for c in chart.curves)]
    raise ValueError(
        f"{option} must name what differs between the curves, here "
        f"{', '.join(keys) or 'nothing'}, got {name!r}"
    )


def _numbered(chart: Chart, keys: Sequence[str]) -> list[int]:
    """A number for each curve, which is equal where these traits are."""
    values = [tuple(map(curve.traits.values.get, keys)) for curve in chart.curves]
    return list(map(list(dict.fromkeys(values)).index, values))


def _rest(chart: Chart, keys: Sequence[str], groups: list[int]) -> list[int]:
    """Numbers that tell apart the curves within each group, by as few traits as do so."""

    def distinct(keys: Sequence[str]) -> int:
        return len(set(zip(groups, _numbered(chart, keys), strict=True)))

    needed = list(keys)
    for key in sorted(keys, key=lambda key: -max(_numbered(chart, [key]))):
        if distinct(fewer := [other for other in needed if other != key]) == distinct(keys):
            needed = fewer
    return _numbered(chart, needed)


def _counted(items: Sequence[Hashable]) -> list[int]:
    """For each item, how many equal ones came before it."""
    return [items[:place].count(item) for place, item in enumerate(items)]
