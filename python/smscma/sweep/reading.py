"""A result's rows as points. It runs no code and opens no file, whatever the rows name."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..channels import ChannelModel
from ..files.row import Row, column_key
from ..limits import SNR_DB
from ..link.errors import Spread
from ..link.gmi import SCALES
from ..link.trial import Score
from ..model import Codebook, System
from ..model.randomness import LAST_SYMBOL
from ..settings import Setting, settings_of
from .columns import ARRAY_NAMES, FORMAT_VERSION, SPELLINGS, counters, is_ours
from .point import Point
from .scenario import SNR_DECIMALS, UNNAMED, Facts, Scenario, differences
from .settings import SETTINGS, TrialSettings
from .spelling import PLACEHOLDER, Spelt, Value, as_value

_SCENARIO_COLUMNS = (
    *SETTINGS,
    *ARRAY_NAMES,
    *(declared.name for declared in settings_of(Facts)),
    *(f"{column}_template" for column in SPELLINGS[1:]),
)


def read_points(rows: Sequence[Row]) -> list[Point]:
    """In the order of their curves' first rows, and then by rising SNR."""
    for row in rows:
        _check_version(row)
    grid = tuple(dict.fromkeys(name for row in rows for name in _text(row, "varied").split()))
    ours = {*filter(is_ours, rows[0].headings), *map(column_key, grid)}
    curves: dict[tuple[Any, ...], dict[float, Point]] = {}
    fingerprints: dict[tuple[Any, ...], str] = {}
    for row, scenario in zip(rows, _scenarios(rows, grid), strict=True):
        point = _point(row, scenario, grid)
        name, mark = point.detector, point.fingerprint
        if fingerprints.setdefault((name, scenario.system_key), mark) != mark:
            raise row.error(f"the rows of {name} come from different versions of it")
        curve = curves.setdefault((scenario.key, name), {})
        if replace(curve.get(point.snr_db, point), notes={}) != point:
            raise row.error(f"{name} at {point.snr_db:g} dB is there twice")
        curve[point.snr_db] = replace(point, notes=row.others(ours))
    return [curve[snr] for curve in curves.values() for snr in sorted(curve)]


def read_heading(row: Row) -> tuple[str, str]:
    """The sweep's label and axis."""
    return _text(row, "label"), "ebn0_db" if _text(row, "axis") == "ebn0_db" else "snr_db"


def _check_version(row: Row) -> None:
    if not row.has("format_version"):
        raise ValueError(f"{row.path} is not a sweep's result: it has no column format_version")
    if not row.text("format_version"):
        raise row.error("the row is cut short, or is no result: delete it")
    version = row.whole("format_version")
    if version != FORMAT_VERSION:
        advice = ": update gr-smscma" if version > FORMAT_VERSION else ""
        raise row.error(
            f"the format is version {version}, and only {FORMAT_VERSION} is known{advice}"
        )


def _text(row: Row, column: str) -> str:
    """Of a column that a file may lack."""
    return row.text(column) if row.has(column) else ""


def _scenarios(rows: Sequence[Row], grid: Collection[str]) -> list[Scenario]:
    """One for each row. They may differ only in what the file varies."""
    arrays: dict[tuple[str, ...], str] = {}
    for row in rows:
        for column, key in _array_keys(row).items():
            arrays[key] = arrays.get(key) or _text(row, column)
    by_cells: dict[tuple[Any, ...], Scenario] = {}
    firsts: dict[tuple[Any, ...], tuple[Scenario, Row]] = {}
    scenarios = []
    for row in rows:
        if (cells := tuple(map(row.cells.get, _SCENARIO_COLUMNS))) not in by_cells:
            texts = {c: _text(row, c) or arrays[key] for c, key in _array_keys(row).items()}
            scenario = _scenario(row.filled({c: texts[c] for c in texts if row.has(c)}), grid)
            by_cells[cells] = firsts.setdefault(scenario.key, (scenario, row))[0]
        scenarios.append(by_cells[cells])
    for scenario, difference in differences([first for first, _ in firsts.values()], grid):
        row = firsts[scenario.key][1]
        raise row.error(
            f"the row has {difference}, which the column varied does not name: "
            "keep each sweep in a file of its own"
        )
    return scenarios


def _array_keys(row: Row) -> dict[str, tuple[str, ...]]:
    return {c: (c, *(_text(row, name) for name in names)) for c, names in ARRAY_NAMES.items()}


def _scenario(row: Row, grid: Collection[str]) -> Scenario:
    values = _settings(row, [*SETTINGS.values(), *settings_of(Facts)])
    codebook = _array(row, "codebook_values") if _text(row, "codebook_values") else None
    plain = not row.has("spatial_values") or row.text("spatial_values") == "identity"
    spatial = None if plain else _array(row, "spatial_values")

    if values["info_bits"] and values["coded_bits"]:  # a spreadsheet may have cut 1/3 short
        values["code_rate"] = values["info_bits"] / values["coded_bits"]

    def built(holder: Any) -> Any:
        return holder(**{declared.name: values[declared.name] for declared in settings_of(holder)})

    try:
        antennas = values["tx_antennas"], values["rx_antennas"]
        system = System(_codebook(values["codebook"], codebook), *antennas, spatial)
        channel, trial, facts = map(built, (ChannelModel, TrialSettings, Facts))
        channel.check(system)
        if len({trial.code is None, facts.info_bits is None, facts.coded_bits is None}) > 1:
            raise ValueError("code, info_bits and coded_bits must be all filled, or all empty")
    except ValueError as error:
        raise row.error(str(error)) from None
    spelt = _spelt(row, SPELLINGS[1:], grid)
    return Scenario(system, channel, trial, facts, values["rotation"], spelt)


def _settings(row: Row, settings: Iterable[Setting]) -> dict[str, Any]:
    """A setting that has no column takes its default."""
    values = {}
    for declared in settings:
        name = declared.name
        if not row.has(name) or name == "axes":  # a codebook is stored in the usual order
            values[name] = declared.default
            continue
        text = row.text(name)
        if declared.kind is bool and not text.isalpha():
            text = str(row.whole(name, 1))
        elif declared.kind in (int, float) and (text or declared.default is not None):
            text = str(row.number(name))
        try:
            values[name] = declared.read(text)
        except ValueError as error:
            raise row.error(str(error)) from None
    return values


def _codebook(name: str, values: NDArray[np.complex128] | None) -> Codebook:
    if values is not None:
        return Codebook(values, "" if name == UNNAMED else name)
    if (known := Codebook.built_in(name)) is None:
        raise ValueError(f"codebook must be built in or have codebook_values, got {name[:40]!r}")
    return known


def _array(row: Row, column: str) -> NDArray[np.complex128]:
    nested = row.json(column)
    try:
        return np.array(nested, float).view(complex).squeeze(-1)
    except (ValueError, TypeError, OverflowError):
        raise row.error(f"{column} must be an array of [real, imaginary] pairs") from None


def _spelt(row: Row, columns: Iterable[str], grid: Collection[str]) -> Spelt:
    templates = {c: text for c in columns if (text := _text(row, f"{c}_template"))}
    names = [name for name in PLACEHOLDER.findall(" ".join(templates.values())) if name in grid]
    return Spelt(templates, {n: _value(row, column_key(n)) for n in names if n not in SETTINGS})


def _value(row: Row, column: str) -> Value:
    text = row.text(column)
    if row.decimal_comma and "," in text:
        with suppress(ValueError):
            return row.real(column)
    return as_value(text)


def _point(row: Row, scenario: Scenario, grid: tuple[str, ...]) -> Point:
    if not row.text("detector"):
        raise row.error("detector is empty")
    most_symbols = LAST_SYMBOL + scenario.step_symbols - 1
    return Point(
        row.text("detector"),
        round(row.real("snr_db", SNR_DB), SNR_DECIMALS) + 0.0,
        scenario,
        scenario.limits(row.whole("min_errors", 2**62), row.whole("max_symbols", most_symbols, 1)),
        _score(row, scenario, row.whole("symbols", most_symbols, low=1)),
        _text(row, "detector_fingerprint"),
        _spelt(row, SPELLINGS[:1], grid),
        grid,
    )


def _score(row: Row, scenario: Scenario, symbols: int) -> Score:
    system, empty = scenario.system, scenario.no_score
    steps, block = -(-symbols // scenario.step_symbols), empty.tally.block
    user_bits = steps * scenario.word_bits
    users = tuple(row.whole(f"bit_errors_user_{user}", user_bits) for user in range(system.users))
    totals = {
        "symbols": steps * scenario.step_symbols,
        "bits": user_bits * system.users,
        "bit_errors": sum(users),
    }
    for column, total in totals.items():
        if (stated := row.whole(column)) != total:
            raise row.error(f"{column} is {stated}, but the other counts make it {total}")

    counts: dict[str, int] = {}
    sizes = {"words": steps * system.users, "blocks": -(-steps // block)}
    sizes |= {"antenna_bits": sizes["words"] * system.antenna_bits, "is_open": steps % block > 0}
    for counter in counters(scenario.coded):
        low, high = counter.bounds(SimpleNamespace(**totals, **sizes, **counts))
        counts[counter.field] = row.whole(counter.column, high, low)
    fields: dict[str, Any] = {"user_antenna_errors": (), "user_word_errors": ()}
    for path, count in counts.items():
        field, _, part = path.partition(".")
        fields[field] = fields.get(field, Spread())._replace(**{part: count}) if part else count
    return replace(
        empty,
        tally=replace(empty.tally, stop=steps, user_errors=users, **fields),
        losses=_losses(row, system.users) if scenario.trial.with_gmi else (),
        seconds=abs(row.real("seconds_per_symbol", 1e9)) * symbols,
        versions=frozenset(_text(row, "smscma_version").split()),
        simd=frozenset(_text(row, "simd").split()),
    )


def _losses(row: Row, users: int) -> tuple[int, ...]:
    sums, count = row.json("gmi_sums"), users * len(SCALES)
    if len(sums) not in (0, count) or not all(type(n) is int and 0 <= n < 2**128 for n in sums):
        raise row.error(f"gmi_sums must hold {count} whole numbers")
    return tuple(sums)
