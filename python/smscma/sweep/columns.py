"""Points as the rows of a table. `reading.py` takes them back."""

import re
from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter
from types import SimpleNamespace
from typing import Any, NamedTuple

from ..settings import settings_of
from .point import Point
from .scenario import Facts
from .settings import SETTINGS

FORMAT_VERSION = 1
SPELLINGS = ("detector", "codebook", "fading", "code")  # each may have a column …_template

# A long array stands only in the first row that has these cells.
ARRAY_NAMES = {
    "codebook_values": ("codebook",),
    "spatial_values": ("tx_antennas", "active", "rotation"),
}
_LONGEST_REPEATED_CELL = 8000
_REPEATED_BYTES = 2**24  # in a column

# Attributes of Point. Rates and intervals are worked out afresh from the counters, never read.
_MEASURED = "detector snr_db symbols bits bit_errors ber ber_low ber_high ebn0_db ser antenna_ber"
_MEASURED += " codeword_ber seconds_per_symbol"
_MEASURED_WITH_CODE = "frames frame_errors fer fer_low fer_high"
_OTHERS = "complete gmi gmi_sums codeword_bit_errors label axis varied min_errors max_symbols"
_OTHERS += " detector_fingerprint smscma_version simd format_version"
_OTHERS += " users resources codewords patterns codebook_values spatial_values"
_BY_PATTERN = re.compile(rf"(ber|gmi|bit_errors)_user_\d+|({'|'.join(SPELLINGS)})_template")
_KNOWN = {
    *f"{_MEASURED} {_MEASURED_WITH_CODE} {_OTHERS}".split(),
    *(declared.name for declared in (*SETTINGS.values(), *settings_of(Facts))),
}


class Counter(NamedTuple):
    """A count of a point's `Tally`, by which it goes on from a file."""

    column: str
    field: str
    coded: bool | None  # whether it is kept with a code or without; None for both
    bounds: Callable[[SimpleNamespace], tuple[int, int]]  # from the row's sizes and earlier counts


def _some(errors: int, places: int) -> tuple[int, int]:
    return min(errors, 1), min(errors, places)


COUNTERS = (
    Counter("symbol_errors", "word_errors", False, lambda n: _some(n.bit_errors, n.words)),
    Counter("frame_errors", "word_errors", True, lambda n: _some(n.bit_errors, n.words)),
    Counter(
        "antenna_bit_errors",
        "antenna_errors",
        False,
        lambda n: (0, min(n.bit_errors, n.antenna_bits)),
    ),
    Counter("blocks_with_errors", "bad_blocks", None, lambda n: _some(n.bit_errors, n.blocks)),
    Counter(
        "block_error_squares", "bit_spread.squares", None, lambda n: (n.bit_errors, n.bit_errors**2)
    ),
    Counter("open_block_errors", "bit_spread.open", None, lambda n: (0, n.bit_errors * n.is_open)),
    Counter(
        "block_frame_error_squares",
        "word_spread.squares",
        True,
        lambda n: (n.word_errors, n.word_errors**2),
    ),
    Counter(
        "open_block_frame_errors",
        "word_spread.open",
        True,
        lambda n: (0, n.word_errors * n.is_open),
    ),
)


def counters(coded: bool) -> list[Counter]:
    return [counter for counter in COUNTERS if counter.coded in (None, coded)]


def is_ours(column: str) -> bool:
    """Whether a result can have this column, a grid's {NAME} aside."""
    counted = any(column == counter.column for counter in COUNTERS)
    return column in _KNOWN or counted or bool(_BY_PATTERN.fullmatch(column))


def to_rows(points: Sequence[Point], label: str, axis: str) -> list[dict[str, object]]:
    """All have the same columns, a user's own aside."""
    sections = [list(_sections(point, label, axis)) for point in points]
    blank = {column: None for part in zip(*sections, strict=True) for row in part for column in row}
    rows = [
        {**blank, **{column: cell for part in row for column, cell in part.items()}, **point.notes}
        for row, point in zip(sections, points, strict=True)
    ]
    longest = min(_LONGEST_REPEATED_CELL, _REPEATED_BYTES // max(len(rows), 1))
    for column, names in ARRAY_NAMES.items():
        firsts: dict[tuple[Any, ...], dict[str, Any]] = {}
        for row in rows:
            first = firsts.setdefault(tuple(row[name] for name in names), row)
            if first is not row and first[column] == row[column] and len(row[column]) > longest:
                row[column] = ""
    return rows


def _sections(point: Point, label: str, axis: str) -> Iterator[dict[str, Any]]:
    """Runs of columns. In a grid, some points may have longer runs than others."""
    scenario, score = point.scenario, point.score
    with_gmi, users = scenario.trial.with_gmi, range(point.system.users)
    yield {name: getattr(point, name) for name in _MEASURED.split()}
    yield {name: getattr(point, name) for name in _MEASURED_WITH_CODE.split() if point.code}
    yield {"complete": int(point.complete), **scenario.spelt.values, **point.spelt.values}
    yield {f"ber_user_{user}": ber for user, ber in enumerate(point.user_ber)}
    yield {"gmi": point.gmi} if with_gmi else {}
    rates = point.user_gmi or [None for _ in users]
    yield {f"gmi_user_{user}": rates[user] for user in users if with_gmi}
    yield {"label": label, "axis": axis}
    yield {c.column: attrgetter(c.field)(score.tally) for c in counters(scenario.coded)}
    codeword_errors = point.bit_errors - score.tally.antenna_errors
    yield {} if point.code else {"codeword_bit_errors": codeword_errors}
    yield {f"bit_errors_user_{user}": score.tally.user_errors[user] for user in users}
    yield {"gmi_sums": str(list(score.losses))} if with_gmi else {}
    yield {
        "min_errors": point.limits.min_errors,
        "max_symbols": point.limits.max_steps * scenario.step_symbols,
        "detector_fingerprint": point.fingerprint,
        "smscma_version": " ".join(sorted(score.versions)),
        "simd": " ".join(sorted(score.simd)),
        **scenario.cells,
        "varied": " ".join(point.grid),
    }
    templates = {**point.spelt.templates, **scenario.spelt.templates}
    yield {f"{column}_template": template for column, template in templates.items()}
    yield {"format_version": FORMAT_VERSION}  # last, so that a row cut short lacks it
