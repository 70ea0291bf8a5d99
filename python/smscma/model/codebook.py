"""Every user's sparse codewords."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks, limits
from ..codebooks import built_in, formats, graphs
from ..codebooks.designed import DESIGNED, designed
from ..files import StrPath, user_path

# For help texts and errors.
NAMES = (
    "qam2, qam4, ..., standard, a size such as 5x10, oma-4, noma-4x8, musa-4x8, mimo-4, "
    + ", ".join(DESIGNED)
)
_COUNT = r"(\d{1,9})"
_SIZE = f"{_COUNT}x{_COUNT}"
_DECIBELS = r"(-?\d{1,9}(?:\.\d{1,20})?)"


class Codebook:
    """An immutable array [U, R, M]: M codewords over R resources for each of U users.

    It is used as given, never rescaled. A user occupies a resource where any of its codewords is
    non-zero. `name` only labels it in result files, and plays no part in comparisons.
    """

    def __init__(self, array: ArrayLike, name: str = "") -> None:
        if not isinstance(name, str):
            raise ValueError(f"a codebook's name must be text, got {type(name).__name__}")
        self._name = name
        given = checks.numeric("codebook", array)
        if given.ndim != 3:
            raise ValueError(
                f"codebook must have shape [users, resources, codewords], got {list(given.shape)}"
            )
        limits.check_codebook_shape(*given.shape)
        # The link runs in single precision, so the values must be finite and non-zero there.
        single = checks.finite("codebook", checks.packed(given, np.complex64))
        silent = np.flatnonzero(~single.any(axis=(1, 2)))
        if silent.size:
            raise ValueError(f"user {silent[0]} of the codebook is all zeros")
        self._array = checks.frozen(given.astype(np.complex128))

    @classmethod
    def qam(cls, codewords: int) -> Codebook:
        """Gray QAM of unit energy, repeated on each of a user's resources in the paper's graph."""
        return cls(built_in.qam(codewords))

    @classmethod
    def standard(cls) -> Codebook:
        """The 6×4, M = 4 codebook of the 1st 5G Algorithm Innovation Competition."""
        return cls(built_in.standard())

    @classmethod
    def generate(
        cls,
        *,
        resources: int | None = None,
        users: int | None = None,
        codewords: int = 4,
        resources_per_user: ArrayLike | None = None,
        graph: ArrayLike | None = None,
    ) -> Codebook:
        """A codebook of unit energy: by default on a regular graph, with two resources for a user.

        `resources_per_user`, one number or one for each user, spreads any number of users as
        evenly as can be. `graph` [R, U] says who occupies what, in place of the sizes.
        """
        if graph is not None:
            chosen = graphs.checked_graph(graph)
            rows, columns = chosen.shape
            if resources not in (None, rows) or users not in (None, columns):
                raise ValueError(
                    f"graph has {rows} resources and {columns} users, "
                    f"got resources = {resources} and users = {users}"
                )
            if resources_per_user is not None:
                raise ValueError("give a graph or resources_per_user, not both")
        elif resources is not None and resources_per_user is not None:
            chosen = graphs.balanced_graph(resources, users, resources_per_user)
        elif resources is not None and users is not None:
            chosen = graphs.regular_graph(resources, users, codewords)
        else:
            raise ValueError("generate needs resources and users, or a graph")
        return cls(built_in.generated(chosen, codewords))

    @classmethod
    def oma(cls, users: int, codewords: int = 4) -> Codebook:
        """Orthogonal access: each user sends Gray QAM of unit energy on a resource of its own."""
        return cls(built_in.layered(users, users, codewords, 0))

    @classmethod
    def noma(
        cls, *, resources: int, users: int, codewords: int = 4, step_db: float | None = None
    ) -> Codebook:
        """Power-domain NOMA of unit mean energy: user u sends Gray QAM on resource u mod R.

        A resource's users are `step_db` apart, strongest first. The default is 10·log10(M).
        """
        return cls(built_in.layered(resources, users, codewords, step_db))

    @classmethod
    def musa(cls, *, resources: int, users: int, codewords: int = 4) -> Codebook:
        """Multi-user shared access: Gray QAM of unit energy, spread over all resources.

        Each user has a sequence of elements ±1 ± j, chosen for low correlation with the others.
        """
        return cls(built_in.spread(resources, users, codewords))

    @classmethod
    def load(
        cls, path: StrPath, axes: str | Sequence[str] | None = None, variable: str | None = None
    ) -> Codebook:
        """Reads a .mat, .npy, .npz, AFF3CT text or CSV file, or a MATLAB script.

        `axes` is the stored order, such as "RMU" for MATLAB's usual [R, M, U]. Without it, the
        order is inferred from the zeros and from users outnumbering resources. `variable` picks one
        of several codebooks in a .mat or .npz file.
        """
        file = user_path(path)
        try:
            name = str(path) if variable is None else f"{path}:{variable}"
            return cls(formats.read(file, axes, variable), name)
        except ValueError as error:
            raise ValueError(f"{file}: {error}") from None

    @classmethod
    def named(cls, text: StrPath, axes: str | Sequence[str] | None = None) -> Codebook:
        """The codebook that a command line or a block names.

        That is a name that `built_in` knows, a file, or "FILE:VARIABLE".
        """
        known = cls.built_in(text) if isinstance(text, str) else None
        if known is not None:
            if axes is not None:
                raise ValueError(f"axes is for codebook files, and {text} is built in")
            return known
        path = user_path(text)
        if path.name and path.exists():
            return cls.load(path, axes)
        file, _, variable = str(path).rpartition(":")
        if Path(file).is_file():
            return cls.load(file, axes, variable)
        raise ValueError(f"there is no codebook or file {str(text)!r}: expected {NAMES}, or a file")

    @classmethod
    def built_in(cls, name: str) -> Codebook | None:
        """The built-in codebook of this name, or None. It never opens a file.

        The names are "standard", "qamM", the designed ones such as "awgn-4x6", "RxU:M:D"
        (generated, with D resources for each user), "oma-U:M", "noma-RxU:M:STEP", "musa-RxU:M" and
        "mimo-U:M". What follows a colon is optional, and the larger of R and U is U.
        """
        name = name.strip().lower().replace("×", "x")
        known = cls._spelled(name)
        return None if known is None else cls(known.array, name)

    @classmethod
    def _spelled(cls, name: str) -> Codebook | None:
        if name == "standard":
            return cls.standard()
        if name in DESIGNED:
            return cls(designed(name))
        if match := re.fullmatch(f"qam{_COUNT}", name):
            return cls.qam(int(match[1]))
        if match := re.fullmatch(f"oma-{_COUNT}(?::{_COUNT})?", name):
            return cls.oma(int(match[1]), int(match[2] or 4))
        if match := re.fullmatch(f"{_SIZE}(?::{_COUNT}(?::{_COUNT})?)?", name):
            per_user = int(match[4]) if match[4] else None
            return cls.generate(**_sizes(match), resources_per_user=per_user)
        if match := re.fullmatch(f"noma-{_SIZE}(?::{_COUNT}(?::{_DECIBELS})?)?", name):
            return cls.noma(**_sizes(match), step_db=float(match[4]) if match[4] else None)
        if match := re.fullmatch(f"musa-{_SIZE}(?::{_COUNT})?", name):
            return cls.musa(**_sizes(match))
        if match := re.fullmatch(f"mimo-{_COUNT}(?::{_COUNT})?", name):
            return cls.noma(
                resources=1, users=int(match[1]), codewords=int(match[2] or 4), step_db=0
            )
        return None

    def save(self, path: StrPath, hdf5: bool = False) -> None:
        """Writes .mat, .npy, .npz, .csv, or AFF3CT text (.cb or .txt), by the extension.

        `hdf5` makes a .mat file version 7.3.
        """
        formats.write(user_path(path), self._array, hdf5)

    @property
    def name(self) -> str:
        """The codebook's label: the name or the file that it came from, or empty."""
        return self._name

    @property
    def array(self) -> NDArray[np.complex128]:
        """The codewords [U, R, M], read-only."""
        return self._array

    @property
    def graph(self) -> NDArray[np.bool_]:
        """The factor graph [R, U], true where a user occupies a resource."""
        return checks.frozen(self._array.any(axis=2).T)

    @property
    def energy(self) -> float:
        """Es: a codeword's energy summed over resources, averaged over codewords and users."""
        return float((np.abs(self._array) ** 2).sum(axis=1).mean())

    def __setattr__(self, name: str, value: object) -> None:
        if type(self) is Codebook and not name.startswith("_"):  # a subclass may add attributes
            raise AttributeError(f"a Codebook is immutable: make a new one to change {name}")
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Codebook) and np.array_equal(self._array, other._array)

    def __hash__(self) -> int:
        return hash(tuple(self._array.flat))

    def __reduce__(self) -> tuple[type[Codebook], tuple[NDArray[np.complex128], str]]:
        return type(self), (self._array, self._name)

    def __repr__(self) -> str:
        return "<Codebook: {} users, {} resources, {} codewords>".format(*self._array.shape)


def user_energies(codebook: Codebook) -> NDArray[np.float64]:
    """[U]: a codeword's energy summed over resources, averaged over each user's codewords."""
    return (np.abs(codebook.array) ** 2).sum(axis=1).mean(axis=1)


def _sizes(match: re.Match[str]) -> dict[str, int]:
    resources, users = sorted((int(match[1]), int(match[2])))
    return {"resources": resources, "users": users, "codewords": int(match[3] or 4)}
