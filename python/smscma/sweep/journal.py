"""A sweep's file: going on from what it holds, and keeping it up to date.

A row is known by its resolved settings and its SNR, however they were typed.
"""

import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..parts import comparable, is_live, unseen_changes
from .measurement import Measurement, differences
from .rows import check_template_names, from_rows, to_rows
from .table import read_table, write_table
from .templates import PLACEHOLDER, fitted

_WAYS_OUT = "choose another file, or replace this one with --overwrite"


class Journal:
    """A sweep's file. `points` are the `fresh` ones, with what the file has counted for them."""

    def __init__(
        self, path: Path | None, fresh: list[Measurement], label: str, axis: str, overwrite: bool
    ) -> None:
        self._path, self._axis, self._stamp = path, axis, _stamp(path)
        self.points, self.label = fresh, label
        saved: list[Measurement] = []
        self._on_disk: Any = None
        if path and path.is_file() and path.stat().st_size and not overwrite:
            try:
                self._on_disk = saved, saved_label, _ = from_rows(read_table(path))
            except ValueError as error:
                raise ValueError(f"{error}; {_WAYS_OUT}") from None
            self.label = label or saved_label
            saved, self.points = _resumed(path, saved, fresh)
        check_template_names([*saved, *self.points])
        self._rows = {(point.case, point.snr_db): point for point in saved}
        # Curves stand in the order in which they were asked for, whichever began first.
        cases = dict.fromkeys(point.case for point in (*saved, *self.points))
        self._ranks = {case: rank for rank, case in enumerate(cases)}

    def save(self, points: Iterable[Measurement]) -> None:
        """Writes these points, beside the others that the file has."""
        if self._path is None or not (given := {(p.case, p.snr_db): p for p in points}):
            return
        self._rows |= given
        rows = sorted(self._rows.values(), key=lambda p: (self._ranks[p.case], p.snr_db))
        if (contents := (rows, self.label, self._axis)) == self._on_disk:
            return
        if _stamp(self._path) != self._stamp:
            raise ValueError(
                f"another program wrote {self._path} during the sweep, so it is left as it is: "
                "give each sweep a file of its own"
            )
        try:
            write_table(self._path, to_rows(*contents))
        finally:  # after Ctrl-C too, the file may be ours already
            self._stamp = _stamp(self._path)
        self._on_disk = contents


def _stamp(path: Path | None) -> tuple[int, int] | None:
    """The file's time and size, which show a write even by an editor that takes no lock."""
    if path is None or not path.is_file():
        return None
    status = path.stat()
    return status.st_mtime_ns, status.st_size


def _resumed(
    path: Path, saved: list[Measurement], fresh: list[Measurement]
) -> tuple[list[Measurement], list[Measurement]]:
    """Joins the file's grid and the sweep's. Returns the file's points, and the sweep's with the
    counts that the file has for them."""
    if (command := saved[0].experiment.command) != fresh[0].experiment.command:
        raise ValueError(f"{path} was made with smscma {command}: {_WAYS_OUT}")
    grid = tuple(dict.fromkeys((*saved[0].grid, *fresh[0].grid)))
    together = _typed_alike([replace(point, grid=grid) for point in (*fresh, *saved)])
    fresh, saved = together[: len(fresh)], together[len(fresh) :]
    for _, difference in differences([fresh[0], *saved, *fresh]):
        raise ValueError(f"{path} was made with {difference}: {_WAYS_OUT}")

    snrs = _snrs_meant({point.snr_db for point in saved}, {point.snr_db for point in fresh})
    rows = {(p.case, snrs[p.snr_db]): replace(p, snr_db=snrs[p.snr_db]) for p in saved}
    resumed = [_gone_on(rows.get((point.case, point.snr_db)), point) for point in fresh]
    _check_fingerprints(path, saved, fresh, [point.counts.stop > 0 for point in resumed])
    return list(rows.values()), resumed


def _typed_alike(points: list[Measurement]) -> list[Measurement]:
    """The points, with a template for each spelling that was typed in full, as m=2 beside m={m}."""
    kind, grid = points[0].experiment, points[0].grid
    known = {(s, p.experiment.cells[s]): t for p in points for s, t in p.templates.items()}
    typed = {(setting, template.text) for (setting, _), template in known.items()}
    uses = Counter(name for _, text in typed for name in PLACEHOLDER.findall(text))
    # A spelling that no template has given is fitted to one whose names mean nothing else in the
    # grid. A detector is not: mpa:9 beside mpa:{k} is a reference, with a curve of its own.
    unfitted = {*grid} if kind.compared.name == kind.optioned else {*grid, kind.compared.name}
    free = {name for name in grid if uses[name] == 1 and name not in kind.settings()}
    fitting = {
        setting: text
        for setting, text in sorted(typed)
        if setting not in unfitted and free.issuperset(PLACEHOLDER.findall(text))
    }

    def completed(point: Measurement) -> Measurement:
        templates = dict(point.templates)
        for setting in {setting for setting, _ in typed} - templates.keys():
            spelling = point.experiment.cells[setting] or ""
            template = known.get((setting, spelling))
            if template is None and setting in fitting:
                template = fitted(fitting[setting], spelling)
            templates |= {setting: template} if template else {}
        return replace(point, templates=templates)

    return list(map(completed, points))


def _snrs_meant(saved: set[float], asked: set[float]) -> dict[float, float]:
    """The SNR that each saved one stands for. Excel saves only the digits that it shows."""
    lost = {round(snr, 6): snr for snr in asked - saved}
    return {snr: snr if snr in asked else lost.pop(round(snr, 6), snr) for snr in sorted(saved)}


def _gone_on(saved: Measurement | None, fresh: Measurement) -> Measurement:
    """The saved counts under the sweep's limits, templates and fingerprints."""
    if saved is None:
        return fresh
    better = saved.experiment if fresh.experiment.is_nameless else fresh.experiment
    cells = {c: cell for c, cell in fresh.experiment.cells.items() if c.endswith("_fingerprint")}
    experiment = replace(fresh.experiment, cells={**better.cells, **cells})
    point = replace(saved, experiment=experiment, limits=fresh.limits, templates=fresh.templates)
    ran_longer = saved.complete and point.complete and not fresh.limits.covers(saved.limits)
    return replace(point, limits=saved.limits) if ran_longer else point


def _check_fingerprints(
    path: Path, saved: Sequence[Measurement], fresh: Sequence[Measurement], reused: Sequence[bool]
) -> None:
    """Refuses a part that has changed, and warns where a change could have gone unseen."""
    stored: dict[str, set[tuple[Any, str]]] = {}
    for experiment in {point.case: point.experiment for point in saved}.values():
        for part, fingerprint in experiment.fingerprints():
            stored.setdefault(part, set()).add((experiment.built_for, fingerprint))
    cautions = set()
    for point, is_reused in zip(fresh, reused, strict=True):
        for part, now in point.experiment.fingerprints():
            for built_for, before in stored.get(part, ()):
                if is_live(now, unversioned=True) and built_for != point.experiment.built_for:
                    continue  # its attributes may depend on what it was built for
                if not comparable(before, now):
                    raise ValueError(
                        f"{path} was made with another version of {part} (its code or its data): "
                        f"delete its rows, {_WAYS_OUT}"
                    )
                cautions.add(unseen_changes(part, before, now) if is_reused else "")
    for caution in sorted(cautions - {""}):
        warnings.warn(caution, stacklevel=7)
