"""Every user's sparse codewords."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks, limits
from ..codebooks import built_in, formats
from ..files import StrPath, user_path


class Codebook:
    """An immutable array [U, R, M]: M codewords over R resources for each of U users.

    It is used as given, never rescaled. A user occupies a resource where any of its codewords is
    non-zero.
    """

    def __init__(self, array: ArrayLike) -> None:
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
    def generate(cls, *, resources: int, users: int, codewords: int = 4) -> Codebook:
        """A codebook of unit energy on a regular graph, with two resources for each user."""
        return cls(built_in.generated(resources, users, codewords))

    @classmethod
    def load(
        cls, path: StrPath, axes: str | Sequence[str] | None = None, variable: str | None = None
    ) -> Codebook:
        """Reads a .mat, .npy, .npz, AFF3CT text or CSV file.

        `axes` is the stored order, such as "RMU" for MATLAB's usual [R, M, U]. Without it, the
        order is inferred from the zeros and from users outnumbering resources. `variable` picks one
        of several codebooks in a .mat or .npz file.
        """
        file = user_path(path)
        try:
            return cls(formats.read(file, axes, variable))
        except ValueError as error:
            raise ValueError(f"{file}: {error}") from None

    @classmethod
    def named(cls, text: StrPath, axes: str | Sequence[str] | None = None) -> Codebook:
        """The codebook that a command line or a block names.

        That is "qam2", "qam4", …, "standard", a size such as "5x10" or "5x10:16" (resources, users
        and M; the larger of the first two is the users), a file, or "FILE:VARIABLE".
        """
        known = cls._built_in(text.strip().lower()) if isinstance(text, str) else None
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
        raise ValueError(
            f"there is no codebook or file {str(text)!r}: "
            "expected qam2, qam4, …, standard, a size such as 5x10, or a file"
        )

    @classmethod
    def _built_in(cls, name: str) -> Codebook | None:
        if name == "standard":
            return cls.standard()
        if match := re.fullmatch(r"qam(\d{1,9})", name):
            return cls.qam(int(match[1]))
        if match := re.fullmatch(r"(\d{1,9})[x×](\d{1,9})(?::(\d{1,9}))?", name):
            resources, users = sorted((int(match[1]), int(match[2])))
            return cls.generate(resources=resources, users=users, codewords=int(match[3] or 4))
        return None

    def save(self, path: StrPath, hdf5: bool = False) -> None:
        """Writes .mat, .npy, .npz, .csv, or AFF3CT text (.cb or .txt), by the extension.

        `hdf5` makes a .mat file version 7.3.
        """
        formats.write(user_path(path), self._array, hdf5)

    @property
    def array(self) -> NDArray[np.complex128]:
        """[U, R, M], read-only."""
        return self._array

    @property
    def graph(self) -> NDArray[np.bool_]:
        """[R, U]: who occupies which resource."""
        return checks.frozen(self._array.any(axis=2).T)

    @property
    def energy(self) -> float:
        """Es: a codeword's energy summed over resources, averaged over codewords and users."""
        return float((np.abs(self._array) ** 2).sum(axis=1).mean())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Codebook) and np.array_equal(self._array, other._array)

    def __hash__(self) -> int:
        return hash(tuple(self._array.flat))

    def __reduce__(self) -> tuple[type[Codebook], tuple[NDArray[np.complex128]]]:
        return type(self), (self._array,)

    def __repr__(self) -> str:
        return "<Codebook: {} users, {} resources, {} codewords>".format(*self._array.shape)
