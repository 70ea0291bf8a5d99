"""Your own channel: smscma ber --channel examples/nakagami.py:Nakagami:m=2"""

import numpy as np


class Nakagami:
    def __init__(self, system, m=1.0):
        self.shape, self.m = system.h_shape, m

    def gains(self, rng, n):
        power = rng.gamma(self.m, 1 / self.m, (n, *self.shape))  # of mean 1
        return np.sqrt(power) * np.exp(2j * np.pi * rng.random(power.shape))
