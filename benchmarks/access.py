"""The grant-free receiver's time and memory against the number of senders, with 50 antennas.

The yardstick is one plain LMMSE estimate of all gains from a whole slot, timed in the same run.
Give BLAS one thread, or its idle spinning is counted.
"""

import resource
import sys
import time

import numpy as np
from scipy import linalg

import smscma
from smscma.access import AccessChannel

LOADS = {100: -12.8, 300: -12.25, 800: -10.0}  # senders, and Eb/N0 in dB
MOST_MEGABYTES = 1000


def measure(senders: int, ebn0_db: float) -> tuple[float, float, int]:
    """The seconds of the receiver and of the yardstick for one slot, and the packets it gave."""
    system = smscma.System(smscma.Codebook.oma(9), 1, 50)
    link = smscma.AccessLink(system, "polar:84,512:list_size=32,crc=16", 2**16, 896, 0.28)
    air, rng = (
        AccessChannel(link, ebn0_db + 10 * np.log10(100 / link.uses)),
        np.random.default_rng(1),
    )
    devices = rng.integers(link.devices, size=senders)
    x = link.transmit(devices, rng.integers(2, size=(senders, 84)))
    y, signals = air(devices, x), x[:, 0]
    began = time.process_time()
    packets = len(link.receive(y, air.noise_var)[0])
    received = time.process_time()
    gram = signals @ signals.conj().T + air.noise_var * np.eye(senders, dtype=np.float32)
    linalg.solve(gram, signals @ y.conj().T)
    return received - began, time.process_time() - received, packets


def main() -> int:
    print("senders  packets  seconds  yardsticks")
    for senders, ebn0_db in LOADS.items():
        seconds, yardstick, packets = measure(senders, ebn0_db)
        print(f"{senders:7}{packets:9}{seconds:9.2f}{seconds / yardstick:12.1f}")
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    print(f"peak memory {megabytes} MB, target {MOST_MEGABYTES} MB")
    return megabytes > MOST_MEGABYTES


if __name__ == "__main__":
    sys.exit(main())
