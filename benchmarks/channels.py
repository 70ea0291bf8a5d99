"""Processor time of each kind of channel, beside that of Rayleigh fading in the same run."""

import tempfile
import time
from pathlib import Path

import numpy as np

import smscma
from smscma.channels.gains import Gains
from smscma.channels.scratch import Scratch
from smscma.model.randomness import random_messages

SYSTEM = smscma.System(smscma.Codebook.qam(4), tx_antennas=4, rx_antennas=4)
MESSAGES = random_messages(SYSTEM, 2000, seed=0)
NAKAGAMI = Path(__file__).resolve().parents[1] / "examples" / "nakagami.py"


def seconds_per_symbol(model: dict) -> float:
    """The time for a symbol's gains, noise and sum, in arrays that a sweep would use again."""
    gains = Gains(SYSTEM, smscma.ChannelModel(**model), seed=0)
    channel = smscma.Channel.over(gains, 10, scratch=Scratch())
    times = []
    for _ in range(7):
        began = time.process_time()
        for _ in range(10):
            channel._carry(MESSAGES)
        times.append(time.process_time() - began)
    return min(times) / (10 * len(MESSAGES))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        measured = Path(folder, "gains.npy")
        np.save(measured, np.ones((50_000, *SYSTEM.h_shape), np.complex64))
        models = {
            "Rayleigh": {},
            "downlink": {"downlink": True},
            "TDL-C": {"fading": "tdl-c"},
            "TDL-C, 100 Hz": {"fading": "tdl-c", "doppler": 100},
            "TDL-C, 1 kHz": {"fading": "tdl-c", "doppler": 1000},
            "TDL-C, 100 Hz, one block": {"fading": "tdl-c", "doppler": 100, "block_length": 2**40},
            "Nakagami example": {"fading": f"{NAKAGAMI}:Nakagami:m=2"},
            "mapped file": {"fading": measured},
        }
        times = {name: seconds_per_symbol(model) for name, model in models.items()}
    for name, seconds in times.items():
        print(f"{name:26} {seconds * 1e6:6.2f} µs a symbol {seconds / times['Rayleigh']:6.1f}×")


if __name__ == "__main__":
    main()
