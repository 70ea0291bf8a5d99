"""When a point has run long enough."""

import math
from dataclasses import dataclass

from .contract import Summable


def checkpoint_after(steps: int, stride: int) -> int:
    """The next checkpoint. They lie `stride` steps apart at first, and later 3 to 6%.

    The error target is tested only at these fixed counts, so where a point stops does not depend
    on how its work was shared out, or interrupted.
    """
    gap = stride << max((steps // stride).bit_length() - 5, 0)
    return (steps // gap + 1) * gap


def is_checkpoint(steps: int, stride: int) -> bool:
    return steps > 0 and checkpoint_after(steps - 1, stride) == steps


@dataclass(frozen=True)
class Limits:
    min_errors: int  # 0 for no target
    max_steps: int
    stride: int

    def reached(self, counts: Summable) -> bool:
        return counts.stop >= self.max_steps or (
            0 < self.min_errors <= counts.evidence and is_checkpoint(counts.stop, self.stride)
        )

    def expected_steps(self, counts: Summable) -> float:
        """Where a point will stop, if its errors go on coming at this rate."""
        if not self.min_errors or not counts.evidence:
            return self.max_steps
        return min(counts.stop * self.min_errors / counts.evidence, self.max_steps)

    def covers(self, other: "Limits") -> bool:
        """Whether a point runs at least as long under these limits as under `other`."""
        errors, other_errors = (limits.min_errors or math.inf for limits in (self, other))
        return errors >= other_errors and self.max_steps >= other.max_steps
