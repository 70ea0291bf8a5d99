"""`smscma access`, and its Python call."""

import math

import pytest

from commands import read_csv, run
from smscma.sweep import load_results, run_experiment


def sweep(*levels, **settings):
    return run_experiment("access", *levels, workers=1, min_errors=0, tx=2, **settings)


def test_the_command_counts_slots_and_goes_on_from_its_file(tmp_path):
    out, plot = tmp_path / "slots.csv", tmp_path / "slots.png"
    words = "--tx 2 --snr -30 10 --vary senders 2 5 --min-errors 0 --max-steps 3 --workers 1"
    result = run("access", *words.split(), "--out", out, "--plot", plot)
    assert result.returncode == 0, result.stderr
    rows = {(row["senders"], row["snr_db"]): row for row in read_csv(out)}
    names = "packets", "packet_errors", "missed", "false_packets", "per", "throughput"
    assert [float(rows["5", "-30"][name]) for name in names] == [15, 15, 15, 0, 1, 0]
    assert [float(rows["5", "10"][name]) for name in names] == pytest.approx(
        [15, 0, 0, 0, 0, 5 / 6]
    )
    assert float(rows["2", "10"]["ebn0_db"]) == pytest.approx(10 + 10 * math.log10(960 / 160))
    assert plot.stat().st_size
    assert len(load_results(out)) == 4
    assert sweep([-30, 10], vary={"senders": [2, 5]}, max_steps=3, out=out).reused == 4


def test_the_help_offers_no_channel_that_a_slot_refuses():
    text = run("access", "--help").stdout
    assert "--doppler" in text
    for refused in "--block-length", "--flat", "--estimation-error", "--downlink", ".npy":
        assert refused not in text
    assert "flat does not apply" in run("access", "--flat", "--workers", "1").stderr


def test_unsourced_packets_count_the_bits_of_their_number():
    (point,) = sweep(ebn0_db=15, unsourced=True, devices=1024, senders=3, max_steps=2)
    assert point.snr_db == pytest.approx(15 + 10 * math.log10(170 / 960))
    assert point.throughput == pytest.approx(3 * 170 / 960)


def test_senders_under_one_are_a_probability_for_each_device():
    (point,) = sweep(-40, senders=0.1, devices=100, max_steps=60)
    assert point.packets == pytest.approx(600, abs=3 * math.sqrt(540))
    assert point.packets % 60


def test_a_scheduled_slot_shows_what_estimating_the_gains_costs():
    settings = {"devices": 6, "senders": 6, "pilots": 12, "pilot_share": 0.01, "max_steps": 12}
    estimated, told = sweep(ebn0_db=1, vary={"known": ["senders", "gains"]}, **settings)
    assert estimated.missed == told.missed == 0
    assert estimated.packet_errors > 2 * told.packet_errors + 5


def test_detectors_and_the_default_codes_options_may_vary():
    points = sweep(5, detector=["auto", "kbest:8"], vary={"list_size": [2]}, max_steps=1)
    assert [(point.detector, point.per) for point in points] == [("auto", 0), ("kbest:8", 0)]
    assert all("list_size=2" in point.code for point in points)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"senders": 300}, "senders is limited to the 256 devices"),
        ({"senders": 2.5}, "senders must be a whole number, or a probability"),
        ({"senders": 0.5, "devices": 4096}, "limit of 1000"),
        ({"known": "all"}, "known must be one of"),
        ({"code": "none"}, "code is needed"),
        ({"code": "conv:100"}, "code must have a check"),
        ({"fading": "tdl-c", "subcarriers": 72}, "pilots must fill whole OFDM symbols"),
    ],
)
def test_a_sweep_that_cannot_work_is_refused_at_once(settings, words):
    with pytest.raises(ValueError, match=words):
        sweep(0, max_steps=1, **settings)
