"""The value of a literal: numbers, their sums and products, and arrays that are put together."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .tokens import Token

Array = NDArray[np.complex128]  # as in MATLAB, with two axes or more
Subscript = Array | None  # None for a colon

_END = Token("mark", "", 0, True)
_MOST_AXES = 3
_MOST_VALUES = 2**16  # of one array: far more than anyone types


class NotLiteral(Exception):
    """Only running the script would give this value. The text says why."""


class Parser:
    """Reads one expression. `lookup` gives a variable's value, or None if it is not assigned."""

    def __init__(self, tokens: Sequence[Token], lookup: Callable[[str], Array | None]) -> None:
        self._tokens, self._lookup, self._place = [*tokens, _END, _END], lookup, 0

    def value(self) -> Array:
        value = self._sum(in_brackets=False)
        self._expect("")
        return value

    def subscripts(self) -> list[Subscript]:
        """Reads subscripts such as (:, :, 2). A cell such as {2} counts as a page of an array."""
        if self._take("{"):
            cells = [cell for cell in self._arguments("}") if cell is None or cell.any()]
            places = [cell for cell in cells if cell is None or (cell != 1).any()] or cells[:1]
            found: list[Subscript] = [None, None, *places]
        else:
            self._expect("(")
            found = self._arguments(")")
        self._expect("")
        return found

    def _sum(self, in_brackets: bool) -> Array:
        value = self._product(in_brackets)
        while self._next.text in ("+", "-"):
            if in_brackets and self._next.spaced and not self._tokens[self._place + 1].spaced:
                break  # the sign of the next element
            value = _sized(np.add, value, self._product(in_brackets))
        return value

    def _product(self, in_brackets: bool) -> Array:
        value = self._signed(in_brackets)
        while mark := self._take("*", ".*", "/", "./"):
            other = self._signed(in_brackets)
            if other.size > 1 and (mark == "/" or (mark == "*" and value.size > 1)):
                raise NotLiteral("computed, as a product of matrices")
            value = _sized(np.multiply if "*" in mark else np.divide, value, other)
        return value

    def _signed(self, in_brackets: bool) -> Array:
        if sign := self._take("+", "-"):
            return -self._signed(in_brackets) if sign == "-" else self._signed(in_brackets)
        value = self._atom(in_brackets)
        while mark := self._take("'", ".'"):
            value = value.T.conj() if mark == "'" else value.T
        return value

    def _atom(self, in_brackets: bool) -> Array:
        token = self._next
        if self._take("("):
            value = self._sum(in_brackets=False)
            self._expect(")")
            return value
        if self._take("["):
            return _matrix(self._rows("]"))
        if self._take("{"):
            return _joined([cell for _, row in self._rows("}") for cell in row], 2)
        if token.kind not in ("number", "name"):
            raise self._unexpected()
        self._place += 1
        if token.kind == "number":
            return np.array([[complex(token.text.lower().replace("d", "e").replace("i", "j"))]])
        if not (in_brackets and self._next.spaced) and self._take("("):
            return self._call(token.text)
        if (known := self._lookup(token.text)) is not None:
            return known
        if token.text not in ("i", "j"):
            raise NotLiteral(f"computed from {token.text[:40]}")
        return np.array([[1j]])

    def _call(self, name: str) -> Array:
        if name not in ("cat", "complex", "zeros") or self._lookup(name) is not None:
            raise NotLiteral(f"computed with {name[:40]}(…)")
        first, *others = (each for each in self._arguments(")") if each is not None)
        if name == "cat":
            return _joined(others, min(_whole(first)[0], _MOST_AXES + 1) - 1)
        if name == "complex":
            return _sized(np.add, first, 1j * others[0]) if others else first
        shape = [length for each in (first, *others) for length in _whole(each)]
        return _zeros(shape * 2 if len(shape) == 1 else shape)

    def _arguments(self, closing: str) -> list[Subscript]:
        found: list[Subscript] = []
        while not found or self._take(","):
            found.append(None if self._take(":") else self._range())
        self._expect(closing)
        return found

    def _range(self) -> Array:
        first = self._sum(in_brackets=False)
        if not self._take(":"):
            return first
        start, stop = _whole(first)[0], _whole(self._sum(in_brackets=False))[0]
        return np.arange(start, stop + 1, dtype=complex)[None]

    def _rows(self, closing: str) -> list[tuple[int, list[Array]]]:
        """Reads the rows up to `closing`, and gives each with the number of its line."""
        rows: list[tuple[int, list[Array]]] = []
        while not self._take(closing):
            line, row = self._next.line, []
            while self._next.text != closing and not self._take(";"):
                if not self._take(","):
                    row.append(self._sum(in_brackets=True))
            rows += [(line, row)] if row else []
        return rows

    @property
    def _next(self) -> Token:
        return self._tokens[self._place]

    def _take(self, *marks: str) -> str:
        if self._next.text not in marks:
            return ""
        self._place += 1
        return self._tokens[self._place - 1].text

    def _expect(self, mark: str) -> None:
        if self._next.text != mark:
            raise self._unexpected()
        self._place += 1

    def _unexpected(self) -> NotLiteral:
        return NotLiteral(f"computed, or mistyped at {self._next.text[:20] or 'its end'}")


def assigned(old: Array, subscripts: Sequence[Subscript], value: Array) -> Array:
    """`old` after old(subscripts) = value. It grows as needed, and a colon fits a new axis."""
    if len(subscripts) < old.ndim:
        raise NotLiteral("computed, with fewer subscripts than axes")
    old = _padded(old, len(subscripts))
    lengths = [length for length in value.shape if length > 1]
    places: list[list[int]] = []
    for subscript, length in zip(subscripts, old.shape, strict=True):
        used = sum(len(each) > 1 for each in places)
        whole = range(length if old.size else [*lengths, 1][min(used, len(lengths))])
        places.append(list(whole) if subscript is None else [n - 1 for n in _whole(subscript)])
    shape = [len(each) for each in places]
    if value.size != 1 and [length for length in shape if length > 1] != lengths:
        raise ValueError(f"expected the size {shape}, got {list(value.shape)}")
    new = _zeros([max(n, max(each) + 1) for n, each in zip(old.shape, places, strict=True)])
    new[tuple(map(slice, old.shape))] = old
    new[np.ix_(*places)] = value.reshape(shape) if value.size > 1 else value.item()
    return new


def _matrix(rows: list[tuple[int, list[Array]]]) -> Array:
    _check_size([sum(part.size for _, row in rows for part in row)])
    joined = [(line, _joined(row, 1)) for line, row in rows]
    for line, row in joined:
        if row.size and row.shape[1] != (width := joined[0][1].shape[1] or row.shape[1]):
            raise ValueError(
                f"its first row has {width} values, and the one on line {line} has {row.shape[1]}"
            )
    return _joined([row for _, row in joined], 0)


def _joined(parts: Sequence[Array], axis: int) -> Array:
    if not (parts := [part for part in parts if part.size]):
        return _zeros([0, 0])
    _check_size([sum(part.size for part in parts)] + [1] * axis)
    axes = max(axis + 1, *(part.ndim for part in parts))
    return np.concatenate([_padded(part, axes) for part in parts], axis)


def _padded(array: Array, axes: int) -> Array:
    return array.reshape(array.shape + (1,) * (axes - array.ndim))


def _sized(operation: Any, first: Array, second: Array) -> Array:
    if first.shape != second.shape and min(first.size, second.size) != 1:
        raise NotLiteral("computed, from arrays of different sizes")
    return operation(first, second)


def _zeros(shape: Sequence[int]) -> Array:
    _check_size(shape)
    return np.zeros(shape, complex)


def _check_size(shape: Sequence[int]) -> None:
    if math.prod(shape) > _MOST_VALUES or len(shape) > _MOST_AXES:
        raise ValueError(f"an array is limited to {_MOST_VALUES} values on three axes")


def _whole(array: Array) -> list[int]:
    numbers = array.ravel(order="F").real
    if not (array.size and np.all((numbers >= 1) & (numbers <= _MOST_VALUES))):
        raise NotLiteral("computed, with a size or subscript that no codebook has")
    return [int(number) for number in numbers]
