"""95% confidence intervals for rates whose errors come in bursts.

An error rate gets Clopper and Pearson's interval for an effective number of trials: as many
independent ones as would give the variance seen between blocks (Korn and Graubard's method for
clustered samples). A sample tends to lack the rare, very bad blocks, and then understates both mean
and variance. So the upper end allows for one more bad block, as Fay and Feuer's gamma interval
does. Any other ratio gets Student's interval, with a like allowance.
"""

import math

from .counts import Counts, Rate, Spread

_TAIL = 0.025  # at each end


def no_error_bound(trials: float) -> float:
    """The top of the 95% interval after independent trials without an error: about 3.7/trials."""
    return -math.expm1(math.log(_TAIL) / trials)


def interval(rate: Rate, counts: Counts, passes: float = 1) -> tuple[float, float]:
    """The interval of counts from step 0 on, which have used a channel's gains `passes` times."""
    spread = counts.spreads[rate.name]
    over, under = spread.total
    # Gains that come again may fail again, so repeats earn no credit. `copies` is the mean number
    # of times that a step's gains were used.
    whole, rest = divmod(max(passes, 1), 1)
    copies = (whole**2 + rest * (2 * whole + 1)) / (whole + rest)
    blocks = -(-counts.stop // counts.block) / copies
    # A user's own rate is no share if its steps count more errors than trials.
    is_share = rate.is_error and over <= under and spread.over_squares <= spread.products
    if blocks < 2 or not under:
        return 0.0, rate.scale if is_share else math.inf

    # Blocks of unequal size are worth fewer equal ones, and an empty one is worth nothing.
    worth = min(counts.stop / counts.block, under**2 / spread.under_squares) / copies
    if not is_share:
        low, high = _of_mean(spread, blocks, worth, copies)
    elif over:
        low, high = _of_share(spread, blocks, worth, copies, rate.hopeless)
    else:  # the rate is at most the chance that a block has an error
        low, high = 0.0, no_error_bound(worth)
    return rate.scale * low, rate.scale * high


def _variance(spread: Spread, blocks: float, copies: float) -> float:
    """The variance of the total. Few blocks give a rough one, so it widens as Student's t does."""
    from scipy.special import ndtri, stdtrit

    widening = (stdtrit(blocks - 1, _TAIL) / ndtri(_TAIL)) ** 2
    return float(copies * spread.scatter * blocks / (blocks - 1) * widening)


def _of_share(
    spread: Spread, blocks: float, worth: float, copies: float, hopeless: float
) -> tuple[float, float]:
    from scipy.special import betaincinv

    errors, total = spread.total
    variance = _variance(spread, blocks, copies)

    def quantile(count: float, variance: float, level: float) -> float:
        """The quantile of the beta law that has this mean and variance of the errors."""
        mean = count / total
        if mean >= 1:
            return 1.0
        trials = min(mean * (1 - mean) * total**2 / max(variance, 1e-9), total / copies)
        return float(betaincinv(mean * trials, (1 - mean) * trials + (level < 0.5), level))

    # The extra block is like the bad ones seen (weighted by their errors), or with chance
    # 1/(seen + 1) worse than them all: then it is hopeless.
    rate, chance = errors / total, 1 / (spread.bad_blocks / copies + 1)
    usual = max(variance / errors, copies)
    worst = max(total / worth * max(hopeless - rate, rate / 2), usual)
    extra = (1 - chance) * usual + chance * worst
    extra_square = (1 - chance) * usual**2 + chance * worst**2
    low = quantile(errors, variance, _TAIL) if rate < 1 else _TAIL ** (1 / blocks)
    high = quantile(errors + extra, variance + extra_square, 1 - _TAIL)
    return min(low, rate), max(high, rate)


def _of_mean(spread: Spread, blocks: float, worth: float, copies: float) -> tuple[float, float]:
    """Blocks of a kind that was never seen may be as common as `no_error_bound` says. They are
    taken to count nothing, or else twice the mean and at least one for each unit of `under`."""
    over, under = spread.total
    mean, unseen = over / under, no_error_bound(worth)
    seen = 1.96 * math.sqrt(_variance(spread, blocks, copies)) / under
    low = mean - math.hypot(seen, unseen * mean)
    return max(low, 0.0), mean + math.hypot(seen, unseen * max(mean, 1))
