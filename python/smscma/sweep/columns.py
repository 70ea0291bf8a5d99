"""Results as the rows of a table, and back. Rates and intervals are derived, and never read."""

from dataclasses import replace

from ..files.row import Row
from ..limits import SNR_DB
from ..model.randomness import LAST_SYMBOL
from . import parameters
from .gmi import SCALES
from .results import Point, Results
from .scenario import SNR_DECIMALS, Scenario
from .stopping import Limits
from .tally import Tally

FORMAT_VERSION = 1
_LONGEST_REPEATED_CELL = 8000  # a longer array stands in the first row only


def to_rows(results: Results) -> list[dict[str, object]]:
    cells = parameters.to_cells(results._scenario)
    short = {k: "" if len(str(v)) > _LONGEST_REPEATED_CELL else v for k, v in cells.items()}
    return [
        {
            **_measured(point),
            "label": results.label,
            "axis": results.axis,
            **_state(point),
            **(short if index else cells),
            "format_version": FORMAT_VERSION,  # last, so that a row cut short lacks it
            **point._notes,
        }
        for index, point in enumerate(results)
    ]


def _measured(point: Point) -> dict[str, object]:
    names = "detector snr_db symbols bits bit_errors ber ber_low ber_high ebn0_db ser"
    names += " antenna_ber codeword_ber seconds_per_symbol"
    cells = {name: getattr(point, name) for name in names.split()}
    cells["complete"] = int(point.complete)
    cells |= {f"ber_user_{user}": ber for user, ber in enumerate(point.user_ber)}
    if point._scenario.gmi:
        rates = point.user_gmi or [None] * len(point.user_ber)
        cells |= {"gmi": point.gmi} | {f"gmi_user_{user}": gmi for user, gmi in enumerate(rates)}
    return cells


def _state(point: Point) -> dict[str, object]:
    tally = point._tally
    return {
        "symbol_errors": tally.message_errors,
        "antenna_bit_errors": tally.antenna_errors,
        "codeword_bit_errors": tally.bit_errors - tally.antenna_errors,
        **{f"bit_errors_user_{user}": errors for user, errors in enumerate(tally.user_errors)},
        "blocks_with_errors": tally.bad_blocks,
        "block_error_squares": tally.block_squares,
        "open_block_errors": tally.open_errors,
        **({"gmi_sums": str(list(tally.losses))} if point._scenario.gmi else {}),
        "min_errors": point._limits.min_errors,
        "max_symbols": point._limits.max_symbols,
        "detector_fingerprint": point._fingerprint,
        "smscma_version": " ".join(sorted(point._versions)),
        "simd": " ".join(sorted(point._simd)),
    }


def from_rows(rows: list[Row]) -> Results:
    for row in rows:
        _check_version(row)
    scenario = _scenario(rows)
    curves: dict[str, dict[float, Point]] = {}
    for row in rows:
        point = _point(row, scenario)
        curve = curves.setdefault(point.detector, {})
        if curve and next(iter(curve.values()))._fingerprint != point._fingerprint:
            raise row.error(f"the rows of {point.detector} come from different versions of it")
        if curve.setdefault(point.snr_db, point) != point:
            raise row.error(f"{point.detector} at {point.snr_db:g} dB is there twice")
    points = tuple(curve[snr] for curve in curves.values() for snr in sorted(curve))
    axis = "ebn0_db" if rows[0].text("axis") == "ebn0_db" else "snr_db"
    ours = set(to_rows(Results(scenario, points[:1]))[0])
    notes = {(row.text("detector"), _snr(row)): row.others(ours) for row in rows}
    noted = tuple(replace(point, _notes=notes[point.detector, point.snr_db]) for point in points)
    return Results(scenario, noted, rows[0].text("label") if rows[0].has("label") else "", axis)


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


def _scenario(rows: list[Row]) -> Scenario:
    """The one that all rows share."""
    arrays = {
        column: next((row.text(column) for row in rows if row.text(column)), "")
        for column in parameters.ARRAY_COLUMNS
    }
    scenario = parameters.from_cells(rows[0].filled(arrays))
    columns = list(filter(rows[0].has, parameters.to_cells(scenario)))
    seen = set()
    for row in rows:
        if (cells := tuple(map(row.text, columns))) not in seen:
            seen.add(cells)
            other = parameters.from_cells(row.filled(arrays))
            if difference := parameters.first_difference(other, scenario):
                raise row.error(f"the row has {difference}: keep each sweep in a file of its own")
    return scenario


def _snr(row: Row) -> float:
    return round(row.real("snr_db", SNR_DB), SNR_DECIMALS) + 0.0


def _point(row: Row, scenario: Scenario) -> Point:
    if not row.text("detector"):
        raise row.error("detector is empty")
    return Point(
        row.text("detector"),
        _snr(row),
        scenario,
        Limits(row.whole("min_errors", 2**62), row.whole("max_symbols", LAST_SYMBOL, low=1)),
        _tally(row, scenario),
        row.text("detector_fingerprint"),
        frozenset(row.text("smscma_version").split()),
        frozenset(row.text("simd").split()),
    )


def _tally(row: Row, scenario: Scenario) -> Tally:
    system, length = scenario.system, scenario.channel.block_length
    symbols = row.whole("symbols", LAST_SYMBOL, low=1)
    user_bits = symbols * system.bits_per_user
    users = tuple(row.whole(f"bit_errors_user_{user}", user_bits) for user in range(system.users))
    errors = sum(users)
    for column, total in (("bits", user_bits * system.users), ("bit_errors", errors)):
        if row.whole(column) != total:
            raise row.error(
                f"{column} is {row.whole(column)}, but the other counts make it {total}"
            )
    some = min(errors, 1)
    return Tally(
        0,
        symbols,
        users,
        row.whole("antenna_bit_errors", min(errors, symbols * system.users * system.antenna_bits)),
        row.whole("symbol_errors", min(errors, symbols * system.users), low=some),
        row.whole("blocks_with_errors", min(errors, -(-symbols // length)), low=some),
        row.whole("block_error_squares", errors**2, low=errors),
        open_errors=row.whole("open_block_errors", errors if symbols % length else 0),
        losses=_losses(row, system.users) if scenario.gmi else (),
        seconds=abs(row.real("seconds_per_symbol", 1e9)) * symbols,
    )


def _losses(row: Row, users: int) -> tuple[int, ...]:
    sums, count = row.json("gmi_sums"), users * len(SCALES)
    if len(sums) not in (0, count) or not all(type(n) is int and 0 <= n < 2**128 for n in sums):
        raise row.error(f"gmi_sums must hold {count} whole numbers")
    return tuple(sums)
