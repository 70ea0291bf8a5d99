"""When a point has run long enough."""

import math
from dataclasses import dataclass

from .. import checks
from ..model.randomness import LAST_SYMBOL
from .tally import Tally

_FIRST_CHECKPOINT = 1000


def checkpoint_after(symbols: int) -> int:
    """Every 1000 symbols at first, later every 3 to 6%.

    The error target is tested only at these fixed counts, so where a point stops does not depend
    on how its work was shared out, or interrupted.
    """
    step = _FIRST_CHECKPOINT << max((symbols // _FIRST_CHECKPOINT).bit_length() - 5, 0)
    return (symbols // step + 1) * step


def is_checkpoint(symbols: int) -> bool:
    return symbols > 0 and checkpoint_after(symbols - 1) == symbols


@dataclass(frozen=True)
class Limits:
    min_errors: int  # 0 for no target
    max_symbols: int

    def __post_init__(self) -> None:
        vars(self).update(
            min_errors=checks.whole("min_errors", self.min_errors, 0, 2**62),
            max_symbols=checks.whole("max_symbols", self.max_symbols, 1, LAST_SYMBOL),
        )

    def reached(self, tally: Tally, block_length: int) -> bool:
        return tally.stop >= self.max_symbols or (
            is_checkpoint(tally.stop) and self.share_of_target(tally, block_length) >= 1
        )

    def share_of_target(self, tally: Tally, block_length: int) -> float:
        """One deep fade may hold all the errors, so they must spread over half as many blocks."""
        if not self.min_errors:
            return 0.0
        spread = 2 * tally.bad_blocks if block_length > 1 else math.inf
        return min(tally.bit_errors, spread) / self.min_errors

    def covers(self, other: "Limits") -> bool:
        """Whether a point runs at least as long under these limits as under `other`."""
        errors, other_errors = (limits.min_errors or math.inf for limits in (self, other))
        return errors >= other_errors and self.max_symbols >= other.max_symbols
