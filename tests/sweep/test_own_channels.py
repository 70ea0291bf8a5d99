"""Sweeps over users' channels, replayed gains and TDL fading."""

import shutil
import tracemalloc

import numpy as np
import pytest
from scipy import integrate, stats

import smscma
from commands import EXAMPLES
from smscma.sweep import load_results, simulate

BPSK = smscma.System(smscma.Codebook(np.array([[[1, -1]]])), 1, 1)
FIXED = {"min_errors": 0, "max_symbols": 200_000, "workers": 1}


class Half:
    """Every gain is ½."""

    def __init__(self, system):
        pass

    def gains(self, rng, n):
        return np.full((n, 1, 1, 1), 0.5)


def bpsk_ber(power):
    return stats.norm.sf(np.sqrt(2 * power))


def only(results):
    (point,) = results
    return point


@pytest.fixture
def nakagami(tmp_path):
    return f"{shutil.copy(EXAMPLES / 'nakagami.py', tmp_path)}:Nakagami:m=2"


def test_nakagami_fading_has_its_error_rate_on_any_number_of_workers(nakagami):
    expected, _ = integrate.quad(lambda p: bpsk_ber(10**0.5 * p) * 4 * p * np.exp(-2 * p), 0, 50)
    one = only(simulate(BPSK, "ml", 5, channel=nakagami, **FIXED))
    two = only(simulate(BPSK, "ml", 5, channel=nakagami, **FIXED | {"workers": 2}))
    assert one.ber == two.ber == pytest.approx(expected, rel=0.04)


def test_a_grid_does_not_keep_a_page_of_gains_for_each_combination():
    class Ones:
        def gains(self, rng, n):
            return np.ones((n, 1, 1, 128), np.complex64)  # a megabyte

    system = smscma.System(BPSK.codebook, 1, 128)
    tracemalloc.start()
    try:
        simulate(
            system, "sud", 0, channel=Ones(), vary={"seed": range(100)}, max_symbols=1, workers=1
        )
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 60e6


def test_an_object_may_fill_one_buffer_for_all_of_a_grid():
    class Thrifty:
        buffer = np.empty((1024, 1, 1, 1), np.complex64)

        def gains(self, rng, n):
            self.buffer[:] = rng.random()
            return self.buffer

    settings = {"channel": Thrifty(), "max_symbols": 1000, "workers": 1}
    grid = simulate(BPSK, "sud", 0, vary={"seed": [0, 1]}, **settings)
    alone = [only(simulate(BPSK, "sud", 0, seed=seed, **settings)) for seed in (0, 1)]
    assert [point.bit_errors for point in grid] == [point.bit_errors for point in alone]


def test_a_tdl_gain_is_rayleigh_and_its_blocks_widen_the_interval():
    tdl = only(simulate(BPSK, "ml", 0, channel="tdl-a", **FIXED))
    rayleigh = only(simulate(BPSK, "ml", 0, **FIXED))
    assert tdl.ber_low < (1 - 0.5**0.5) / 2 < tdl.ber_high
    assert tdl.ber_high - tdl.ber_low > 5 * (rayleigh.ber_high - rayleigh.ber_low)


def test_a_class_of_the_program_resumes_with_a_warning(tmp_path):
    settings = FIXED | {"channel": Half, "out": tmp_path / "ber.csv"}
    first = only(simulate(BPSK, "ml", 5, **settings))
    assert first.ber == pytest.approx(bpsk_ber(10**0.5 / 4), rel=0.02)
    with pytest.warns(UserWarning, match="Half.*other changes go unseen"):
        assert only(simulate(BPSK, "ml", 5, **settings)).bit_errors == first.bit_errors


def test_an_edited_channel_is_neither_mixed_with_saved_counts_nor_run_by_a_reader(
    nakagami, tmp_path
):
    settings = {"channel": nakagami, "out": tmp_path / "ber.csv", "workers": 1}
    simulate(BPSK, "ml", 5, **settings)
    with (tmp_path / "nakagami.py").open("a") as file:
        file.write(f"open({str(tmp_path / 'ran')!r}, 'w').close()\n")
    assert load_results(tmp_path / "ber.csv").channel == smscma.ChannelModel(nakagami)
    assert not (tmp_path / "ran").exists()
    with pytest.raises(ValueError, match="another version"):
        simulate(BPSK, "ml", 6, **settings)


def test_repeating_a_files_gains_does_not_narrow_the_interval(tmp_path):
    gains = np.random.default_rng(0).normal(size=(50, 1, 1, 2)).view(complex) / 2**0.5
    np.save(tmp_path / "h.npy", gains)
    settings = FIXED | {"channel": tmp_path / "h.npy", "out": tmp_path / "ber.csv"}
    with pytest.warns(UserWarning, match="h.npy"):
        point = only(simulate(BPSK, "ml", 0, **settings))
    each = bpsk_ber(np.abs(gains) ** 2)
    assert point.ber == pytest.approx(each.mean(), rel=0.02)
    assert point.ber_high - point.ber_low > 2 * 1.96 * each.std() / 50**0.5
    np.save(tmp_path / "h.npy", 2 * gains)
    assert only(load_results(tmp_path / "ber.csv")).ber_high == point.ber_high
    with pytest.raises(ValueError, match="another version"):
        simulate(BPSK, "ml", 0, **settings)
