"""Multipath's flaws against the stock blocks of gr-channels, and its blocks' parameters."""

import math

import numpy as np
import pytest

import air
from flowgraphs import ROOT
from smscma import BurstLink, Codebook, System
from smscma.burst import Multipath
from smscma.settings import settings_of

pytest.importorskip("gnuradio.gr")

import yaml
from gnuradio import analog, blocks, channels, gr
from gnuradio import smscma as radio

LINK = BurstLink(System(Codebook([[[1, -1], [1, -1]]]), 1, 1))
SENT = air.normal(np.random.default_rng(1), 4000).astype(np.complex64)
GAIN = Multipath(LINK, delay=0).taps.item()


def through(block, samples, kind="c"):
    graph, sink = gr.top_block(), getattr(blocks, f"vector_sink_{kind}")()
    graph.connect(getattr(blocks, f"vector_source_{kind}")(samples), block, sink)
    graph.run()
    return np.array(sink.data())


def ours(samples, **settings):
    return through(radio.burst_multipath(LINK, delay=0, **settings), samples) / GAIN


def test_iq_imbalance_is_that_of_iqbal_gen():
    stock = through(channels.iqbal_gen(1.5, -7), SENT)
    np.testing.assert_allclose(ours(SENT, iq_gain_db=1.5, iq_phase_deg=-7), stock, atol=1e-5)


def test_power_and_delay_are_those_of_channel_model():
    stock = through(channels.channel_model(taps=[0] * 5 + [0.1]), np.pad(SENT, (3, 20)))
    got = ours(SENT, power_offsets_db=[-20], user_delays=[5])
    np.testing.assert_allclose(
        got, stock[: len(got)], atol=1e-4
    )  # its resampler is 3 samples early


def test_clipping_is_that_of_two_rails():
    parts = (SENT * GAIN).view(np.float32)
    stock = through(analog.rail_ff(-0.3, 0.3), parts, "f").view(complex)
    np.testing.assert_allclose(ours(SENT, clip_level=0.3) * GAIN, stock, atol=1e-5)


def test_leakage_is_the_offset_of_impairments():
    leak = ours(np.zeros(9), leakage_db=-30)[0]
    assert abs(leak) == pytest.approx(math.sqrt(1e-3 / 16))
    stock = channels.impairments(-200, 0, 0, leak.imag, leak.real, 0, 0, 0)
    np.testing.assert_allclose(ours(SENT, leakage_db=-30), through(stock, SENT), atol=1e-4)


def test_phase_noise_has_the_statistics_of_phase_noise_gen():
    steady, alpha, rms = np.ones(400_000, np.complex64), 0.05, math.radians(4)
    bandwidth = -math.log(1 - alpha) / (2 * math.pi) * 1e6
    stock = through(channels.phase_noise_gen(rms * math.sqrt((2 - alpha) / alpha), alpha), steady)
    got = ours(steady, phase_noise_deg=4, phase_noise_bandwidth=bandwidth)
    for lag in (0, 5, 20, 60):
        a, b = (np.mean(x[lag:] * x[: len(x) - lag]) / rms**2 for x in map(np.angle, (got, stock)))
        assert a == pytest.approx(b, abs=0.04)


@pytest.mark.parametrize(
    ("name", "lacking"), [("multipath", ()), ("downlink", ("user_offset", "noise_offsets_db"))]
)
def test_companion_offers_every_declared_setting(name, lacking):
    block = yaml.safe_load((ROOT / f"grc/smscma_burst_{name}.block.yml").read_text("utf-8"))
    declared = {each.name for each in settings_of(Multipath)} - set(lacking)
    assert {each["id"] for each in block["parameters"]} == {"link", *declared}
    assert all(f"${{{each}}}" in block["templates"]["make"] for each in declared)
    fixed = {"seed", "delay", "sample_rate", "carrier_frequency"}
    for each in declared - fixed:
        assert f"self.${{id}}.set_{each}(${{{each}}})" in block["templates"]["callbacks"]
        assert hasattr(getattr(radio, f"burst_{name}"), f"set_{each}")
