"""What is sent in a slot, and what the air does to it."""

import dataclasses
import pickle

import numpy as np
import pytest
from scipy import special

import smscma
from smscma.access import AccessChannel

CODE = "polar:160,576:crc=16"
SYSTEM = smscma.System(smscma.Codebook.qam(4), 2, 4)
LINK = smscma.AccessLink(SYSTEM, CODE)


def sent(link, devices, seed=0):
    bits = np.random.default_rng(seed).integers(2, size=(len(devices), link.code.info_bits))
    return link.transmit(devices, bits)


@pytest.mark.parametrize(
    "system",
    [
        SYSTEM,
        smscma.System(smscma.Codebook.standard(), 1, 1),
        smscma.System(smscma.Codebook.named("noma-4x8"), 2, 2),
        smscma.System(smscma.Codebook.qam(2), 4, 2, 3 * smscma.rgsm(4, 2)),
    ],
)
def test_a_sender_has_unit_energy_for_each_use_and_the_stated_share_in_its_pilots(system):
    link = smscma.AccessLink(system, CODE, pilots=96, pilot_share=0.3)
    assert link.uses == 96 + 576 // system.bits_per_user * system.resources
    x = sent(link, np.arange(240))
    assert (x.shape, x.dtype) == ((240, system.tx_antennas, link.uses), np.complex64)
    energies = (np.abs(x) ** 2).sum(axis=1)
    assert energies.mean() == pytest.approx(1, rel=0.01)
    assert energies[:, :96].sum(axis=1) == pytest.approx(0.3 * link.uses, rel=1e-4)


def test_one_antenna_sends_at_a_time_on_the_resources_of_the_devices_layer():
    x = sent(LINK, np.arange(14))
    assert (x != 0).sum(axis=1).max() == 1
    used = x[:, :, 192:].reshape(14, 2, -1, 4).any(axis=(1, 2))
    assert np.array_equal(used, SYSTEM.graph.T[np.arange(14) % 6])


def test_the_first_devices_send_the_codebook_as_it_is_and_later_ones_turn_it():
    link = smscma.AccessLink(smscma.System(smscma.Codebook.qam(4), 1, 1), CODE)
    first, second = np.flatnonzero(link.system.graph[:, 0])
    symbols = sent(link, [0, 6, 12])[:, 0, 192:].reshape(3, -1, 4)
    turns = np.exp(1j * np.radians(137.5078) * np.arange(3))[:, None]
    assert np.allclose(symbols[:, :, second], turns * symbols[:, :, first], atol=1e-4)


def test_few_devices_have_orthogonal_preambles():
    link = smscma.AccessLink(SYSTEM, CODE, devices=6, pilots=12)
    pilots = sent(link, np.arange(6))[:, :, :12].reshape(12, 12)
    assert np.allclose(pilots @ pilots.conj().T, 0.1 * link.uses * np.eye(12), atol=1e-3)


@pytest.mark.parametrize(("devices", "pilots"), [(1, 2), (16, 8), (256, 6)])
def test_no_two_devices_have_one_preamble_with_the_fewest_pilots(devices, pilots):
    link = smscma.AccessLink(SYSTEM, CODE, devices, pilots)
    preambles = sent(link, np.arange(devices))[:, 0, :pilots]
    overlaps = np.abs(preambles @ preambles.conj().T)
    assert (overlaps > 0.9999 * overlaps.max()).sum() == devices


def test_doppler_spreads_the_pilots_over_the_slot():
    link = dataclasses.replace(LINK, channel=smscma.ChannelModel("tdl-a", doppler=100))
    is_pilot = sent(link, [0]).any(axis=1).reshape(20, 48).all(axis=1)
    assert np.flatnonzero(is_pilot).tolist() == [2, 7, 12, 17]


def test_the_air_adds_each_senders_gains_times_its_signal_and_the_stated_noise():
    for channel in None, "tdl-b":
        link = dataclasses.replace(LINK, channel=channel)
        air, x = AccessChannel(link, snr_db=10, seed=1), sent(link, [3, 9, 9])
        y = air([3, 9, 9], x)
        gains = np.array(list(air.gains())).reshape(3, 2, 4, -1)
        noise = y - (gains * x[:, :, None]).sum(axis=(0, 1))
        assert np.mean(np.abs(noise) ** 2) == pytest.approx(0.1, rel=0.05)
        assert not np.allclose(y, air([3, 9, 9], x), atol=1)


def test_tdl_gains_follow_jakes_from_one_ofdm_symbol_to_the_next():
    link = dataclasses.replace(LINK, channel=smscma.ChannelModel("tdl-c", doppler=400))
    air = AccessChannel(link, 0)
    air(np.arange(200), sent(link, np.arange(200)))
    gains = np.array(list(air.gains())).reshape(-1, 20, 48)
    correlation = (gains * gains[:, :1].conj()).mean(axis=(0, 2))
    assert correlation == pytest.approx(
        special.j0(2 * np.pi * 400 / 14e3 * np.arange(20)), abs=0.07
    )


def test_powers_are_uniform_in_decibels_about_their_layers_offset():
    model = smscma.ChannelModel("awgn", power_offsets_db=[20, 0, 0, 0, 0, 0])
    system = smscma.System(smscma.Codebook.qam(4), 1, 1)
    link = smscma.AccessLink(system, CODE, channel=model, power_spread_db=10)
    air, devices = AccessChannel(link, 0), np.arange(900) % 6
    air(devices, np.zeros((900, 1, link.uses)))
    levels = 20 * np.log10(np.abs(list(air.gains()))).ravel() - 20 * (devices == 0)
    assert np.percentile(levels, [0, 25, 50, 100]) == pytest.approx([-5, -2.5, 0, 5], abs=0.4)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"code": "conv:100"}, "code must have a check"),
        ({"pilots": 191}, "pilots must be a multiple of the 2 transmit"),
        ({"pilots": 2, "devices": 2}, "pilots must be at least 4"),
        ({"pilots": 4}, "pilots must be at least 6 to tell 256 devices apart"),
        ({"pilots": 100, "channel": "tdl-c"}, "pilots must fill whole OFDM symbols"),
        ({"channel": smscma.ChannelModel("tdl-c", doppler=2e4)}, "doppler"),
        (
            {"channel": smscma.ChannelModel("tdl-c", delay_spread=1e-4, doppler=3e3)},
            "cannot follow",
        ),
        ({"channel": smscma.ChannelModel(estimation_error=0.1)}, "estimation_error does not"),
        ({"channel": "gains.npy"}, "fading must be built in"),
        ({"devices": 65537}, "devices is limited to 65536"),
        ({"pilot_share": 1}, "pilot_share"),
        ({"power_spread_db": -1}, "power_spread_db"),
        ({"detector": "best"}, "unknown detector"),
        ({"rounds": 0}, "rounds"),
    ],
)
def test_a_layout_that_cannot_work_is_refused_by_name(changes, words):
    with pytest.raises(ValueError, match=words):
        dataclasses.replace(LINK, **changes)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: LINK.transmit([256], np.zeros((1, 160), int)), "devices must lie in 0…255"),
        (lambda: LINK.transmit([1, 2], np.zeros((1, 160), int)), "a packet for each of 2"),
        (lambda: LINK.transmit([1, 2], [[0] * 160, [0]]), "^bits "),
        (lambda: LINK.transmit([1], np.full((1, 160), 2)), "bits must be 0 or 1"),
        (lambda: LINK.transmit([0] * 1001, np.zeros((1001, 160), int)), "limited to 1000"),
        (lambda: LINK.receive(np.zeros((960, 4)), 1), r"y must have shape \[4, 960\]"),
        (lambda: LINK.receive(np.full((4, 960), np.nan), 1), "y must be finite"),
        (lambda: LINK.receive(np.zeros((4, 960)), -1), "noise_var"),
        (lambda: LINK.examine(np.ones((4, 960)), 1, gains=np.ones((1, 2, 4))), "needs senders"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_assigning_a_setting_works_or_raises():
    air = AccessChannel(LINK, 0)
    air.snr_db = 20
    assert air.noise_var == pytest.approx(0.01)
    for holder, name in (LINK, "pilots"), (LINK, "uses"), (air, "noise_var"), (air, "seed"):
        with pytest.raises(AttributeError):
            setattr(holder, name, 1)


def test_a_link_travels_in_a_pickle():
    assert np.array_equal(sent(pickle.loads(pickle.dumps(LINK)), [7]), sent(LINK, [7]))
