"""Error rates as people read them. No errors give an upper bound, never 0 or its logarithm."""

from smscma.measure import no_error_bound


def rate_text(errors: int, total: int, steps: int) -> str:
    """The bits of one step fail together, so only steps count as independent trials."""
    if not total:
        return "-"
    return f"{errors / total:.2e}" if errors else f"< {no_error_bound(steps):.1e}"


def summary_text(errors: int, total: int, steps: int, step: str, unit: str, rate: str) -> str:
    """A rate and its counts. A bound also says how many `step`s it counts, such as "symbols"."""
    if not total:
        return f"no {unit} yet"
    counted = f"{errors:,} error{'' if errors == 1 else 's'} in {total:,} {unit}"
    if not errors:
        counted += f": the 95% bound counts {steps:,} {step}, whose {unit} may fail together"
    return f"{rate} {rate_text(errors, total, steps)} ({counted})"
