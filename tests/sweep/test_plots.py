from xml.etree import ElementTree

import numpy as np
import pytest

import smscma
from links import rayleigh_bpsk_ber
from smscma.sweep import plot_results, save_results, simulate

BPSK = smscma.System(smscma.Codebook([[[1, -1]]]))


@pytest.fixture(scope="module")
def results():
    return simulate(BPSK, ["sud", "mpa"], [0, 10, 80], max_symbols=2000, code_rate=0.1, workers=1)


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def test_the_curves_and_intervals_are_the_results(results):
    figure = plot_results(results)
    axes, (first, second, clean) = figure.axes[0], results.curve("sud")
    assert axes.get_yscale() == "log"
    assert legend(figure) == ["sud", "mpa:5", "no errors: upper bound"]
    np.testing.assert_equal(axes.lines[0].get_ydata(), [first.ber, second.ber, np.nan])
    assert axes.lines[1].get_xydata().tolist() == [[80, clean.ber_high]]
    bar = axes.collections[0].get_segments()[0]
    assert bar.tolist() == [[0, first.ber_low], [0, first.ber_high]]


def test_the_union_bound_of_bpsk_is_its_ber_on_the_ebn0_axis_too(results):
    x, bound = plot_results(results, x="ebn0_db", bound=True).axes[0].lines[-1].get_data()
    assert (x[0], x[-1]) == pytest.approx((10, 90), abs=1e-12)
    assert bound == pytest.approx(
        [rayleigh_bpsk_ber(snr, 1) for snr in 10 ** (x / 10 - 1)], rel=0.01, abs=0
    )


def test_the_bound_reports_each_of_its_few_values():
    calls = []
    results = simulate(BPSK, "sud", range(9), max_symbols=10, workers=1)
    plot_results(results, bound=True, progress=lambda *call: calls.append(call))
    assert calls == [(i / 5, f"union bound on ML at {2 * i} dB") for i in range(5)]


def test_the_union_bound_is_refused_for_another_channel():
    awgn = simulate(BPSK, "sud", 0, channel=smscma.ChannelModel("awgn"), workers=1)
    with pytest.raises(ValueError, match="only for independent Rayleigh"):
        plot_results(awgn, bound=True)


@pytest.mark.parametrize(("name", "magic"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_the_extension_picks_the_format(results, tmp_path, name, magic):
    plot_results(results, tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(magic)


def test_labels_are_shown_as_typed(results, tmp_path):
    labels, title = [r"$\bad{$ <b>&", "_hidden"], r"costs $5 or $\frac 6"
    plot_results([results, results], tmp_path / "a.svg", labels=labels, title=title)
    texts = {text.strip() for text in ElementTree.parse(tmp_path / "a.svg").getroot().itertext()}
    assert {title, f"{labels[0]}: sud", f"{labels[1]}: sud"} <= texts


def test_figures_typed_in_from_elsewhere_join_our_files(results, tmp_path):
    save_results(results, tmp_path / "ours.mat")
    (tmp_path / "theirs.csv").write_text("Detector;SNR dB;BER\nEPA;2,5;1,5e-2\nEPA;0;10%\n")
    figure = plot_results([tmp_path / "theirs.csv", tmp_path / "ours.mat"])
    assert legend(figure)[:2] == ["theirs: EPA", "ours: sud"]
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[0, 0.1], [2.5, 0.015]]


@pytest.mark.parametrize("last", ["Total,2,0.3", "Grand total:,,0.3", "AVERAGE,1,0.15", "```"])
def test_a_spreadsheets_total_is_no_curve(tmp_path, last):
    (tmp_path / "theirs.csv").write_text(f"detector,snr_db,ber\nEPA,0,0.2\nEPA,2,0.1\n{last}\n")
    assert legend(plot_results(tmp_path / "theirs.csv")) == ["EPA"]


def test_two_curves_under_one_name_are_not_joined(tmp_path):
    (tmp_path / "theirs.csv").write_text("detector,snr_db,ber,nr\nEPA,0,0.2,1\nEPA,0,0.1,2\n")
    with pytest.raises(ValueError, match="line 3: EPA is there twice"):
        plot_results(tmp_path / "theirs.csv")


def test_any_column_of_a_typed_table_can_be_drawn(tmp_path):
    (tmp_path / "theirs.csv").write_text("detector,snr_db,nodes\nSD,0,5000\nSD,2,700\n")
    line = plot_results(tmp_path / "theirs.csv", y="nodes").axes[0].lines[0]
    assert line.get_xydata().tolist() == [[0, 5000], [2, 700]]


def test_points_are_not_taken_for_results(results, tmp_path):
    for call in plot_results, save_results:
        with pytest.raises(ValueError, match="what simulate returns"):
            call(results.curve("sud"), tmp_path / "a.png")


def test_a_missing_column_is_named(results):
    with pytest.raises(ValueError, match="gmi: run the sweep with --gmi"):
        plot_results(results, y="gmi")
