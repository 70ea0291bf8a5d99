"""The receiver of grant-free slots, and its stages against plain linear algebra."""

import dataclasses

import numpy as np
import pytest

import smscma
from commands import EXAMPLES
from smscma.access import AccessChannel
from smscma.access.basis import Basis
from smscma.access.estimation import Estimator
from smscma.access.search import Search
from smscma.access.senders import Senders


def link_of(codebook="qam4", tx=2, rx=4, code="polar:160,576:crc=16", spatial=None, **settings):
    system = smscma.System(smscma.Codebook.named(codebook), tx, rx, spatial)
    return smscma.AccessLink(system, code, **settings)


FLAT = link_of()
TDL_C = smscma.ChannelModel("tdl-c", subcarriers=72)
TDL = link_of(tx=1, code="polar:160,432:crc=16", pilots=144, pilot_share=0.25, channel=TDL_C)
MASSIVE = link_of(
    "oma-9:4",
    1,
    50,
    "polar:84,512:list_size=32,crc=16",
    devices=2**16,
    pilots=896,
    pilot_share=0.28,
)


def slot(link, devices, air, rng):
    bits = rng.integers(2, size=(len(devices), link.code.info_bits), dtype=np.uint8)
    return bits, air(devices, link.transmit(devices, bits))


def packets(devices, bits):
    return [(int(device), bytes(row)) for device, row in zip(devices, bits, strict=True)]


def losses(link, senders, snr_db, slots=1, known=0):
    """The numbers of packets that are lost and false. `senders` is a count, or the devices."""
    air, rng, lost, false = AccessChannel(link, snr_db, seed=1), np.random.default_rng(1), 0, 0
    for _ in range(slots):
        devices = senders if np.ndim(senders) else rng.choice(link.devices, senders, replace=False)
        bits, y = slot(link, devices, air, rng)
        report = link.examine(y, air.noise_var, *[devices, air.gains()][:known])
        sent, got = set(packets(devices, bits)), packets(report.devices, report.bits)
        assert got == sorted(set(got))
        assert set(report.devices) <= set(report.found)
        lost, false = lost + len(sent.difference(got)), false + len(set(got) - sent)
    return lost, false


def snr_of(link, ebn0_db, bits):
    return ebn0_db + 10 * np.log10(bits / link.uses)


# The shares are those that a plain receiver, with K-best and neither rounds nor soft pilots, loses
# with 0.5 dB more. The last is the 5% of FASURA (Gkagkos and others), which needs 0.6 dB more.
@pytest.mark.parametrize(
    ("link", "senders", "snr_db", "slots", "share"),
    [
        (FLAT, 12, snr_of(FLAT, 1.5, 160), 40, 0.092),
        (FLAT, 24, snr_of(FLAT, 5.5, 160), 5, 0.113),
        (TDL, 12, snr_of(TDL, 1, 160), 100, 0.042),
        (MASSIVE, 100, snr_of(MASSIVE, -12.9, 100), 4, 0.05),
    ],
)
def test_it_needs_less_energy_than_the_yardsticks(link, senders, snr_db, slots, share):
    lost, false = losses(link, senders, snr_db, slots)
    assert lost + false <= share * senders * slots


def test_one_sender_with_known_gains_does_as_well_as_its_code_in_awgn():
    link, rng = (
        link_of(tx=1, rx=1, code="polar:64,256:crc=16", channel="awgn"),
        np.random.default_rng(2),
    )
    bits, variance = rng.integers(2, size=(2000, 64)), 2 / 10**0.1  # Eb/N0 = 1 dB
    heard = 2.0 * link.code.encode(bits) - 1 + rng.normal(0, variance**0.5, (2000, 256))
    fer = np.mean((link.code.decode(2 * heard / variance) != bits).any(axis=1))
    lost, _ = losses(link, 1, snr_of(link, 1 - 10 * np.log10(0.8), 64), slots=200, known=2)
    assert 0.5 * fer < lost / 200 < 1.2 * fer  # its last tries gain a little


MOVING = smscma.ChannelModel("tdl-a", doppler=600)


@pytest.mark.parametrize(
    ("senders", "snr_db", "settings"),
    [
        (12, 200, {}),
        (12, 30, {"channel": "tdl-c"}),
        (8, 3, {"channel": MOVING}),
        (12, 3, {"power_spread_db": 10}),
        (3, 0, {"channel": smscma.ChannelModel(power_offsets_db=[60] * 6)}),
        (8, 15, {"power_spread_db": 30}),
        (6, 0, {"devices": 6, "pilots": 12}),
        (8, 3, {"devices": 2**16, "channel": "tdl-c"}),
        (12, 0, {"code": "nr:160,576"}),
        (6, 0, {"code": "polar:40,101"}),
        (4, 15, {"codebook": "standard", "tx": 1, "rx": 1}),
        (6, 0, {"tx": 5, "spatial": smscma.rgsm(5, 2), "pilots": 240}),
        (20, -5, {"tx": 5, "spatial": smscma.rgsm(5, 2), "pilots": 240, "rx": 24}),
        (10, -5, {"rx": 20, "channel": MOVING}),
        (100, 3, {"rx": 16, "devices": 1000, "pilots": 400}),
        (70, 3, {"rx": 16, "pilots": 400, "detector": "ep:6"}),
        (64, 3, {"rx": 16, "pilots": 400}),
        (8, 40, {"power_spread_db": 60}),
        (6, 2, {"detector": "mpa:3"}),
        (6, 2, {"detector": "msud"}),
        (6, 2, {"detector": smscma.KBest}),
        (2, 5, {"detector": f"{EXAMPLES / 'own_detector.py'}:SingleUser"}),
    ],
)
def test_every_packet_of_an_easy_slot_arrives(senders, snr_db, settings):
    assert losses(link_of(**settings), senders, snr_db) == (0, 0)


def test_an_uneven_graph_is_served():
    graph = [[1, 0, 1], [1, 0, 0], [1, 1, 0], [0, 0, 1]]
    for receivers in 4, 20:
        system = smscma.System(smscma.Codebook.generate(graph=graph), 2, receivers)
        assert losses(smscma.AccessLink(system, FLAT.code), 7, 5) == (0, 0)


@pytest.mark.parametrize("pilots", [8, 10, 12])
def test_a_lone_sender_is_found_with_few_pilots(pilots):
    assert losses(link_of(pilots=pilots), 1, 5, slots=8) == (0, 0)


def test_two_senders_with_one_number_are_told_apart():
    assert losses(FLAT, [5, 5, 80, 131], 10, slots=15) == (0, 0)


def test_senders_10_db_apart_are_decoded_though_the_receiver_expects_equal_powers():
    air, rng, devices = AccessChannel(FLAT, 3), np.random.default_rng(0), np.arange(0, 80, 10)
    bits = rng.integers(2, size=(8, 160))
    x = FLAT.transmit(devices, bits) * np.tile([10**0.25, 10**-0.25], 4)[:, None, None]
    found, decoded = FLAT.receive(air(devices, x), air.noise_var)
    assert np.array_equal(found, devices)
    assert np.array_equal(decoded, bits)


def test_an_own_detector_gets_a_system_of_the_senders_that_were_found():
    sizes = []

    class Mine(smscma.EP):
        def llrs(self, y, h, noise_var, prior=None):
            sizes.append(self.system.users)
            return super().llrs(y, h, noise_var, prior)

    assert losses(link_of(detector=Mine), 9, 5) == (0, 0)
    assert sizes[0] == 9
    with pytest.raises(ValueError, match="a spelling or a class"):
        link_of(detector=Mine(FLAT.system))


@pytest.mark.parametrize("link", [FLAT, TDL, link_of(code="nr:160,576")])
def test_noise_alone_gives_no_packet(link):
    assert losses(link, 0, -5, slots=50) == (0, 0)
    devices, bits = link.receive(np.zeros((4, link.uses)), 0)
    assert (devices.shape, bits.shape) == ((0,), (0, 160))


def test_more_rounds_and_more_knowledge_each_lose_fewer_packets():
    snr_db = snr_of(FLAT, -0.3, 160)
    one_round = losses(dataclasses.replace(FLAT, rounds=1), 12, snr_db, 6)[0]
    assert one_round > losses(FLAT, 12, snr_db, 6)[0] > losses(FLAT, 12, snr_db, 6, known=2)[0]


def estimator_of(link, y, devices, noise_var):
    table = Senders(link._layout, Basis(link._layout, link._functions, 0, len(devices)))
    table.add(np.array(devices), np.ones(len(devices), np.float32))
    estimator = Estimator(table, y, noise_var)
    estimator.update()
    return estimator


def test_a_devices_evidence_is_the_ratio_of_two_gaussian_densities():
    link = link_of(pilots=48, channel=smscma.ChannelModel("tdl-a", delay_spread=0))
    _, y = slot(link, [3, 70, 200], AccessChannel(link, -5), np.random.default_rng(0))

    def log_density(devices):
        x = link.transmit(devices, np.zeros((len(devices), 160), int))[:, :, :48].reshape(-1, 48)
        covariance, looks = x.T @ x.conj() + 3 * np.eye(48), y[:, :48].T
        distance = np.vdot(looks, np.linalg.solve(covariance, looks)).real
        return -distance - 4 * np.linalg.slogdet(covariance)[1]

    estimator, candidates = estimator_of(link, y, [3, 70], 3), [200, 11, 70]
    evidence, _ = Search(estimator)._evidence(np.array(candidates), estimator.pilot_rest())
    expected = [log_density([3, 70, device]) - log_density([3, 70]) for device in candidates]
    assert evidence == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("devices", [200, 5000])  # by FFTs of the looks, and of their covariance
def test_the_searchs_energies_are_the_correlations_with_every_preamble(devices):
    link, rng = link_of(tx=1, devices=devices, pilots=48), np.random.default_rng(0)
    rest = (rng.normal(size=(1, 48, 4)) + 1j * rng.normal(size=(1, 48, 4))).astype(np.complex64)
    search = Search(estimator_of(link, np.zeros((4, link.uses), np.complex64), [0], 1))
    preambles = link._layout.preambles(np.arange(devices))
    expected = (np.abs(preambles.conj() @ rest[0] / abs(preambles[0, 0])) ** 2).sum(axis=1)
    assert search._energies(rest) == pytest.approx(expected, rel=1e-3)


def test_a_symbol_is_judged_with_the_gains_that_the_other_symbols_give():
    link = link_of("oma-1:4", 1, 2, "polar:20,64", devices=8, pilots=4)
    bits, y = slot(link, [1, 6], AccessChannel(link, 0), np.random.default_rng(0))
    x, estimator = link.transmit([1, 6], bits)[:, 0], estimator_of(link, y, [1, 6], 1)
    estimator.senders.settle(np.arange(2), link.code.encode(bits))
    estimator.senders.decoded[:], estimator.senders.are_detected = False, True
    estimator.update()
    (resource,) = estimator.resources()
    others, heard = np.delete(x, 4 + 7, axis=1), np.delete(y, 4 + 7, axis=1)
    expected = np.linalg.solve(others.conj() @ others.T + np.eye(2), others.conj() @ heard.T)
    gains = resource.gains[0] - np.outer(resource.sway[:, 7], resource.rest[:, 7])
    assert gains == pytest.approx(expected, abs=1e-3)
