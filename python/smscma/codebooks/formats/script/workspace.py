"""The variables that a script's literal assignments leave. Nothing is run."""

import numpy as np

from .literals import Array, NotLiteral, Parser, assigned
from .tokens import Token, outermost, statements

_LOOPS = ("for", "parfor", "while", "do")
_OPENING = (*_LOOPS, "if", "switch", "try", "function")
_BRANCHES = ("elseif", "else", "case", "otherwise", "catch")
_CLOSING = ("end", "endif", "endfor", "endwhile", "endswitch", "endfunction", "until")
_MOST_WORK = 2**23  # values read or written
_EMPTY = np.zeros((0, 0), complex)


class Workspace:
    """`values` holds each variable's array, or why only running the script would give it."""

    def __init__(self, script: str) -> None:
        self.values: dict[str, Array | str] = {}
        self._blocks: list[Token] = []  # the keyword of each open loop, branch or function
        self._homes: dict[str, list[Token]] = {}  # the blocks in which a variable got its numbers
        self._cleared: set[str] = set()
        self._work = 0
        with np.errstate(all="ignore"):
            for statement in statements(script):
                if statement[0].text == "return" and not self._blocks:
                    break
                self._read(statement)
                self._spend(0)

    def _read(self, tokens: list[Token]) -> None:
        first = tokens[0]
        if first.text in (*_CLOSING, *_BRANCHES):
            del self._blocks[-1:]
        if first.text in (*_OPENING, *_BRANCHES):
            self._blocks.append(first)
            tokens = [] if first.text == "function" else tokens[1:]
        if first.text in ("clear", "clearvars"):
            named, _, kept = " ".join(token.text for token in tokens[1:]).partition("- except")
            self._cleared |= ({*named.split()} - {"all"} or self.values.keys()) - {*kept.split()}
        for place, token in outermost(tokens):
            if token.text == "=" and place:
                self._assign(tokens[:place], tokens[place + 1 :])
                break

    def _assign(self, target: list[Token], source: list[Token]) -> None:
        name, line = target[0].text, target[0].line
        try:
            self.values[name] = self._evaluated(name, target[1:], source)
        except (NotLiteral, ValueError, RecursionError) as error:
            cause = str(error) if isinstance(error, NotLiteral) else f"not valid: {error}"
            # As in [a, b] = f(x), there may be several targets.
            targets = target[1:] if name == "[" else target
            for place, token in outermost(targets):
                is_variable = token.kind == "name" and not (
                    place and targets[place - 1].text == "."
                )
                if is_variable and not isinstance(self.values.get(token.text), str):
                    self.values[token.text] = f"{cause}, on line {line}"
        self._cleared.discard(name)

    def _evaluated(self, name: str, subscripts: list[Token], source: list[Token]) -> Array:
        old = _EMPTY if name in self._cleared else self.values.get(name, _EMPTY)
        if any(block.text in _LOOPS for block in self._blocks):
            raise NotLiteral("computed in a loop")
        # A branch may give a variable all its numbers, but not change those from elsewhere.
        has_numbers = isinstance(old, str) or old.any()
        if self._blocks and has_numbers and self._homes.get(name) != self._blocks:
            raise NotLiteral("computed, under a condition")
        self._homes[name] = list(self._blocks)
        try:
            value = Parser(source, self._lookup).value()
        except (NotLiteral, ValueError):
            outline = [token.text for _, token in outermost(source)]
            if subscripts or outline not in (["zeros", "("], ["cell", "("]):
                raise
            value = _EMPTY  # room that is set aside, whatever its size
        if subscripts:
            if isinstance(old, str):
                raise NotLiteral(old)
            value = assigned(old, Parser(subscripts, self._lookup).subscripts(), value)
        self._spend(value.size)
        return value

    def _lookup(self, name: str) -> Array | None:
        value = self.values.get(name)
        if isinstance(value, str):
            if name in self._cleared:
                return None
            raise NotLiteral(f"computed from {name[:40]}")
        self._spend(0 if value is None else value.size)
        return value

    def _spend(self, values: int) -> None:
        self._work += values
        if self._work > _MOST_WORK:
            raise ValueError(f"a script's assignments are limited to {_MOST_WORK} values in all")
