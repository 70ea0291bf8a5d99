"""What commit 7cf561e stored opens, resumes and runs. Never write stored-7cf561e/ again."""

import json
import pickle
import shutil
import warnings
from importlib.util import find_spec

import numpy as np
import pytest

import smscma
from commands import read_csv, run
from flowgraphs import grcc
from release import cases_7cf561e as cases
from release.cases import SYSTEM, burst
from release.cases_7cf561e import STORED
from smscma.sweep import load_results, plot_results, save_results

with np.load(STORED / "numbers.npz") as archive:
    RELEASED = dict(archive)
HASHES = json.loads((STORED / "codewords.json").read_text())
CODEBOOKS = [name.removeprefix("codebook ") for name in RELEASED if name.startswith("codebook ")]
NEAR_TIES = 6  # bits: another SIMD target may round one decision the other way

each_sweep = pytest.mark.parametrize("name", cases.SWEEPS)


@pytest.fixture
def stored(tmp_path, monkeypatch):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about reused rows, repeated gains and TDL's slots
        yield tmp_path


@pytest.mark.parametrize("name", [name for name in cases.SWEEPS if name.endswith(".csv")])
def test_a_sweep_opens_whole(stored, name):
    save_results(load_results(name), "again.csv")
    for old, new in zip(read_csv(name), read_csv("again.csv"), strict=True):
        for column, cell in old.items():
            if cell != new[column] and column != "format_version":
                assert float(new[column]) == pytest.approx(float(cell), rel=1e-6), column


def test_a_coded_grid_is_drawn_with_a_curve_for_each_setting_and_detector(stored):
    assert len(plot_results("coded-grid.csv").axes[0].get_legend().get_texts()) >= 2 * 2 * 2


@each_sweep
def test_a_finished_sweep_is_not_run_again(stored, name):
    times = sorted(point.seconds_per_symbol for point in load_results(name))
    again = sorted(point.seconds_per_symbol for point in cases.sweep(name, out=name))
    assert again == pytest.approx(times)


@each_sweep
def test_a_sweep_goes_on_in_its_own_rows(stored, name):
    before = list(load_results(name))
    cases.sweep(name, out=name, max_symbols=2 * cases.SYMBOLS)
    for old, new in zip(before, load_results(name), strict=True):
        assert new.detector == old.detector
        assert new.symbols > old.symbols
        assert new.bit_errors >= old.bit_errors


@each_sweep
def test_a_sweep_replays_and_its_coded_and_ep_counts_are_no_worse(stored, name):
    """The margins let another decoder or another EP lose a few marginal frames and win others."""
    pairs = list(zip(load_results(name), cases.sweep(name), strict=True))
    for old, new in pairs:
        assert (new.detector, new.symbols, new.bits) == (old.detector, old.symbols, old.bits)
        if name.startswith("coded"):
            assert new.frame_errors <= 1.1 * old.frame_errors + 3
        elif old.detector.startswith(("ep", "kbest")):  # K-best starts from EP
            assert new.bit_errors <= 1.05 * old.bit_errors + NEAR_TIES
        else:
            assert new.bit_errors == pytest.approx(old.bit_errors, abs=NEAR_TIES)


@pytest.mark.parametrize("name", CODEBOOKS)
def test_named_codebooks(name):
    array = smscma.Codebook.named(name).array
    np.testing.assert_allclose(array, RELEASED[f"codebook {name}"], atol=1e-14)


@pytest.mark.parametrize("spelling", cases.CODES)
def test_codewords_of_new_and_of_pickled_codes(stored, spelling):
    code = smscma.make_code(spelling)
    pickled = pickle.loads((STORED / "codes.pickle").read_bytes())[spelling]
    assert cases.codeword_hash(code) == cases.codeword_hash(pickled) == HASHES[spelling]
    assert (pickled, pickled.spelling) == (code, code.spelling)
    if "rv" not in spelling:
        bits = cases.data_bits(code.info_bits)[None]
        np.testing.assert_array_equal(pickled.decode(8.0 * code.encode(bits) - 4), bits)


def test_a_pickled_system_and_codebook_open():
    system, codebook = pickle.loads((STORED / "system.pickle").read_bytes())
    assert codebook == system.codebook == SYSTEM.codebook
    messages = np.arange(6)[None] % 4
    np.testing.assert_array_equal(system.transmit(messages), SYSTEM.transmit(messages))


def assert_released(values, name):
    """Compares to within single precision's rounding."""
    np.testing.assert_allclose(values, RELEASED[name], rtol=0, atol=2e-5)


@pytest.mark.parametrize("name", cases.TDL)
def test_tdl_gains_and_noise(name):
    assert_released(cases.tdl(name), name)


@pytest.mark.parametrize("name", cases.AIRS)
def test_multipaths_streams(name):
    assert_released(cases.streams(name), name)


def test_a_coded_bursts_samples_in_format_2():
    assert_released(burst(cases.coded_link()), "burst")


def test_a_beacon_is_sent_heard_and_answered_as_it_was():
    link = cases.coded_link()
    assert_released(link.beacon(0xC0FFEE), "beacon")
    terminal = link.terminal(2)
    terminal.send(b"third", 3)
    (reply,) = terminal.answer(np.pad(RELEASED["beacon"], (100, 2000)))
    assert (terminal.beacon.sequence, reply.start) == (0xC0FFEE, 100 + 16 * 128)
    np.testing.assert_allclose(reply.samples[:, ::10], RELEASED["reply"], atol=1e-3)


@pytest.mark.parametrize(
    ("recording", "file"), [("coded", "hello.txt"), ("notice", "noticed.txt")], ids=str
)
def test_a_recording_gives_its_file(stored, recording, file):
    """One is coded and in format 2. The other's file is named only by its notice."""
    pytest.importorskip("sigmf")
    done = run("receive", f"{recording}.sigmf-meta", "--out", "received")
    assert done.returncode == 0, done.stderr
    assert (stored / "received" / file).read_text() == "hello, released world\n"


def test_the_other_flowgraphs_compile(tmp_path):
    """test_files.py runs coded.grc and burst_loopback.grc."""
    pytest.importorskip("gnuradio.qtgui")
    names = ["burst_files", "burst_replay", "curve", "live"]
    names += ["usrp_base_station", "usrp_terminal"] if find_spec("gnuradio.uhd") else []
    grcc("-o", tmp_path, *(STORED / f"{name}.grc" for name in names))
    assert {path.stem for path in tmp_path.glob("*.py")} >= set(names)
