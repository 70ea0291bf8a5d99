"""Files that commit 8503351 wrote open, replay, resume and run. Never write stored/ again."""

import pickle
import shutil
import warnings

import numpy as np
import pytest

import smscma
from commands import read_csv, run
from flowgraphs import compile_grc, run_headless, run_qt
from release import cases_7cf561e
from release.cases import RGSM, STORED, SYSTEM, Zeros
from smscma.sweep import load_results, plot_results, save_results, simulate

CHANNEL = smscma.ChannelModel("rician", 2, 3, True, 0.2, 0.1, [3, 0, 0, -3, 0, 1], 0.01)
SWEEP = {"ebn0_db": [2, 6], "code_rate": 0.5, "channel": CHANNEL, "gmi": True, "seed": 7}
EXACTLY = {"min_errors": 0, "workers": 1}
NEAR_TIES = 6  # bits: another SIMD target may round one decision the other way

each_sweep = pytest.mark.parametrize("name", ["sweep.csv", "sweep.mat"])


@pytest.fixture
def stored(tmp_path, monkeypatch):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@each_sweep
def test_a_sweep_opens_whole(stored, name):
    results = load_results(name)
    assert (results.channel, results.seed, results.label) == (CHANNEL, 7, "=first")
    np.testing.assert_allclose(results.system.spatial, RGSM.spatial)
    save_results(results, "again.csv")
    for old, new in zip(read_csv("sweep.csv"), read_csv("again.csv"), strict=True):
        for column, cell in old.items():
            if cell != new[column] and column != "format_version":
                assert float(new[column]) == pytest.approx(float(cell), rel=1e-6), column
    assert len(plot_results(name).axes[0].get_legend().get_texts()) == 2


def test_a_stored_point_replays():
    old = load_results(STORED / "sweep.csv")
    for point in old:
        settings = {"channel": old.channel, "seed": old.seed, "max_symbols": point.symbols}
        (again,) = simulate(old.system, point.detector, point.snr_db, **settings, **EXACTLY)
        assert again.bit_errors == pytest.approx(point.bit_errors, abs=NEAR_TIES)


@each_sweep
def test_a_sweep_goes_on_to_the_releases_counts(stored, name):
    simulate(RGSM, ["sud", "mpa:3"], max_symbols=3000, out=name, **SWEEP, **EXACTLY)
    counts = [point.bit_errors for point in load_results(name)]
    assert counts == pytest.approx([19118, 15070, 9521, 3956], abs=NEAR_TIES)


@pytest.mark.parametrize("detector", ["nearest.py:Sign", Zeros()], ids=["file", "object"])
def test_rows_of_users_own_detectors_are_taken_as_they_are(stored, detector):
    before = {point.detector: point for point in load_results("own.csv")}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        (point,) = simulate(SYSTEM, detector, 4, max_symbols=1000, out="own.csv", **EXACTLY)
    assert point.seconds_per_symbol == pytest.approx(before[point.detector].seconds_per_symbol)


@pytest.mark.parametrize("ending", [".mat", "-7.3.mat", ".npy", ".npz", ".cb", ".csv"])
def test_a_codebook_opens(ending):
    if "7.3" in ending:
        pytest.importorskip("h5py")
    with np.load(STORED / "numbers.npz") as numbers:
        assert smscma.Codebook.load(STORED / f"codebook{ending}") == smscma.Codebook(numbers["4x6"])


def test_a_pickled_system_opens():
    system = pickle.loads((STORED / "system.pickle").read_bytes())
    messages = np.arange(6)[None]
    assert system.h_shape == RGSM.h_shape
    np.testing.assert_allclose(system.transmit(messages), RGSM.transmit(messages), atol=1e-7)


def test_a_recording_gives_its_file(stored):
    pytest.importorskip("sigmf")
    done = run("receive", "recording.sigmf-meta", "--out", "received")
    assert done.returncode == 0, done.stderr
    assert (stored / "received/hello.txt").read_text() == "hello, released world\n"


def test_the_comparison_flowgraph_runs(tmp_path):
    pytest.importorskip("gnuradio.grc")
    lines = run_headless(compile_grc(STORED / "compare.grc", tmp_path)).splitlines()
    rates = {line.split()[0]: float(line.split()[2]) for line in lines if " BER " in line}
    assert rates["mpa:5"] == pytest.approx(2.2e-3, rel=0.25)
    assert rates["sud"] > rates["msud:4"] > rates["mpa:5"]


FEW_ERRORS = "spin(lambda: tb.frames.frames() >= 60, 90); assert tb.frames.fer() < 0.3"
# That example starts with one round, which loses nearly every frame.
MORE_ROUNDS = (
    "tb.set_rounds(8); spin(lambda: tb.frames.frames() > 60 and tb.frames.fer() < 0.3, 90)"
)
PACKETS = "spin(lambda: min(tb.tally.packets()) >= 2, 90)"


@pytest.mark.parametrize(
    ("grc", "script"),
    [
        (STORED / "coded.grc", FEW_ERRORS),
        (STORED / "burst_loopback.grc", PACKETS),
        (cases_7cf561e.STORED / "coded.grc", MORE_ROUNDS),
        (cases_7cf561e.STORED / "burst_loopback.grc", PACKETS),
    ],
    ids=["coded", "burst_loopback", "coded-7cf561e", "burst_loopback-7cf561e"],
)
def test_a_flowgraph_with_a_window_runs(grc, script, tmp_path):
    pytest.importorskip("gnuradio.qtgui")
    run_qt(compile_grc(grc, tmp_path), script)
