import math

import numpy as np
import pytest
from scipy.stats import beta

import smscma
from smscma import measure
from smscma.experiments.links import BER
from smscma.sweep import simulate

BPSK = smscma.System(smscma.Codebook([[[1, -1]]]))
RUNS = 300
FEWEST_HITS = 276  # a true 95% falls below this in 1 of 100 trials


def interval(errors, bits_per_symbol, block_length=1, passes=1):
    """The BER's interval, from each block's bit errors."""
    by_step = np.zeros(len(errors) * block_length, int)
    by_step[::block_length] = errors
    counted = {"bit_errors": by_step, "bits": np.full(len(by_step), bits_per_symbol)}
    counts = measure.Counts.of(range(len(by_step)), counted, [BER], block_length)
    return measure.interval(BER, counts, passes)


def test_independent_bits_get_the_clopper_pearson_interval():
    low, high = interval(np.repeat([1, 0], [20, 99_980]), 1)
    assert low == pytest.approx(beta.ppf(0.025, 20, 99_981), rel=1e-3)
    assert high == pytest.approx(beta.ppf(0.975, 21, 99_980), rel=1e-3)


def test_no_errors_bound_the_ber_by_the_chance_of_a_bad_block():
    assert interval(np.zeros(1000, int), 24, 50) == pytest.approx((0, 3.689e-3), rel=3e-3)


def test_one_block_says_nothing():
    assert interval(np.array([300]), 24, 50) == (0, 1)


def test_all_bits_wrong_still_gives_an_interval():
    assert interval(np.full(100, 4), 4) == pytest.approx((0.025**0.01, 1))


@pytest.mark.parametrize("bad_symbols", [3, 30, 300])
def test_intervals_cover_errors_that_come_in_bursts(bad_symbols):
    random, symbols = np.random.default_rng(1), 5000
    truth = bad_symbols / symbols * 6.5 / 24
    found = [
        interval(
            (random.random(symbols) < bad_symbols / symbols) * random.integers(1, 13, symbols), 24
        )
        for _ in range(RUNS)
    ]
    assert sum(low <= truth <= high for low, high in found) >= FEWEST_HITS
    if bad_symbols == 300:
        deviation = math.sqrt((0.06 * 650 / 12 - 0.39**2) / symbols) / 24
        width = np.mean([high - low for low, high in found])
        assert width == pytest.approx(3.92 * deviation, rel=0.06)


@pytest.mark.parametrize(
    ("block_length", "min_errors", "max_symbols"),
    [(1, 50, 10**6), (100, 0, 1000), (100, 0, 8050), (100, 30, 10**6)],
)
def test_a_sweeps_intervals_cover_the_closed_form_ber(block_length, min_errors, max_symbols):
    truth = (1 - math.sqrt(10 / 11)) / 2
    settings = {
        "channel": smscma.ChannelModel(block_length=block_length),
        "min_errors": min_errors,
        "max_symbols": max_symbols,
        "workers": 1,
    }
    points = [simulate(BPSK, "sud", 10, seed=seed, **settings).points[0] for seed in range(RUNS)]
    assert sum(point.ber_low <= truth <= point.ber_high for point in points) >= FEWEST_HITS


@pytest.mark.filterwarnings("ignore:the gains of")
def test_intervals_cover_when_few_measured_gains_repeat(tmp_path):
    truth, random, hits = (1 - math.sqrt(10 / 11)) / 2, np.random.default_rng(2), 0
    for seed in range(100):
        gains = random.normal(size=(80, 1, 1, 1, 2)).view(complex)[..., 0] / math.sqrt(2)
        np.save(tmp_path / "h.npy", gains)
        settings = {"min_errors": 0, "max_symbols": 8000, "seed": seed, "workers": 1}
        (point,) = simulate(BPSK, "sud", 10, channel=tmp_path / "h.npy", **settings)
        hits += point.ber_low <= truth <= point.ber_high
    assert hits >= 90


def test_repeated_gains_without_errors_bound_the_ber_as_one_pass_does():
    assert interval(np.zeros(5000), 1, passes=100)[1] == pytest.approx(1 - 0.025 ** (1 / 50))


def test_intervals_cover_over_the_correlated_symbols_of_tdl_blocks():
    truth = (1 - math.sqrt(10 / 11)) / 2
    settings = {"min_errors": 0, "max_symbols": 40 * 14 * 12, "workers": 1}
    channel = smscma.ChannelModel("tdl-a", delay_spread=30e-9, subcarriers=12)
    results = simulate(BPSK, "sud", 10, channel=channel, vary={"seed": range(150)}, **settings)
    assert sum(point.ber_low <= truth <= point.ber_high for point in results) >= 136
