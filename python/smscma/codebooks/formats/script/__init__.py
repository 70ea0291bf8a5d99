"""The codebook among a MATLAB script's literal assignments."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....files import listing
from .. import layout
from ..variables import codebook_among
from .workspace import Workspace

_ASSIGNMENT = r"^[ \t]*[A-Za-z][\w.]{0,80} ?(?:[({][^=\r\n]{0,80}[)}][\w.]{0,80})?[ \t]*=[^=]"
# A title may hold M = 4 or sizes = [6 4 4], but it leaves no bracket open and ends no statement.
_STATEMENT = re.compile(_ASSIGNMENT + r"?[^\[\n]{0,80}\[(?:[^\]\n]*$|.*\] ?;)", re.M)
_CODEBOOK = re.compile(r"(\w+\.)*(cbs?|code_?books?)", re.I)
_NUMBERED = re.compile(r"(.*\D)(\d{1,3})")

Arrays = dict[str, NDArray[Any]]


def recognises(path: Path, text: str) -> bool:
    text = text.replace("\r", "\n")
    is_named = path.suffix.lower() == ".m" and re.search(_ASSIGNMENT, text, re.M)
    return bool(is_named or _STATEMENT.search(text))


def codebook_in(text: str, order: str | None, name: str | None) -> NDArray[Any]:
    """[U, R, M] from the variable `name`, or from the only one that can be a codebook."""
    values = Workspace(text).values
    unread = {key: value for key, value in values.items() if isinstance(value, str)}
    arrays = {key: v for key, v in values.items() if not isinstance(v, str) and v.any()}
    families = _families(arrays, unread)
    if name is not None:
        if name in unread:
            raise ValueError(_advice(name, unread[name]))
        return codebook_among({**families, **arrays}, order, name)

    found = _candidates(arrays) or families
    # Literals may be mere ingredients of the codebook that the script goes on to compute.
    meant = [key for key in unread if _CODEBOOK.fullmatch(key)]
    if meant and not any(map(_CODEBOOK.fullmatch, found)):
        others = f"; or choose what is written out, as FILE:NAME: {listing(dict(found))}"
        raise ValueError(_advice(meant[0], unread[meant[0]]) + (others if found else ""))
    if not found:
        described = {key: f"({cause})" for key, cause in unread.items()}
        raise ValueError(
            "found no codebook that is written out in numbers, as in CB(:,:,1) = [...]; the script "
            f"assigns {listing({**described, **arrays})}. {_how_to_save('CB')}"
        )
    for key in meant:
        warnings.warn(f"{next(iter(found))} is read. {_advice(key, unread[key])}", stacklevel=2)
    return codebook_among(dict(found), order, next(iter(found)) if len(found) == 1 else None)


def _candidates(arrays: Arrays) -> Arrays:
    """The arrays with three axes, or else the complex matrices with users side by side."""
    solid = {key: array for key, array in arrays.items() if array.ndim == 3 and array.shape[2] > 1}
    flat = {key: array for key, array in arrays.items() if array.ndim == 2 and array.imag.any()}
    return solid or {key: array for key, array in flat.items() if layout.can_unflatten(array)}


def _families(arrays: Arrays, unread: dict[str, str]) -> Arrays:
    """CB1, CB2, … as the pages of CB, if they are sparse matrices of one size and none is lost."""
    members: dict[str, dict[int, str]] = {}
    for key in (*arrays, *unread):
        if match := _NUMBERED.fullmatch(key):
            members.setdefault(match[1].rstrip("_"), {})[int(match[2])] = key
    found = {}
    for stem, keys in members.items():
        pages = [arrays.get(keys.get(n, "")) for n in range(min(1, *keys), max(keys) + 1)]
        sparse = [p for p in pages if p is not None and p.ndim == 2 and min(p.shape) > 1]
        if len(sparse) == len(pages) > 1 and len({page.shape for page in sparse}) == 1:
            stack = np.dstack(sparse)
            # A codebook has zeros, but is no graph of zeros and ones.
            if not (stack.all() or np.isin(stack, (0, 1)).all()):
                found[stem] = stack
    return found


def _advice(name: str, cause: str) -> str:
    if cause.startswith("not valid"):
        return f"{name} is {cause}"
    return f"{name} is {cause}. {_how_to_save(name)}"


def _how_to_save(name: str) -> str:
    copy = "" if name.isidentifier() else f"CB = {name}; "
    command = f"{copy}save('codebook.mat', '{'CB' if copy else name}', '-v7')"
    return f"Computed values are not read: run the script in MATLAB or Octave, then {command}"
