"""A 95% confidence interval for the rate of errors that come in bursts.

It is Clopper and Pearson's interval for an effective number of trials: as many independent ones
as would give the variance seen between blocks (Korn and Graubard's method for clustered samples).
A sample tends to lack the rare, very bad blocks, and then understates both mean and variance. So
the upper end allows for one more bad block, as Fay and Feuer's gamma interval does.
"""

from ..link.errors import TAIL, Spread, Tally, no_error_bound


def ber_interval(tally: Tally, step_bits: int, passes: float = 1) -> tuple[float, float]:
    """For a tally that starts at step 0, and has run through a channel's gains `passes` times."""
    return _interval(tally, tally.bit_errors, tally.bit_spread, step_bits, 0.5, passes)


def fer_interval(tally: Tally, passes: float = 1) -> tuple[float, float]:
    users = len(tally.user_errors)
    return _interval(tally, tally.word_errors, tally.word_spread, users, 1, passes)


def _interval(
    tally: Tally, errors: int, spread: Spread, per_step: int, hopeless: float, passes: float
) -> tuple[float, float]:
    """`hopeless` is the rate in the worst of blocks."""
    from scipy.special import betaincinv, ndtri, stdtrit

    # Gains that come again may fail again, so repeats earn no credit. `copies` is the mean number
    # of times that a step's gains were used.
    whole, rest = divmod(max(passes, 1), 1)
    copies = (whole**2 + rest * (2 * whole + 1)) / (whole + rest)
    blocks = -(-tally.stop // tally.block) / copies
    if blocks < 2:
        return 0.0, 1.0
    if not errors:
        # The rate is at most the chance that a block has an error.
        return 0.0, no_error_bound(tally.stop / tally.block / copies)

    # Few blocks give a rough variance: widen as Student's t does.
    widening = (stdtrit(blocks - 1, TAIL) / ndtri(TAIL)) ** 2
    scatter = copies * _scatter(tally, errors, spread) * blocks / (blocks - 1) * widening
    total = tally.stop * per_step

    def quantile(count: float, variance: float, level: float) -> float:
        """Of the beta law with this mean and variance of the errors."""
        mean = count / total
        if mean >= 1:
            return 1.0
        trials = min(mean * (1 - mean) * total**2 / max(variance, 1e-9), total / copies)
        return float(betaincinv(mean * trials, (1 - mean) * trials + (level < 0.5), level))

    # The extra block is like the bad ones seen (weighted by their errors), or with chance
    # 1/(seen + 1) worse than them all: then it is hopeless.
    rate, chance = errors / total, 1 / (tally.bad_blocks / copies + 1)
    usual = max(scatter / errors, copies)
    worst = max(copies * per_step * tally.block * max(hopeless - rate, rate / 2), usual)
    extra = (1 - chance) * usual + chance * worst
    extra_square = (1 - chance) * usual**2 + chance * worst**2
    low = quantile(errors, scatter, TAIL) if rate < 1 else TAIL ** (1 / blocks)
    high = quantile(errors + extra, scatter + extra_square, 1 - TAIL)
    return min(low, rate), max(high, rate)


def _scatter(tally: Tally, errors: int, spread: Spread) -> float:
    """Σ (a block's errors − its share of them all)². The last block may be short."""
    steps, block = tally.stop, tally.block
    whole, rest = divmod(steps, block)
    products = block * (errors - spread.open) + rest * spread.open
    lengths = whole * block**2 + rest**2
    exact = spread.squares * steps**2 - 2 * errors * steps * products + errors**2 * lengths
    return max(exact, 0) / steps**2
