"""One combination of a grid's settings, as it reaches an experiment's `prepare`."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from ..settings import settings_of

T = TypeVar("T")


@dataclass(frozen=True)
class Given:
    settings: Mapping[str, Any]  # by column; one that the user left out is missing
    varied: Mapping[str, Any]  # its value of each name that the grid varies
    made: dict[tuple[Any, ...], Any]  # what `once` has made, for the whole grid

    def chosen(self, holder: type) -> dict[str, Any]:
        """The given values of those settings that the dataclass `holder` declares."""
        names = (declared.name for declared in settings_of(holder))
        return {name: self.settings[name] for name in names if name in self.settings}

    def build(self, holder: type[T]) -> T:
        """The dataclass `holder`, with the given values and otherwise its defaults."""
        return holder(**self.chosen(holder))

    def once(self, name: str, inputs: Collection[Any], make: Callable[[], T]) -> T:
        """What `make` returns. Combinations with the same name and inputs share it.

        Objects are told apart by identity, since users' own may have no hash.
        """
        plain = str | int | float | tuple | None
        key = name, *(value if isinstance(value, plain) else id(value) for value in inputs)
        if key not in self.made:
            self.made[key] = make(), list(inputs)  # they stay alive, and so keep their ids
        return self.made[key][0]
