import math

import numpy as np
import pytest

from smscma import Codebook, RayleighChannel, System, make_detector, rgsm
from smscma.model.randomness import random_messages

SPELLINGS = ["sud", "msud", "fcsd", "fcsd-radius:14,21,27", "mpa", "maxlog", "ml"]


def test_five_antennas_with_two_active_match_the_hand_worked_matrix():
    third = np.exp(-2j * math.pi / 3)  # antennas 2 and 3 are used 3 times, 0 and 1 four times
    expected = [
        [1, 1, 0, 0, 0],
        [-1j, 0, 1, 0, 0],
        [-1, 0, 0, 1, 0],
        [1j, 0, 0, 0, 1],
        [0, -1j, third, 0, 0],
        [0, -1, 0, third, 0],
        [0, 1j, 0, 0, -1],
        [0, 0, third**2, third**2, 0],
    ]
    np.testing.assert_allclose(rgsm(5, 2) * math.sqrt(2), expected, atol=1e-15)
    np.testing.assert_allclose(rgsm(5, 2, rotation=0) * math.sqrt(2), np.abs(expected))


def test_one_active_antenna_is_plain_sm():
    assert System(Codebook.qam(2), spatial=rgsm(8, 1)) == System(Codebook.qam(2), 8)


def test_five_antennas_carry_what_eight_do_in_sm():
    system = System(Codebook.qam(4), spatial=rgsm(5, 2))
    assert (system.tx_antennas, system.bits_per_user) == (5, 5)
    assert System(Codebook.qam(4), 8).bits_per_user == 5


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_detector_sees_patterns_as_antennas_with_gains_spatial_at_h(spelling, simd_target):
    system, plain = System(Codebook.qam(2), 5, 3, rgsm(5, 2)), System(Codebook.qam(2), 8, 3)
    channel = RayleighChannel(system, 7, seed=1)
    y, h = channel(system.transmit(random_messages(system, 200, seed=1)))
    decided = make_detector(system, spelling).detect(y, h, channel.noise_var)
    expected = make_detector(plain, spelling).detect(y, rgsm(5, 2) @ h, channel.noise_var)
    assert (decided != expected).any(axis=1).sum() <= 1  # a near-tie may round either way


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_detector_recovers_rgsm_at_high_snr(spelling):
    system = System(Codebook.qam(4), 5, 4, rgsm(5, 2))
    channel, sent = RayleighChannel(system, 50, seed=2), random_messages(system, 100, seed=2)
    decided = make_detector(system, spelling).detect(
        *channel(system.transmit(sent)), channel.noise_var
    )
    np.testing.assert_array_equal(decided, sent)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((4, 5), "active antennas is limited to 4"),
        ((4, 0), "at least 1"),
        ((4, 2, np.nan), "rotation"),
    ],
)
def test_a_bad_alphabet_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        rgsm(*arguments)
