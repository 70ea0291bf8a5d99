"""The link's examples compile with grcc, and run."""

import importlib.util
import re

import pytest

from block_rig import observe, random_bits, smscma
from commands import EXAMPLES
from flowgraphs import edit_grc, grcc, python, run_headless, run_qt

pytest.importorskip("gnuradio.grc")
needs_qt = pytest.mark.skipif(
    not importlib.util.find_spec("gnuradio.qtgui"), reason="GNU Radio has no Qt blocks here"
)


@pytest.fixture(scope="module")
def qt_programs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    curve = edit_grc(EXAMPLES / "curve.grc", folder / "curve.grc", plot={"max_bits": "1e5"})
    grcc("-o", folder, EXAMPLES / "live.grc", EXAMPLES / "coded.grc", curve)
    return folder


def library_bers(snr_db, symbols=20_000):
    system = smscma.System(smscma.Codebook.qam(2), 4, 4)
    bits = random_bits(symbols, system)
    observation = observe(bits, snr_db, system, seed=2)
    detectors = [smscma.make_detector(system, name) for name in ("sud", "msud", "fcsd", "mpa")]
    return [(system.to_bits(each.detect(*observation)) != bits).mean() for each in detectors]


def test_comparison_prints_the_librarys_ber_for_each_detector(tmp_path):
    grcc("-o", tmp_path, EXAMPLES / "compare.grc")
    output = run_headless(tmp_path / "compare.py", "--snr-db", "3", "--max-errors", "10000")
    names, bers = zip(*re.findall(r"^(\S+) +BER (\S+)", output, re.MULTILINE), strict=True)
    assert names == ("sud", "msud:4", "fcsd:35,70,50", "mpa:5")
    assert list(map(float, bers)) == pytest.approx(library_bers(3), rel=0.07)


def test_demo_prints_a_table_and_saves_a_plot(tmp_path):
    output = python(EXAMPLES / "compare_snrs.py", "--snr", "0,2", "--out", tmp_path / "a/b.png")
    rows = re.findall(r"^(\d) +(\S+) +(\S+) +(\S+) +(\S+)$", output.stdout, re.MULTILINE)
    assert [row[0] for row in rows] == ["0", "2"]
    assert list(map(float, rows[1][1:])) == pytest.approx(library_bers(2), rel=0.15)
    assert (tmp_path / "a/b.png").read_bytes().startswith(b"\x89PNG")


def test_coding_gain_example_ranks_soft_before_hard_before_uncoded():
    output = python(EXAMPLES / "coding_gain.py", "--snr", "1", "--max-bits", "3e5").stdout
    uncoded, hard, _, soft, _ = map(float, re.findall(r"\d\.\d+e[-+]\d+", output))
    assert uncoded > hard > 10 * soft


@needs_qt
def test_live_example_follows_its_slider_and_its_chooser(qt_programs):
    script = """
        def shown(text):
            return any(text in label.text() for label in tb.findChildren(Qt.QLabel))

        tb.set_snr_db(-5)
        spin(lambda: tb.probe.ber() > 0.2)
        next(b for b in tb.findChildren(Qt.QRadioButton) if b.text() == "ML").click()
        tb.set_snr_db(40)
        spin(lambda: shown("BER &lt; ") and shown(">0 errors in "))
        assert tb.detector.algorithm() == "ml"
        assert tb.constellation.nitems_read(0) > 0
        tb.resize(1400, 1000)
        spin(lambda: tb._probe_win.height() > 800, 5)
    """
    run_qt(qt_programs / "live.py", script)


@needs_qt
def test_curve_example_fills_in_every_point(qt_programs):
    script = """
        spin(lambda: len(tb.plot.counts()[0]) == 13, 60)
        tb.wait()
        snrs, errors, bits = tb.plot.counts()
        axes = tb._plot_win.figure.axes[0]
        spin(lambda: list(axes.lines[0].get_ydata()) == list(errors[:, 0] / bits))
        assert snrs.tolist() == list(range(13))
        assert errors[4, 0] > errors[4, 1] > errors[4, 3] > 0
        # Timing decides which symbols get 12 dB, where MPA's BER is near 1e-6 and not 0.
        assert errors[12, 3] / bits[12] < 2e-4 < errors[6, 3] / bits[6]
    """
    run_qt(qt_programs / "curve.py", script)


@needs_qt
def test_coded_example_loses_fewer_frames_as_the_rounds_rise_and_follows_its_chooser(qt_programs):
    script = """
        def settles(low, high):
            spin(lambda: tb.frames.frames() >= 600 and low < tb.frames.fer() <= high)

        settles(0.9, 1)
        tb.set_rounds(3)
        settles(0.3, 0.7)
        (chooser,) = tb.findChildren(Qt.QComboBox)
        chooser.setCurrentText("Convolutional")
        settles(0, 0.1)
        spin(lambda: any("FER" in label.text() for label in tb.findChildren(Qt.QLabel)))
        tb.resize(1400, 1000)
        spin(lambda: tb._frames_win.height() > 800, 5)
    """
    run_qt(qt_programs / "coded.py", script)
