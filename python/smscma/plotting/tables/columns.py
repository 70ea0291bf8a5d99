"""Decides which columns of a table are curves, and which name the curve of a row."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ...files.cells import real_number
from ...files.row import Row, column_key
from .headings import NAMES, RATES, axis_of, is_spread, rate_of, without_unit

_MISSING = {"", "-", "--", "–", "—", "nan", "na", "n/a", "#n/a", "none", "null"}
_TRUTHS = {"true", "false", "yes", "no"}
_MOST_SETTINGS = 20  # columns that are tried for telling rows apart


class Meaning(NamedTuple):
    """What a column of values holds."""

    column: str  # our name for it, such as ber or fer_low
    curve: str  # the name that its heading gives its curve; it may be empty


def is_filled(row: Row, key: str) -> bool:
    return row.text(key).lower() not in _MISSING


def is_number(row: Row, key: str) -> bool:
    return real_number(row.text(key), row.decimal_comma) is not None


def value_of(row: Row, key: str) -> float:
    """The cell's number, in its heading's unit unless the cell has a % of its own."""
    _, unit = without_unit(row.headings[key])
    return row.real(key) if unit == 1 or "%" in row.text(key) else float(row.number(key) * unit)


def value_columns(
    rows: list[Row], y: str | None, chosen: Sequence[str], by: Sequence[str]
) -> dict[str, Meaning]:
    """The columns of values, by key. `chosen` and `by` are the keys that the user has named."""
    first = rows[0]
    free = {key: text for key, text in first.headings.items() if key not in by}
    rates = {key: Meaning(*rate) for key, text in free.items() if (rate := rate_of(text))}
    ends = {key: meaning for key, meaning in rates.items() if meaning.column not in RATES}
    if chosen:
        meanings = {key: _chosen(rows, key, y) for key in chosen}
        owners = {(meaning.column, meaning.curve) for meaning in meanings.values()}
        return meanings | {k: m for k, m in ends.items() if (m.column[:3], m.curve) in owners}
    if y and y not in RATES and (key := column_key(y)) in free:
        bars = {key + end: Meaning(y + end, "") for end in ("_low", "_high") if key + end in free}
        return {**{k: m for k, m in rates.items() if not m.curve}, key: Meaning(y, ""), **bars}
    rates = {k: m for k, m in rates.items() if k in ends or _is_curve(rows, k, rates)}
    if by or named_by_heading(first):  # its rows name the curves, and ber_theory is no further one
        plain = {meaning.column for meaning in rates.values() if not meaning.curve}
        rates = {key: m for key, m in rates.items() if not (m.curve and m.column in plain)}
    if rates.keys() - ends.keys():
        return rates
    others = (key for key, text in free.items() if not (axis_of(text) or is_spread(text)))
    if not (curves := [key for key in others if _holds_rates(rows, key)]):
        raise ValueError(
            f"{first.path} has no column {y if y and y not in RATES else 'of error rates'}: looked "
            "for a heading with BER, FER, BLER or SER, or else for columns of numbers in 0…1, "
            f"among {', '.join(first.headings.values())[:200]}. Name them with --columns"
        )
    return {key: _unnamed_rate(first, key, y) for key in curves}


def _chosen(rows: list[Row], key: str, y: str | None) -> Meaning:
    """A column that the user has named is a curve, whatever its heading says."""
    heading = rows[0].headings[key]
    column, curve = rate_of(heading) or (None, "")
    if column:
        return Meaning(column, curve) if column in RATES else Meaning(column[:3], heading)
    if y and y not in RATES:
        return Meaning(y, heading)
    return _unnamed_rate(rows[0], key, y) if _holds_rates(rows, key) else Meaning(heading, "")


def _unnamed_rate(row: Row, key: str, y: str | None) -> Meaning:
    return Meaning(y if y in RATES else "ber", without_unit(row.headings[key])[0])


def _is_curve(rows: list[Row], key: str, rates: dict[str, Meaning]) -> bool:
    """Whether a heading with a rate stands over a curve, and not over a spread or over flags."""
    name = rates[key].curve
    if not name:
        return True
    beside_mean = name == "SD" and any(other.curve.lower() == "mean" for other in rates.values())
    if is_spread(name) or beside_mean:
        return False
    return not _holds_flags(rows, key) or all(_holds_flags(rows, other) for other in rates)


def _holds_flags(rows: list[Row], key: str) -> bool:
    cells = (row.text(key) for row in rows if is_filled(row, key))
    return all(
        c.lower() in _TRUTHS or real_number(c, rows[0].decimal_comma) in (0, 1) for c in cells
    )


def _holds_rates(rows: list[Row], key: str) -> bool:
    """Whether most cells lie in 0…1. So one mistyped cell is reported, and hides no curve."""
    filled = [row for row in rows if is_filled(row, key)]
    numbers = (value_of(row, key) for row in filled if is_number(row, key))
    rates = [number for number in numbers if 0 <= number <= 1]
    return 2 * len(rates) >= len(filled) and any(0 < rate < 1 for rate in rates)


def named_by_heading(row: Row) -> list[str]:
    """The keys of the columns whose headings say that they name a row's curve."""
    return ["detector"] if row.has("detector") else [key for key in row.headings if key in NAMES]


def naming_columns(rows: list[Row], axis: str, taken: Collection[str]) -> list[str]:
    """The columns that are meant to name a row's curve, and as few more as tell the rows apart."""
    headings = rows[0].headings
    meant = [key for key in named_by_heading(rows[0]) if key not in taken]
    for row in rows:
        if meant and not any(map(row.text, meant)):
            raise row.error(f"a row needs a {headings[meant[0]]} and an SNR")

    def count(*keys: str) -> int:
        return len({tuple(map(row.text, keys)) for row in rows})

    keys = [key for key in meant if count(key) > 1]
    most_alike = max(Counter(tuple(map(row.text, (axis, *meant))) for row in rows).values())
    if most_alike > 1:
        # A setting has few values. A count or a time, which differs in each row, names nothing.
        free = (k for k, text in headings.items() if not (rate_of(text) or is_spread(text)))
        few = max(most_alike, len(rows) // 2)
        found = [k for k in free if k not in (*taken, *meant) and 1 < count(k) <= few]
        found = sorted(found, key=lambda key: is_number(rows[0], key))[:_MOST_SETTINGS]
        distinct = count(axis, *keys, *found)
        for key in reversed(found):
            if count(axis, *keys, *(fewer := [k for k in found if k != key])) == distinct:
                found = fewer
        keys += [key for key in headings if key in found]
    return keys or meant[:1]
