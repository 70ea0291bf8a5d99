"""A setting is declared once. Its check, its flag, its column and its `--vary` name follow."""

import argparse
import dataclasses
import functools
import json
from collections.abc import Callable
from decimal import Decimal, DecimalException
from typing import Any

from . import checks

_LONGEST_RANGE = 1000
_TRUTHS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


@dataclasses.dataclass(frozen=True)
class Setting:
    """`name` is the keyword and the column. A default of None means that it may be left out."""

    name: str
    kind: type  # bool, int, float, str, or tuple for a list of real numbers
    default: Any
    help: str
    low: float = float("-inf")
    high: float = float("inf")
    metavar: str | None = None
    flags: tuple[str, ...] = ()  # by default --the-name
    checker: Callable[[Any], Any] | None = None  # in place of the check by kind and limits
    writer: Callable[[Any], Any] | None = None  # gives the cell of a value of another kind
    variable: bool = True  # whether a grid may vary it
    listed: bool = True  # whether --help shows its flag

    def __post_init__(self) -> None:
        vars(self).update(flags=self.flags or (f"--{self.name.replace('_', '-')}",))

    def answers_to(self, name: str) -> bool:
        """Whether `name` is its column or one of its flags, with or without the dashes."""
        names = (self.name, *self.flags)
        return _key(name) in map(_key, names)

    def check(self, value: Any) -> Any:
        """`value` in its one form, or a ValueError that names the setting."""
        if value is None and self.default is None:
            return None
        if self.checker:
            return self.checker(value)
        if self.kind is int:
            return checks.whole(self.name, value, self.low, self.high)  # type: ignore[arg-type]
        if self.kind is float:
            return checks.real(self.name, value, self.low, self.high)
        if self.kind is tuple:
            items = checks.numeric(self.name, value, "iuf").ravel()
            return tuple(checks.real(self.name, item, self.low, self.high) for item in items)
        if self.kind is bool and value in (False, True):
            return bool(value)
        if self.kind is str and isinstance(value, str):
            return value
        wanted = "True or False" if self.kind is bool else "text"
        raise ValueError(f"{self.name} must be {wanted}, got {value!r}")

    def read(self, text: str) -> Any:
        """The checked value of a flag's, a `--vary` value's or a cell's text."""
        text = text.strip()
        if not text and self.default is None:
            return None
        try:
            value = _READERS[self.kind](text)
        except ValueError as error:
            raise ValueError(f"{self.name}: {error}") from None
        return self.check(value)

    def cell(self, value: Any) -> Any:
        """A checked value as a result file holds it: a number or text that `read` takes back."""
        if value is None:
            return ""
        if self.writer:
            return self.writer(value)
        if self.kind is tuple:
            return json.dumps(list(value))
        return int(value) if self.kind is bool else self.kind(value)

    def add_flag(self, parser: "argparse._ActionsContainer") -> None:
        """`args.<name>` is None unless the flag is given. Limits are left to `check`."""
        how: dict[str, Any] = {"action": "store_true"}
        if self.kind is not bool:
            metavar = self.metavar or ("N" if self.kind is int else None)
            how = {"type": flag_type(_READERS[self.kind]), "metavar": metavar}
        shown = f"{self.default:g}" if isinstance(self.default, float) else self.default
        text = f"{self.help} (default: {shown})" if self.default else self.help
        text = text.replace("%", "%%") if self.listed else argparse.SUPPRESS
        parser.add_argument(*self.flags, dest=self.name, default=None, help=text, **how)


def setting(kind: type, default: Any, help: str, *limits: float, **more: Any) -> Any:
    """A dataclass's field that is a `Setting`, named as the field is."""

    def declared(name: str) -> Setting:
        return Setting(name, kind, default, help, *limits, **more)  # type: ignore[arg-type]

    return dataclasses.field(default=default, metadata={"setting": declared})


def settings_of(holder: Any) -> tuple[Setting, ...]:
    """The settings among the fields of a dataclass or its instance, in order."""
    return _settings_of_class(holder if isinstance(holder, type) else type(holder))


@functools.cache
def _settings_of_class(holder: Any) -> tuple[Setting, ...]:
    fields = dataclasses.fields(holder)
    return tuple(f.metadata["setting"](f.name) for f in fields if "setting" in f.metadata)


def check_settings(holder: Any) -> None:
    """For `__post_init__`: checks each setting, and stores it in its one form."""
    vars(holder).update({s.name: s.check(getattr(holder, s.name)) for s in settings_of(holder)})


def flag_type(reader: Callable[[str], Any]) -> Callable[[str], Any]:
    """`reader` as an argparse type, which shows the reader's own message."""

    def read(text: str) -> Any:
        try:
            return reader(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return read


def read_whole(text: str) -> int:
    """A whole number, which may be written as 1e6."""
    number = _decimal(text)
    if number != number.to_integral_value():
        raise ValueError(f"expected a whole number, got {text!r}")
    return int(number)


def read_real(text: str) -> float:
    """A real number, which may be written as 2/3."""
    over, slash, under = text.partition("/")
    if not slash:
        return float(_decimal(text))
    if not _decimal(under):
        raise ValueError(f"expected a number or a fraction, got {text!r}")
    return float(_decimal(over) / _decimal(under))


def read_numbers(text: str) -> list[float]:
    """A list such as 0,3,6 or [0, 3, 6], whose items may be start:step:stop inclusive."""
    return [float(value) + 0.0 for value in read_decimals(text)]  # −0 becomes 0


def read_decimals(text: str) -> list[Decimal]:
    """The list of `read_numbers` with every digit, since a seed has more of them than a float."""
    bracketed = text.startswith("[") and text.endswith("]")
    items = (text[1:-1] if bracketed else text).replace(",", " ").split()
    values = []
    for item in items if items or bracketed else [text]:
        parts = [_decimal(part) for part in item.split(":")]
        values += parts if len(parts) == 1 else _range(item, parts)
    return values


def _read_truth(text: str) -> bool:
    if text.lower() not in _TRUTHS:
        raise ValueError(f"expected 1 or 0, true or false, got {text!r}")
    return _TRUTHS[text.lower()]


def _range(text: str, parts: list[Decimal]) -> list[Decimal]:
    """The values of start:step:stop, worked out in decimal so that 0:0.1:0.3 ends on 0.3."""
    if len(parts) != 3:
        raise ValueError(f"expected start:step:stop, such as 0:2:10, got {text!r}")
    start, step, stop = parts
    if not step or (stop - start) * step < 0:
        raise ValueError(f"in start:step:stop, {text!r} never reaches its stop")
    if abs(stop - start) >= _LONGEST_RANGE * abs(step):
        raise ValueError(f"a range is limited to {_LONGEST_RANGE} values")
    return [start + index * step for index in range(int((stop - start) / step) + 1)]


def _decimal(text: str) -> Decimal:
    try:
        number = Decimal(text.replace("−", "-"))
        if number.is_finite() and abs(number.adjusted()) < 400:  # a float's range
            return number
    except DecimalException:
        pass
    raise ValueError(f"expected a number, got {text[:40]!r}")


def _key(name: str) -> str:
    return name.lstrip("-").replace("-", "_").lower()


_READERS: dict[type, Callable[[str], Any]] = {
    bool: _read_truth,
    int: read_whole,
    float: read_real,
    str: str,
    tuple: read_numbers,
}
