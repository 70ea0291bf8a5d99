"""A code of your own: smscma ber --code own_code.py:Repeat:times=3 --detector mpa:3 --snr 0"""

import numpy as np


class Repeat:
    def __init__(self, bits=100, times=3):
        self.info_bits, self.coded_bits, self.times = bits, bits * times, times

    def encode(self, bits):
        return np.tile(bits, self.times)

    def decode(self, llrs):
        return self.sums(llrs) > 0

    def extrinsic(self, llrs):  # optional: for rounds
        return np.tile(self.sums(llrs), self.times) - llrs

    def sums(self, llrs):
        return llrs.reshape(len(llrs), self.times, -1).sum(axis=1)
