"""A sweep's file: what it may go on from, and keeping it up to date."""

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..files import StrPath, check_writable, user_path
from ..parts import comparable, unseen_changes
from .point import Point
from .results import Results, load_results, save_results
from .scenario import UNNAMED, Scenario, differences
from .settings import SETTINGS
from .spelling import PLACEHOLDER
from .table import check_table_path

_WAYS_OUT = "choose another file, or replace this one with --overwrite"


class Journal:
    """`points` are the `fresh` ones, with whatever the file has counted for them."""

    def __init__(
        self, path: StrPath | None, fresh: Sequence[Point], label: str, axis: str, overwrite: bool
    ) -> None:
        self.points, self.label, self._axis = list(fresh), label, axis
        self._path = None if path is None else user_path(path)
        self._rows: dict[tuple[Any, ...], Point] = {}
        self._adopted: list[Point] = []
        self._on_disk: Results | None = None
        self._is_stream = False
        if path is None or self._path is None:
            return
        check_table_path(path)
        self._is_stream = self._path.exists() and not self._path.is_file()
        self._stamp = self._current_stamp()
        if self._path.is_file() and self._path.stat().st_size and not overwrite:
            self._adopt(self._path)
        check_writable(path)

    @property
    def takes_drafts(self) -> bool:
        """Whether there is a file that can be written again."""
        return self._path is not None and not self._is_stream

    def save(self, points: Iterable[Point]) -> None:
        """The file keeps its other points."""
        given = {point.key: point for point in points}
        if self._path is None or not given:
            return
        self._rows |= given
        # Curves stand in the order in which they were asked for, whichever began first.
        curves = dict.fromkeys(point.key[:-1] for point in (*self._adopted, *self.points))
        ranks = {curve: rank for rank, curve in enumerate(curves)}
        rows = sorted(self._rows.values(), key=lambda point: (ranks[point.key[:-1]], point.snr_db))
        results = Results(tuple(rows), self.label, self._axis)
        if results == self._on_disk:
            return
        if self._current_stamp() != self._stamp:
            raise ValueError(
                f"another program wrote {self._path} during the sweep, so it is left as it is: "
                "give each sweep a file of its own"
            )
        try:
            save_results(results, self._path)
        except KeyboardInterrupt:
            self._stamp = self._current_stamp()  # it may be ours already
            raise
        self._stamp, self._on_disk = self._current_stamp(), results

    def _adopt(self, path: Path) -> None:
        try:
            saved = self._on_disk = load_results(path)
        except ValueError as error:
            raise ValueError(f"{error}; {_WAYS_OUT}") from None
        self.label = self.label or saved.label
        grid = tuple(dict.fromkeys((*saved.varied, *self.points[0].grid)))
        templates = _plain_templates((*saved, *self.points), grid)
        old, new = _scenarios(saved, templates), _scenarios(self.points, templates)
        for _, difference in differences([new[0], *old, *new[1:]], grid):
            raise ValueError(f"{path} was made with {difference}: {_WAYS_OUT}")
        _check_versions(path, saved, self.points)
        notes = {name.lower() for point in saved for name in point.notes}
        for name in notes.intersection(map(str.lower, grid)):
            raise ValueError(f"{path} has a column {name} of your own: choose another {{NAME}}")

        scenarios = _joined(old, new, saved.varied)
        fresh = [replace(p, scenario=scenarios[p.scenario.key], grid=grid) for p in self.points]
        marks = {(p.detector, p.scenario.system_key): p.fingerprint for p in fresh}
        spelt = {p.detector: p.spelt for p in (*saved, *fresh) if p.spelt.templates}
        snrs = _restored({p.snr_db for p in saved}, {p.snr_db for p in fresh})
        for point in saved:
            mark = marks.get((point.detector, point.scenario.system_key), point.fingerprint)
            point = replace(
                point,
                snr_db=snrs[point.snr_db],
                scenario=scenarios[point.scenario.key],
                fingerprint=mark,
                spelt=spelt.get(point.detector, point.spelt),
                grid=grid,
            )
            self._rows[point.key] = point
        self._adopted = list(self._rows.values())
        fresh = [replace(point, spelt=spelt.get(point.detector, point.spelt)) for point in fresh]
        self.points = [_resumed(self._rows.get(point.key), point) for point in fresh]
        _warn_of_unseen_changes(saved, [point for point in self.points if point.symbols])

    def _current_stamp(self) -> tuple[int, int] | None:
        if self._path is None or not self._path.is_file():
            return None
        status = self._path.stat()
        return status.st_mtime_ns, status.st_size


def _restored(saved: set[float], asked: set[float]) -> dict[float, float]:
    """The SNR that each saved one stands for. Excel saves only the digits that it shows."""
    lost = {round(snr, 6): snr for snr in asked - saved}
    return {snr: snr if snr in asked else lost.pop(round(snr, 6), snr) for snr in sorted(saved)}


def _resumed(saved: Point | None, fresh: Point) -> Point:
    if saved is None:
        return fresh
    point = replace(saved, limits=fresh.limits)
    ran_longer = saved.complete and point.complete and not fresh.limits.covers(saved.limits)
    return saved if ran_longer else point


def _plain_templates(points: Iterable[Point], grid: Sequence[str]) -> dict[str, str]:
    """By column, the scenario's spellings whose {NAME}s are varied there and nowhere else."""
    spelts = (spelt for point in points for spelt in (point.spelt, point.scenario.spelt))
    typed = {item for spelt in spelts for item in spelt.templates.items()}
    uses = Counter(name for _, text in typed for name in PLACEHOLDER.findall(text))
    free = {name for name in grid if uses[name] == 1 and name not in SETTINGS}
    return {
        column: text
        for column, text in sorted(typed)
        if column not in ("detector", *grid) and free.issuperset(PLACEHOLDER.findall(text))
    }


def _scenarios(points: Iterable[Point], templates: Mapping[str, str]) -> list[Scenario]:
    """One that was typed in full, as m=2 beside m={m}, takes its place in the grid."""
    scenarios = []
    for scenario in {point.scenario.key: point.scenario for point in points}.values():
        spelt = scenario.spelt
        for column, template in templates.items():
            spelt = spelt.fitted(column, template, scenario.cells[column] or "")
        scenarios.append(scenario if spelt is scenario.spelt else replace(scenario, spelt=spelt))
    return scenarios


def _joined(old: list[Scenario], new: list[Scenario], varied: Sequence[str]) -> dict[Any, Scenario]:
    """From each one's key to the scenario that its rows get.

    Where the file has a scenario under another name, the better description serves for both.
    """
    scenarios = {scenario.key: scenario for scenario in (*old, *new)}
    by_key = {scenario.key: scenario for scenario in new}
    by_identity = {scenario.key[0]: scenario for scenario in reversed(new)}
    names_matter = bool({"codebook", "rotation"} & set(varied))
    for saved in old:
        wanted = by_key.get(saved.key) or (None if names_matter else by_identity.get(saved.key[0]))
        if wanted:
            says_less = wanted.cells["codebook"] == UNNAMED != saved.cells["codebook"]
            says_less |= len(wanted.spelt.templates) < len(saved.spelt.templates)
            scenarios[saved.key] = scenarios[wanted.key] = saved if says_less else wanted
    return scenarios


def _marks(points: Iterable[Point]) -> Iterator[tuple[str, Any, str]]:
    """Each part's name, its system, and the fingerprint of what that name leaves open."""
    for point in points:
        scenario = point.scenario
        cells, system = scenario.cells, scenario.system_key
        yield point.detector, system, point.fingerprint
        yield f"the codebook {cells['codebook']}", system, scenario.identity["codebook_values"]
        yield f"the channel {cells['fading']}", system, cells["channel_fingerprint"] or ""
        yield f"the code {cells['code']}", system, cells["code_fingerprint"] or ""


def _stored_marks(saved: Results, points: Iterable[Point]) -> Iterator[tuple[str, str, str]]:
    """The name, the stored fingerprint and the present one, of each part that the file knows."""
    exact = {(name, system): mark for name, system, mark in _marks(saved)}
    anywhere = {name: mark for (name, _), mark in exact.items()}
    for name, system, mark in dict.fromkeys(_marks(points)):
        # A live object's attributes may depend on the system.
        elsewhere = None if mark.startswith("source:") else anywhere.get(name)
        if (stored := exact.get((name, system), elsewhere)) is not None:
            yield name, stored, mark


def _check_versions(path: Path, saved: Results, fresh: Sequence[Point]) -> None:
    for name, stored, current in _stored_marks(saved, fresh):
        if not comparable(stored, current):
            raise ValueError(
                f"{path} was made with another version of {name} (its code or its data): "
                f"delete its rows, {_WAYS_OUT}"
            )


def _warn_of_unseen_changes(saved: Results, reused: Sequence[Point]) -> None:
    for text in dict.fromkeys(unseen_changes(*marks) for marks in _stored_marks(saved, reused)):
        if text:
            warnings.warn(text, stacklevel=6)
