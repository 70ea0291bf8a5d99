"""The peak-to-average power, against hand-worked cases and a closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from smscma import Codebook, System
from smscma.analysis import papr


def test_two_tones_peak_at_twice_their_mean_power():
    assert_allclose(papr(System(Codebook.oma(1)), 2, 50), 10 * np.log10(2), atol=1e-4)


def test_one_of_four_antennas_sends_four_times_its_mean_and_the_others_nothing():
    peaks = np.sort(papr(System(Codebook.oma(2), 4), 2, 50), axis=2)
    assert peaks.shape == (50, 2, 4)
    assert_allclose(peaks[..., 3], 10 * np.log10(4), atol=1e-4)
    assert (peaks[..., :3] == -np.inf).all()


def test_an_antenna_that_no_pattern_uses_is_silent():
    peaks = papr(System(Codebook.oma(1), spatial=[[1, 0], [1j, 0]]), 1, 5)
    assert_allclose(peaks, np.tile([0, -np.inf], (5, 1, 1)), atol=1e-4)


def test_many_subcarriers_give_the_largest_of_as_many_exponential_powers():
    shares = np.array([0.5, 0.9])
    wanted = 10 * np.log10(-np.log1p(-(shares ** (1 / 512))))
    peaks = papr(System(Codebook.oma(1, 16)), 512, 3000, oversampling=1)
    assert_allclose(np.quantile(peaks, shares), wanted, atol=0.1)


def test_a_seed_gives_the_same_first_symbols_however_many_follow():
    system = System(Codebook.qam(4), 4)
    assert_array_equal(papr(system, ofdm_symbols=130)[:70], papr(system, ofdm_symbols=70))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"subcarriers": 3}, "subcarriers must be at least 4"),
        ({"oversampling": 0}, "oversampling must be at least 1"),
        ({"ofdm_symbols": 10**9}, "ofdm_symbols is limited"),
    ],
)
def test_a_bad_argument_is_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        papr(System(Codebook.qam(4)), **change)
