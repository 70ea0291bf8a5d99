"""What the engine asks of an experiment."""

from collections.abc import Iterable, Iterator
from typing import Any, Protocol


class Summable(Protocol):
    """What happened in the steps start…stop−1."""

    @property
    def start(self) -> int: ...

    @property
    def stop(self) -> int: ...

    @property
    def evidence(self) -> int:
        """The errors that count towards a point's target."""

    @property
    def seconds(self) -> float: ...

    def then(self, later: Any) -> Any:
        """These steps followed by the ones that start at their end."""


class Trial(Protocol):
    """Random steps at a level, such as an SNR. Its entrants, such as detectors, get the same ones.

    A step depends only on its index, so any worker can run any range of them.
    """

    stride: int  # steps between the first tests of a point's error target
    least: int  # fewer steps in a batch take no less time
    batch: int  # more steps in a batch would not be quicker

    def draws(self, level: float, batches: Iterable[range]) -> Iterator[Any]:
        """A draw for each of `batches`, which adjoin. Each need only last until the next."""

    def score(self, entrant: int, draw: Any) -> Summable: ...
