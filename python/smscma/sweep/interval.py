"""A 95% confidence interval for a BER whose errors come in bursts.

It is Clopper and Pearson's interval for an effective number of bits: as many independent bits as
would give the variance seen between blocks (Korn and Graubard's method for clustered samples).
A sample tends to lack the rare, very bad blocks, and then understates both mean and variance. So
the upper end allows for one more bad block, as Fay and Feuer's gamma interval does.
"""

from .tally import Tally

_TAIL = 0.025


def ber_interval(tally: Tally, bits_per_symbol: int, block_length: int) -> tuple[float, float]:
    """For a tally that starts at symbol 0."""
    from scipy.special import betaincinv, ndtri, stdtrit

    blocks = -(-tally.stop // block_length)
    if blocks < 2:
        return 0.0, 1.0
    errors, bits = tally.bit_errors, tally.stop * bits_per_symbol
    if not errors:
        # The BER is at most the chance that a block has an error.
        return 0.0, 1 - _TAIL ** (block_length / tally.stop)

    # Few blocks give a rough variance: widen as Student's t does.
    widening = (stdtrit(blocks - 1, _TAIL) / ndtri(_TAIL)) ** 2
    scatter = _scatter(tally, block_length) * blocks / (blocks - 1) * widening

    def quantile(count: float, variance: float, level: float) -> float:
        """Of the beta law with this mean and variance of the bit errors."""
        rate = count / bits
        if rate >= 1:
            return 1.0
        trials = min(rate * (1 - rate) * bits**2 / max(variance, 1e-9), bits)
        return float(betaincinv(rate * trials, (1 - rate) * trials + (level < 0.5), level))

    # The extra block is like the bad ones seen (weighted by their errors), or with chance
    # 1/(seen + 1) worse than them all: then it counts as pure guessing.
    ber, chance = errors / bits, 1 / (tally.bad_blocks + 1)
    usual = max(scatter / errors, 1)
    worst = max(bits_per_symbol * block_length * max(0.5 - ber, ber / 2), usual)
    extra = (1 - chance) * usual + chance * worst
    extra_square = (1 - chance) * usual**2 + chance * worst**2
    low = quantile(errors, scatter, _TAIL) if ber < 1 else _TAIL ** (1 / blocks)
    high = quantile(errors + extra, scatter + extra_square, 1 - _TAIL)
    return min(low, ber), max(high, ber)


def _scatter(tally: Tally, block_length: int) -> float:
    """Σ (a block's bit errors − its share of them all)². The last block may be short."""
    symbols, errors = tally.stop, tally.bit_errors
    whole, rest = divmod(symbols, block_length)
    products = block_length * (errors - tally.open_errors) + rest * tally.open_errors
    lengths = whole * block_length**2 + rest**2
    exact = tally.block_squares * symbols**2 - 2 * errors * symbols * products + errors**2 * lengths
    return max(exact, 0) / symbols**2
