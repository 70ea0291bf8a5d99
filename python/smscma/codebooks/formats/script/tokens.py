"""A MATLAB script as statements of tokens, without its comments."""

import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from ....files.cells import plain

_TOKEN = re.compile(
    r"""(?P<blank>\s+)
      | (?P<continued>\.\.\..*)
      | (?P<comment>[%\#].*)
      | (?P<number>(?:\d+(?:\.(?![*/^']|\.\.)\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?[ijIJ]?(?!\w))
      | (?P<name>\w+(?:\.[A-Za-z]\w*)*)
      | (?P<text>(?<![\w)\]}.'])'(?:[^']|'')*'?|"[^"]*"?)
      | (?P<mark>[=~!<>]=|\.[*/^']|.)""",
    re.VERBOSE | re.ASCII,
)
_MOST_TOKENS = 2**18
_DEPTH = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}


class Token(NamedTuple):
    kind: str  # number, name, text or mark
    text: str
    line: int
    spaced: bool  # after a blank: [1 -2] is two numbers, and [1 - 2] and [1-2] are one


def statements(script: str) -> Iterator[list[Token]]:
    """The tokens of each statement. Within brackets, the end of a line comes as a semicolon."""
    statement: list[Token] = []
    opened: list[Token] = []
    for count, token in enumerate(_tokens(script)):
        if count == _MOST_TOKENS:
            raise ValueError(f"a script is limited to {count} numbers, names and marks: use .mat")
        if token.text == "\n":
            if opened and opened[-1].text == "(":  # no valid code, but the text of a command
                opened.clear()
            token = token._replace(text=";")
        if token.text in ";," and not opened:
            if statement:
                yield statement
            statement = []
            continue
        statement.append(token)
        if _DEPTH.get(token.text) == 1:
            opened.append(token)
        elif token.text in _DEPTH and opened:
            opened.pop()
    if opened:
        raise ValueError(f"line {opened[0].line}: {opened[0].text} is never closed")


def outermost(tokens: list[Token]) -> Iterator[tuple[int, Token]]:
    """The tokens outside all brackets, with their places."""
    depth = 0
    for place, token in enumerate(tokens):
        if not depth:
            yield place, token
        depth += _DEPTH.get(token.text, 0)


def _tokens(script: str) -> Iterator[Token]:
    blocks = 0  # of comments, which nest
    for number, line in enumerate(io.StringIO(plain(script), newline=None), 1):
        bare = line.strip()
        blocks = max(0, blocks + (bare in ("%{", "#{")) - (bare in ("%}", "#}")))
        if blocks or bare.startswith(("%", "#", "```")):
            continue
        kind = "blank"
        for match in _TOKEN.finditer(bare):
            spaced, kind = kind == "blank", str(match.lastgroup)
            if kind not in ("blank", "continued", "comment"):
                yield Token(kind, match[0], number, spaced)
        if kind != "continued":
            yield Token("mark", "\n", number, True)
    yield Token("mark", "\n", 0, True)  # even after a last line that is continued
