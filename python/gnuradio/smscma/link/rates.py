"""Error rates as people read them. No errors give an upper bound, never 0 or its logarithm."""

import math


def upper_bound(steps: int) -> float:
    """The top of the 95% interval after `steps` symbols or frames without an error: 3.7/steps.

    The bits of one step fail together, so only steps count as independent trials.
    """
    return -math.expm1(math.log(0.025) / steps)


def rate_text(errors: int, total: int, steps: int) -> str:
    if not total:
        return "-"
    return f"{errors / total:.2e}" if errors else f"< {upper_bound(steps):.1e}"


def summary_text(errors: int, total: int, steps: int, unit: str = "bits", rate: str = "BER") -> str:
    if not total:
        return f"no {unit} yet"
    counted = f"{errors:,} error{'' if errors == 1 else 's'} in {total:,} {unit}"
    return f"{rate} {rate_text(errors, total, steps)} ({counted})"
