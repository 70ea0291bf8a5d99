"""The settings of a simulated channel that may change while it runs."""

import math
from dataclasses import dataclass

from ... import checks

_LARGEST_PPM = 1000


@dataclass(frozen=True)
class Conditions:
    """See `Multipath`."""

    snr_db: float
    offset: float
    user_offset: float
    doppler: float
    clock_ppm: float
    user_clock_ppm: float
    k_factor: float
    sample_rate: float
    carrier_frequency: float | None

    def check(self, fft_size: int) -> "Conditions":
        if self.snr_db != math.inf:
            checks.real("snr_db", self.snr_db, -100, 300)
        checks.real("offset", self.offset, -fft_size / 2, fft_size / 2)
        checks.real("user_offset", self.user_offset, 0, fft_size / 2)
        rate = checks.real("sample_rate", self.sample_rate, 1)
        checks.real("doppler", self.doppler, 0, rate / 100)
        checks.real("clock_ppm", self.clock_ppm, -_LARGEST_PPM, _LARGEST_PPM)
        checks.real("user_clock_ppm", self.user_clock_ppm, 0, _LARGEST_PPM)
        checks.real("k_factor", self.k_factor, 0)
        if self.carrier_frequency is not None:
            checks.real("carrier_frequency, in hertz,", self.carrier_frequency, rate)
        return self
