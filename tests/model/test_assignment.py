"""Assigning a setting of a system, a codebook or a channel either works or raises."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import smscma

SYSTEM = smscma.System(smscma.Codebook.standard(), 1, 2)
MODEL = [field.name for field in dataclasses.fields(smscma.ChannelModel)]
CHANNEL = [*MODEL, "system", "model", "seed", "start", "position", "noise_var", "snr"]
FIXED = [
    (smscma.Channel(SYSTEM, 10, fading="tdl-c"), CHANNEL),
    (smscma.RayleighChannel(SYSTEM, 10), CHANNEL),
    (smscma.ChannelModel(), MODEL),
    (SYSTEM, ["codebook", "tx_antennas", "rx_antennas", "spatial", "users"]),
    (SYSTEM.codebook, ["array", "name", "graph", "energy", "users"]),
]


@pytest.mark.parametrize(("value", "names"), FIXED, ids=[type(v).__name__ for v, _ in FIXED])
def test_a_fixed_setting_refuses_assignment_by_name(value, names):
    for name in names:
        with pytest.raises(AttributeError, match=name):
            setattr(value, name, 3)


def test_a_channels_snr_takes_effect():
    x = SYSTEM.transmit(np.zeros((5, 6), int))
    channel = smscma.RayleighChannel(SYSTEM, 0)
    channel.snr_db = 20
    assert_array_equal(channel(x)[0], smscma.RayleighChannel(SYSTEM, 20)(x)[0])


def test_a_subclass_of_a_channel_keeps_attributes_of_its_own():
    class Logged(smscma.Channel):
        def __init__(self, system, seed):
            super().__init__(system, 10, seed)
            self.system, self.seed, self.log = system, seed, []

    channel = Logged(SYSTEM, 3)
    assert channel.seed == 3
    with pytest.raises(AttributeError, match="doppler"):
        channel.doppler = 100
