import math

import numpy as np
import pytest
from scipy.integrate import quad

import smscma
from commands import untimed
from smscma.link.gmi import sum_losses, user_rates
from smscma.model.randomness import random_messages
from smscma.sweep import simulate

SYSTEM = smscma.System(smscma.Codebook.qam(2), 4, 2)
BPSK = smscma.System(smscma.Codebook([[[1, -1]]]))
AWGN = smscma.ChannelModel(fading="awgn")


@pytest.mark.parametrize(
    "model",
    [
        {},
        {"block_length": 7, "flat": True, "estimation_error": 0.02},
        {"fading": "rician", "k_factor": 2, "tx_correlation": 0.3, "rx_correlation": 0.5},
        {"power_offsets_db": (-6, 0, 0, 0, 0, 6)},
    ],
)
def test_counts_are_those_of_one_plain_call_of_the_library(model):
    symbols = 2345
    sent = random_messages(SYSTEM, symbols, seed=5)
    channel = smscma.Channel(SYSTEM, 9, seed=5, **model)
    y, h = channel(SYSTEM.transmit(sent))
    results = simulate(
        SYSTEM,
        ["sud", "mpa"],
        9,
        channel=smscma.ChannelModel(**model),
        min_errors=0,
        max_symbols=symbols,
        seed=5,
        workers=1,
    )
    assert results.detectors == ["sud", "mpa:5"]
    for point in results:
        decided = smscma.make_detector(SYSTEM, point.detector).detect(y, h, channel.noise_var)
        wrong = SYSTEM.to_bits(decided) != SYSTEM.to_bits(sent)
        assert (point.symbols, point.bits, point.bit_errors) == (symbols, wrong.size, wrong.sum())
        assert point.ser == (decided != sent).mean()
        assert point.user_ber == pytest.approx(wrong.mean(axis=(0, 2)))
        assert point.antenna_ber == pytest.approx(wrong[..., :2].mean())
        assert point.codeword_ber == pytest.approx(wrong[..., 2:].mean())


def test_bpsk_has_the_closed_form_rayleigh_ber():
    for point in simulate(BPSK, "sud", [0, 10], min_errors=5000, workers=1):
        snr = 10 ** (point.snr_db / 10)
        assert point.ber == pytest.approx((1 - math.sqrt(snr / (1 + snr))) / 2, rel=0.04)
        assert point.antenna_ber is None


def test_ebn0_counts_the_bits_of_a_user_and_the_code_rate():
    qpsk = smscma.System(smscma.Codebook([[[1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]]]))
    settings = {"channel": AWGN, "min_errors": 5000, "workers": 1}
    (plain,) = simulate(qpsk, "ml", ebn0_db=4, **settings)
    (coded,) = simulate(qpsk, "ml", ebn0_db=4, code_rate=0.5, **settings)
    assert plain.ber == pytest.approx(math.erfc(math.sqrt(10**0.4)) / 2, rel=0.04)
    assert (plain.ebn0_db, coded.ebn0_db, coded.snr_db) == (4, 4, 4)


@pytest.mark.parametrize("block_length", [1, 30])
def test_counts_do_not_depend_on_workers_or_on_the_other_detectors(block_length):
    settings = {
        "snr_db": [6, 14, 16],
        "channel": smscma.ChannelModel(block_length=block_length),
        "max_symbols": 45_500,
        "gmi": True,
    }
    together = simulate(SYSTEM, ["msud", "mpa"], workers=3, **settings).rows()
    apart = [simulate(SYSTEM, name, workers=1, **settings).rows() for name in ("msud", "mpa")]
    assert untimed(together) == untimed(apart[0] + apart[1])


def test_a_point_stops_at_the_first_thousand_symbols_that_hold_its_errors():
    (point,) = simulate(SYSTEM, "mpa", 13, min_errors=100, workers=1)
    (shorter,) = simulate(SYSTEM, "mpa", 13, min_errors=0, max_symbols=point.symbols - 1000)
    assert shorter.bit_errors < 100 <= point.bit_errors
    assert point.complete


def test_under_block_fading_the_errors_must_spread_over_many_blocks():
    channel = smscma.ChannelModel(block_length=500)
    (row,) = simulate(SYSTEM, "sud", 5, channel=channel, min_errors=40, workers=1).rows()
    assert (row["symbols"], row["blocks_with_errors"]) == (10_000, 20)


def test_each_curve_ends_with_its_first_point_below_the_target():
    results = simulate(SYSTEM, ["sud", "mpa"], range(40, -1, -4), target_ber=1e-2, workers=1)
    for name in ("sud", "mpa"):
        *above, last = results.curve(name)
        assert last.ber < 1e-2 <= min(point.ber for point in above)
    assert len(results.curve("mpa")) < len(results.curve("sud")) < 11


def bpsk_capacity(snr):
    mean = 4 * snr  # an LLR is N(mean, 2·mean)

    def loss(z):
        llr = mean + z * math.sqrt(2 * mean)
        return np.logaddexp2(0, -llr / math.log(2)) * math.exp(-(z**2) / 2)

    return 1 - quad(loss, -10, 10)[0] / math.sqrt(2 * math.pi)


def test_the_gmi_of_bpsk_is_its_capacity():
    results = simulate(
        BPSK, ["mpa", "sud"], [-8, -2.8, 3], channel=AWGN, min_errors=0, gmi=True, workers=1
    )
    for point in results.curve("mpa"):
        assert point.gmi == pytest.approx(bpsk_capacity(10 ** (point.snr_db / 10)), abs=0.003)
    assert results.curve("sud")[0].gmi is None


@pytest.mark.parametrize("size", [0.5, 1.3, 8, 300])
def test_the_gmi_of_hard_decisions_of_any_size_is_that_of_a_binary_symmetric_channel(size):
    bits = np.arange(2000, dtype=np.uint8).reshape(1000, 2, 1) // 2 % 2
    llrs = (size * (2.0 * bits - 1)).astype(np.float32)
    llrs[:100, 0] *= -1
    llrs[:, 1] = 0
    entropy = -0.1 * math.log2(0.1) - 0.9 * math.log2(0.9)
    assert user_rates(sum_losses(llrs, bits), 1000, 1) == pytest.approx((1 - entropy, 0), abs=1e-3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"snr_db": None}, "either snr_db or ebn0_db"),
        ({"ebn0_db": 3}, "either snr_db or ebn0_db"),
        ({"snr_db": []}, "number of points"),
        ({"snr_db": [math.nan]}, "snr_db must be a finite"),
        ({"snr_db": range(10**12)}, "limited to 10000"),
        ({"detectors": []}, "needs a detector"),
        ({"detectors": [3]}, "expected a detector"),
        ({"detectors": smscma.SUD(BPSK)}, "another system"),
        ({"min_errors": -1}, "min_errors"),
        ({"max_symbols": 0}, "max_symbols"),
        ({"workers": 0}, "workers"),
        ({"target_ber": 2}, "target_ber"),
        ({"channel": 3}, "ChannelModel"),
        ({"channel": AWGN}, "tx_antennas = 1"),
        ({"gmi": True}, "gives LLRs"),
        ({"detectors": "ml:1", "snr_db": -10, "workers": 2}, "at -10 dB, ML ran past"),
    ],
)
def test_a_bad_argument_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        simulate(SYSTEM, **{"detectors": "sud", "snr_db": 5, **settings})
