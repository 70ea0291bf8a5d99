"""Measurements as the rows of a result file, and back. Reading runs no code and opens no file."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

from ..experiments import FIRST_KIND, Experiment, kind_named
from ..files import cell_text
from ..files.row import Row, column_key
from ..limits import SNR_DB
from ..parts import comparable
from ..settings import Setting
from .measurement import SNR_DECIMALS, Measurement, differences, limits_of
from .templates import PLACEHOLDER, Template, Value, as_value

FORMAT_VERSION = 1
_LONGEST_REPEATED_CELL = 8000  # a longer array stands only in the first row that has it
_REPEATED_BYTES = 2**24  # in a column


def row_of(point: Measurement, label: str = "", axis: str = "") -> dict[str, Any]:
    """A point's cells by column, without those that a user has added."""
    experiment, counts = point.experiment, point.counts
    row = {experiment.compared.name: experiment.name, "snr_db": point.snr_db, **point.measured}
    row |= {"ebn0_db": point.ebn0_db} if experiment.has_ebn0 else {}
    row["complete"] = int(point.complete)
    for template in point.templates.values():
        row |= template.values
    return row | {
        "label": label,
        "axis": axis,
        **experiment.bookkeeping(counts),
        "min_errors": point.limits.min_errors,
        experiment.length.name: point.limits.max_steps * experiment.step_length,
        "smscma_command": experiment.command,
        "smscma_version": " ".join(sorted(counts.versions)),
        "simd": " ".join(sorted(counts.simd)),
        **experiment.cells,
        "varied": " ".join(point.grid),
        **{f"{setting}_template": template.text for setting, template in point.templates.items()},
        "format_version": FORMAT_VERSION,  # last, so that a row cut short lacks it
    }


def to_rows(points: Sequence[Measurement], label: str, axis: str) -> list[dict[str, Any]]:
    """The rows of a file. All have the same columns, but for those that a user has added."""
    rows = [row_of(point, label, axis) for point in points]
    blank = dict.fromkeys(_all_columns(rows))
    rows = [{**blank, **row, **point.notes} for row, point in zip(rows, points, strict=True)]
    longest = min(_LONGEST_REPEATED_CELL, _REPEATED_BYTES // max(len(rows), 1))
    for column, names in points[0].experiment.arrays.items() if points else ():
        firsts: dict[tuple[Any, ...], dict[str, Any]] = {}
        for row in rows:
            first = firsts.setdefault(tuple(row[name] for name in names), row)
            if first is not row and first[column] == row[column] and len(row[column]) > longest:
                row[column] = ""
    return rows


def check_template_names(points: Sequence[Measurement]) -> None:
    """Each {NAME} becomes a column, so no row of the file may have another of that name.

    A name may share the column of a fact that it sets, as in oma-{users}.
    """
    notes = {column_key(name) for point in points for name in point.notes}
    curves = {point.case: point for point in points}.values()
    if not (named := [(point, each) for point in curves for each in point.templates.values()]):
        return
    rows = (row_of(replace(point, templates={})) for point in curves)
    taken = set(map(column_key, {column for row in rows for column in row}))
    for point, template in named:
        for name, value in template.values.items():
            if column_key(name) in notes:
                raise ValueError(
                    f"the file has a column {name} of your own: choose another {{NAME}}"
                )
            is_taken = column_key(name) in taken or name.endswith("_template")
            if is_taken and point.experiment.cells.get(name) != value:
                raise ValueError(f"{{{name}}} is the name of a result's column: choose another")


def _all_columns(rows: Iterable[Mapping[str, Any]]) -> list[str]:
    """Every column of the rows, in order. One that some lack follows its left neighbour."""
    first, *others = list(dict.fromkeys(map(tuple, rows))) or [()]
    columns = list(first)
    for layout in others:
        for before, column in pairwise(layout):
            if column not in columns:
                columns.insert(columns.index(before) + 1, column)
    return columns


def from_rows(rows: Sequence[Row]) -> tuple[list[Measurement], str, str]:
    """A file's measurements, curve after curve and by rising SNR; its label; and its axis."""
    kind = _kind(rows)
    grid = tuple(dict.fromkeys(name for row in rows for name in _text(row, "varied").split()))
    curves: dict[tuple[Any, ...], dict[float, Measurement]] = {}
    lines: dict[tuple[Any, ...], Row] = {}
    fingerprints: dict[tuple[Any, ...], str] = {}
    ours = set(map(column_key, grid))  # the columns that are not the user's own
    for row, experiment in zip(rows, _experiments(kind, rows), strict=True):
        point = _measurement(row, experiment, grid)
        _check_one_version(row, experiment, fingerprints)
        curve = curves.setdefault(point.case, {})
        if point.snr_db in curve and replace(curve[point.snr_db], notes={}) != point:
            raise row.error(f"{experiment.name} at {point.snr_db:g} dB is there twice")
        if notes := row.others(ours):  # building a row is slow, so only where it may explain a cell
            ours.update(map(column_key, row_of(point)))
            notes = row.others(ours)
        curve[point.snr_db] = replace(point, notes=notes) if notes else point
        lines.setdefault(point.case, row)
    points = [curve[snr] for curve in curves.values() for snr in sorted(curve)]
    for point, difference in differences(points):
        raise lines[point.case].error(
            f"the row has {difference}, which the column varied does not name: "
            "keep each sweep in a file of its own"
        )
    axis = "ebn0_db" if _text(rows[0], "axis") == "ebn0_db" else "snr_db"
    return points, _text(rows[0], "label"), axis


def _check_one_version(row: Row, experiment: Experiment, firsts: dict[Any, str]) -> None:
    """Refuses a part whose fingerprint is not that of its first row, which `firsts` keeps."""
    for part, mine in experiment.fingerprints():
        first = firsts.setdefault((part, experiment.built_for), mine)
        if not (comparable(first, mine) or comparable(mine, first)):
            raise row.error(f"the rows of {part} come from different versions of it")


def _kind(rows: Sequence[Row]) -> type[Experiment]:
    """The kind of experiment in the rows, whose format must be known."""
    command = _text(rows[0], "smscma_command") or FIRST_KIND
    for row in rows:
        if not row.has("format_version"):
            raise ValueError(f"{row.path} is not a sweep's result: it has no column format_version")
        if not row.text("format_version"):
            raise row.error("the row is cut short, or is no result: delete it")
        if (version := row.whole("format_version")) != FORMAT_VERSION:
            advice = ": update gr-smscma" if version > FORMAT_VERSION else ""
            known = f"only {FORMAT_VERSION} is known{advice}"
            raise row.error(f"the format is version {version}, and {known}")
        if (_text(row, "smscma_command") or FIRST_KIND) != command:
            raise row.error("the row is from another command: keep each sweep in a file of its own")
    try:
        return kind_named(command)
    except ValueError as error:
        raise rows[0].error(str(error)) from None


def _text(row: Row, column: str) -> str:
    """The cell of a column that a file may lack."""
    return row.text(column) if row.has(column) else ""


def _experiments(kind: type[Experiment], rows: Sequence[Row]) -> Iterable[Experiment]:
    """Each row's experiment. An empty array is that of another row with the same names."""

    def array_keys(row: Row) -> dict[str, tuple[str, ...]]:
        return {c: (c, *(_text(row, n) for n in names)) for c, names in kind.arrays.items()}

    arrays: dict[tuple[str, ...], str] = {}
    for row in rows:
        for column, key in array_keys(row).items():
            arrays[key] = arrays.get(key) or _text(row, column)
    known: dict[tuple[Any, ...], Experiment] = {}
    for row in rows:
        if (cells := tuple(map(row.cells.get, kind.stored_settings()))) not in known:
            values = {name: _value(row, each) for name, each in kind.stored_settings().items()}
            values |= {c: values[c] or arrays[key] for c, key in array_keys(row).items()}
            values[kind.compared.name] = _name(row, kind.compared.name)
            try:
                known[cells] = kind.restore(values)
            except ValueError as error:
                raise row.error(str(error)) from None
        yield known[cells]


def _name(row: Row, column: str) -> str:
    """The name of the row's curve, to the letter: users choose it, and may end it in a space."""
    if not row.text(column):
        raise row.error(f"{column} is empty")
    return cell_text(row.cells[column])


def _value(row: Row, declared: Setting) -> Any:
    """A setting's value. One that has no column takes its default."""
    name = declared.name
    if not row.has(name):
        return declared.default
    text = row.text(name)
    if declared.kind is bool and not text.isalpha():
        text = str(row.whole(name, 1))
    elif declared.kind in (int, float) and (text or declared.default is not None):
        text = str(row.number(name))
    try:
        return declared.read(text)
    except ValueError as error:
        raise row.error(str(error)) from None


def _measurement(row: Row, experiment: Experiment, grid: tuple[str, ...]) -> Measurement:
    asked = row.whole("min_errors", 2**62), row.whole(experiment.length.name, low=1)
    try:
        limits = limits_of(experiment, *asked)
    except ValueError as error:
        raise row.error(str(error)) from None
    counts = replace(
        experiment.counted(row),
        versions=frozenset(_text(row, "smscma_version").split()),
        simd=frozenset(_text(row, "simd").split()),
    )
    snr_db = round(row.real("snr_db", SNR_DB), SNR_DECIMALS) + 0.0
    templates = _templates(row, experiment.settings(), grid)
    return Measurement(experiment, snr_db, limits, counts, templates, grid)


def _templates(row: Row, settings: Collection[str], grid: Collection[str]) -> dict[str, Template]:
    templates = {}
    for setting in settings:
        if text := _text(row, f"{setting}_template"):
            names = (n for n in PLACEHOLDER.findall(text) if n in grid and n not in settings)
            templates[setting] = Template(text, {n: _filling(row, column_key(n)) for n in names})
    return templates


def _filling(row: Row, column: str) -> Value:
    """The value that stood for a {NAME}."""
    text = row.text(column)
    if row.decimal_comma and "," in text:
        with suppress(ValueError):
            return row.real(column)
    return as_value(text)
