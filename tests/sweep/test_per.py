"""`smscma per`: the burst link as an experiment."""

import numpy as np
import pytest

import air
from smscma import BurstLink, Codebook, System
from smscma.burst import Multipath
from smscma.cli import main
from smscma.experiments import kind_named
from smscma.settings import settings_of
from smscma.sweep import load_results, run_experiment

SYSTEM = System(Codebook.qam(2), 2, 2)


def per(snr_db, **settings):
    usual = {"system": SYSTEM, "payload_bytes": 20, "min_errors": 0, "max_steps": 16, "workers": 1}
    return run_experiment("per", snr_db, **usual | settings)


def test_its_rate_is_that_of_a_plain_loop_in_the_tests_own_air():
    link, random, good = BurstLink(SYSTEM, 20), np.random.default_rng(1), 0
    for _ in range(150):
        sent = link.transmit(air.payloads_for(link, random))
        arrivals = random.integers(5, size=6)
        paths = [np.arange(first, 9) for first in arrivals]
        good += len(link.receive(air.through(link, sent, random, 9.5, paths, [0] * 6)))
    (point,) = per(9.5, max_steps=150)
    assert point.packets == 900
    assert point.per == pytest.approx(1 - good / 900, abs=0.06)  # 0.5 dB moves it by 0.1


def test_missed_packets_are_counted_apart_from_crc_failures():
    drowned, weak, clear = per([-30, 3, 40])
    assert (drowned.packet_errors, drowned.missed, drowned.crc_failures) == (96, 96, 0)
    assert weak.missed == 0 and weak.crc_failures == weak.packet_errors > 90
    assert clear.packet_errors == 0
    (point,) = per(30, power_offsets_db=[0, 0, -90, 0, 0, 0])
    assert (point.packet_errors, point.missed) == (16, 16)


def test_intervals_cover_although_a_bursts_packets_fail_together():
    points = per(30, payload_bytes=0, user_offset=0.2, vary={"seed": range(40)})
    mean = np.mean([point.per for point in points])
    assert 0.2 < mean < 0.8
    # Intervals that took the packets for independent would cover about 24 times.
    assert sum(point.per_low <= mean <= point.per_high for point in points) >= 35
    assert np.mean([point.per_high - point.per_low for point in points]) < 0.5


def test_a_delay_that_all_users_share_costs_nothing():
    (point,) = per(30, user_delays=[500] * 6)
    assert point.packet_errors == 0


def test_every_setting_of_link_and_air_is_one_of_its_own():
    declared = {each.name for holder in (BurstLink, Multipath) for each in settings_of(holder)}
    assert declared - set(kind_named("per").settings()) == {"snr_db"}


@pytest.mark.parametrize(
    ("code", "size", "expected"),
    [
        ("nr:1/2", 200, (1680, 3360)),
        ("nr:0.75:iterations=5", 1500, (6040, 8053)),
        ("tb:2/3", 0, (80, 120)),
        ("polar:1/3", 200, (336, 1008)),
        ("conv:1/2", 20, (240, 492)),
    ],
)
def test_a_code_is_fitted_to_the_frame_by_its_rate(code, size, expected):
    link = BurstLink(SYSTEM, size, code=code)
    assert (link.code.info_bits, link.code.coded_bits) == expected
    assert link.decode(3, link.encode(3, bytes(size), 9)) == (bytes(size), 9)


@pytest.mark.parametrize("code", ["nr:3/2", "conv:1/3", "nr:0/1"])
def test_a_rate_that_cannot_be_is_refused(code):
    with pytest.raises(ValueError, match="the rate in"):
        BurstLink(SYSTEM, code=code)


def test_a_grid_is_stored_resumed_and_drawn_and_workers_change_nothing(tmp_path, capsys):
    out, plot = tmp_path / "per.csv", tmp_path / "per.png"
    words = "per --codebook qam2 --tx 2 --rx 2 --snr 3 --code nr:1/2 --min-errors 0 --workers 1"
    words += f" --vary payload_bytes 10 20 --vary phase_noise_deg 0 40 --out {out}"
    assert main([*words.split(), "--max-steps", "4"]) == 0
    assert main([*words.split(), "--max-steps", "8", "--plot", str(plot)]) == 0
    assert "crc failures" in capsys.readouterr().out and plot.stat().st_size
    vary = {"payload_bytes": [10, 20], "phase_noise_deg": [0, 40]}
    whole = run_experiment(
        "per", 3, system=SYSTEM, code="nr:1/2", vary=vary, min_errors=0, max_steps=8, workers=2
    )
    stored = load_results(out)
    assert [(p.code, p.info_bits) for p in stored] == [("nr:1/2", k) for k in (160, 160, 240, 240)]
    assert [p.packet_errors for p in stored] == [p.packet_errors for p in whole]
    *_, clean, flawed = whole
    assert clean.packet_errors < flawed.packet_errors
