import math

import numpy as np
import pytest

from links import rayleigh_bpsk_ber, simulated_ber
from smscma import Codebook, System


@pytest.mark.parametrize("spelling", ["msud", "fcsd", "mpa", "ml"])
@pytest.mark.parametrize(("resources", "rx", "snr_db"), [(1, 1, 5), (1, 3, -2), (2, 2, 0)])
def test_one_bpsk_user_meets_the_closed_form_rayleigh_ber(spelling, resources, rx, snr_db):
    system = System(Codebook(np.tile([3, -3], (1, resources, 1))), 1, rx)
    ber, error = simulated_ber(system, spelling, snr_db, 200_000)
    expected = rayleigh_bpsk_ber(10 ** (snr_db / 10) / resources, resources * rx)
    assert abs(ber - expected) < 4 * error < 0.07 * expected


def test_one_bpsk_user_meets_the_closed_form_awgn_ber():
    ber, error = simulated_ber(System(Codebook([[[1, -1]]])), "sud", 3, 200_000, fading="awgn")
    assert ber == pytest.approx(math.erfc(math.sqrt(10**0.3)) / 2, abs=4 * error)


@pytest.mark.parametrize("spelling", ["sud", "msud", "fcsd", "mpa"])
def test_minus_40_db_gives_one_half(spelling):
    ber, _ = simulated_ber(System(Codebook.qam(2), 4, 1), spelling, -40, 10_000)
    assert ber == pytest.approx(0.5, abs=0.008)


# Measured with a separate, plain C++ implementation of the paper's detectors, at Nt = 4.
@pytest.mark.parametrize(
    ("codewords", "rx", "snr_db", "spelling", "expected", "its_error"),
    [
        (2, 4, 6, "sud", 6.987e-2, 6.4e-4),
        (2, 4, 6, "msud:1", 2.672e-2, 4.1e-4),
        (2, 2, 8, "fcsd:5,10,8", 7.517e-2, 7.0e-4),
        (2, 2, 8, "mpa:5", 2.786e-2, 3.8e-4),
        (2, 10, -3, "mpa:1", 6.394e-2, 4.2e-4),
        (4, 6, 4, "msud:4", 1.639e-2, 6.2e-4),
        (4, 4, 4, "fcsd:110,320,300", 3.214e-2, 6.8e-4),
        (4, 4, 4, "mpa:5", 3.048e-2, 6.3e-4),
    ],
)
def test_sm_scma_ber_agrees_with_a_plain_implementation(
    codewords, rx, snr_db, spelling, expected, its_error
):
    ber, error = simulated_ber(System(Codebook.qam(codewords), 4, rx), spelling, snr_db, 20_000)
    assert ber == pytest.approx(expected, abs=4 * math.hypot(error, its_error))


# Measured over 20,000 symbols each with the log-MPA decoder of klimentyev/scma_mex. They fit
# decisions on bits, which below 4 dB are about 1% better than those on messages.
@pytest.mark.parametrize(
    ("fading", "iterations", "ebn0_db", "expected"),
    [
        ("awgn", 5, 4, 6.308e-2),
        ("awgn", 10, 6, 2.379e-2),
        ("rayleigh", 5, 8, 4.282e-2),
        ("rayleigh", 10, 10, 1.962e-2),
    ],
)
def test_scma_ber_agrees_with_a_public_decoder(fading, iterations, ebn0_db, expected):
    system, snr_db = System(Codebook.standard()), ebn0_db + 10 * math.log10(2)
    ber, error = simulated_ber(system, f"mpa:{iterations}", snr_db, 80_000, fading=fading)
    assert ber == pytest.approx(expected, abs=4 * math.hypot(error, 2 * error))
