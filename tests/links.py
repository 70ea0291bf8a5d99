"""A simulated link and a closed form, for the tests that compare error rates."""

import math

import numpy as np

from smscma import Channel, make_detector
from smscma.model.randomness import random_messages


def simulated_ber(system, spelling, snr_db, symbols, seed=1, **model):
    """The BER and its standard error, taken over symbols."""
    channel, detector = Channel(system, snr_db, seed, **model), make_detector(system, spelling)
    rates = []
    for start in range(0, symbols, 4096):
        sent = random_messages(system, min(4096, symbols - start), seed, start)
        decided = detector.detect(*channel(system.transmit(sent)), channel.noise_var)
        rates.append((system.to_bits(decided) != system.to_bits(sent)).mean(axis=(1, 2)))
    rates = np.concatenate(rates)
    return rates.mean(), rates.std() / math.sqrt(symbols)


def rayleigh_bpsk_ber(branch_snr, branches):
    """Maximal-ratio combining of equal, independent Rayleigh branches."""
    mu = math.sqrt(branch_snr / (1 + branch_snr))
    wrong = 0.5 / (1 + branch_snr) / (1 + mu)  # (1 − μ)/2, without cancellation
    terms = (math.comb(branches - 1 + k, k) * (1 - wrong) ** k for k in range(branches))
    return wrong**branches * sum(terms)
