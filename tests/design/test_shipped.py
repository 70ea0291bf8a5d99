import numpy as np
import pytest

from links import simulated_ber
from smscma import Codebook, System

# The SNR, and the BER of the best M = 4 file in github.com/ethanlq/SCMA-codebook under mpa:10.
RECORDS = {
    "awgn-4x6": (12, 4.6e-4),
    "downlink-4x6": (20, 7.2e-4),
    "awgn-5x10": (15, 1.7e-4),
    "downlink-5x10": (20, 1.8e-3),
}


@pytest.mark.parametrize("name", RECORDS)
def test_a_shipped_design_has_equal_energies_and_beats_the_record_by_a_tenth(name):
    codebook, (snr_db, record) = Codebook.named(name), RECORDS[name]
    channel, size = name.split("-")
    np.testing.assert_array_equal(codebook.graph, Codebook.named(size).graph)
    np.testing.assert_allclose((np.abs(codebook.array) ** 2).sum(axis=1).mean(axis=1), 1)
    model = {"fading": "awgn"} if channel == "awgn" else {"downlink": True}
    symbols = 1_000_000 if size == "4x6" else 300_000
    ber, error = simulated_ber(System(codebook), "mpa:10", snr_db, symbols, seed=3, **model)
    assert ber + 2 * error < 0.9 * record
