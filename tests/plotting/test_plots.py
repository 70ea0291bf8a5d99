from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.special import erfc

import smscma
from links import rayleigh_bpsk_ber
from smscma.cli import main
from smscma.sweep import plot_results, save_results, simulate, snr_at

BPSK = smscma.System(smscma.Codebook([[[1, -1]]]))


@pytest.fixture(scope="module")
def results():
    return simulate(BPSK, ["sud", "mpa"], [0, 10, 80], max_symbols=2000, code_rate=0.1, workers=1)


def sweep(detectors, snr_db, **vary):
    return simulate(BPSK, detectors, snr_db, vary=vary, max_symbols=2000, workers=1)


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


def test_the_union_bound_is_refused_for_a_channel_that_has_none():
    rician = smscma.ChannelModel("rician", k_factor=3)
    results = simulate(BPSK, "sud", 0, channel=rician, max_symbols=10, workers=1)
    with pytest.raises(ValueError, match="independent Rayleigh"):
        plot_results(results, bound=True)


def test_each_channel_of_a_grid_has_its_own_bound():
    grid = sweep("sud", [0, 4, 8], fading=["awgn", "rayleigh"], downlink=[True])
    figure = plot_results(grid, bound=True)
    awgn, downlink = figure.axes[0].lines[-2:]
    snrs = 10 ** (awgn.get_xdata() / 10)
    assert legend(figure)[-2] == "awgn: union bound on ML"
    assert awgn.get_ydata() == pytest.approx(erfc(np.sqrt(snrs)) / 2, rel=0.02)
    assert downlink.get_ydata() == pytest.approx([rayleigh_bpsk_ber(s, 1) for s in snrs], rel=0.01)


def test_the_bound_follows_a_setting():
    grid = sweep(["sud", "mpa"], 0, rx=[1, 2, 4])
    figure = plot_results(grid, bound=True)
    assert legend(figure) == ["sud", "mpa:5", "union bound on ML"]
    expected = [rayleigh_bpsk_ber(1, rx) for rx in (1, 2, 4)]
    assert figure.axes[0].lines[-1].get_ydata() == pytest.approx(expected, rel=1e-3)


def test_at_one_snr_x_is_what_varies():
    grid = sweep("sud", 0, fading=["rayleigh", "awgn"], rx=[2, 1])
    figure = plot_results(grid)
    assert legend(figure) == ["rayleigh", "awgn"]
    points = sorted(grid.curve("sud", fading="awgn"), key=lambda p: p.system.rx_antennas)
    expected = [[1, points[0].ber], [2, points[1].ber]]
    assert figure.axes[0].lines[2].get_xydata().tolist() == expected


def test_x_may_be_names_and_then_each_snr_is_a_curve():
    grid = sweep("sud", [0, 3], fading=["rayleigh", "awgn"])
    figure = plot_results(grid, x="channel")
    assert [tick.get_text() for tick in figure.axes[0].get_xticklabels()] == ["rayleigh", "awgn"]
    assert legend(figure) == ["SNR = 0 dB", "SNR = 3 dB"]
    assert list(figure.axes[0].lines[0].get_ydata()) == [p.ber for p in grid if p.snr_db == 0]
    with pytest.raises(ValueError, match="one of snr_db, ebn0_db, fading, got 'rx'"):
        plot_results(grid, x="rx")


def test_a_detector_without_the_varied_option_is_a_level_line():
    grid = sweep(["mpa:{k}", "sud"], 0, k=[1, 2, 3])
    figure = plot_results(grid)
    (sud,) = grid.curve("sud")
    assert legend(figure) == ["mpa:{k}", "sud"]
    assert figure.axes[0].lines[2].get_xydata().tolist() == [[1, sud.ber], [3, sud.ber]]
    assert legend(plot_results(grid, x="snr")) == ["mpa:1", "mpa:2", "mpa:3", "sud"]


def test_a_legend_leaves_out_what_all_curves_share():
    grid = sweep("sud", [0, 1], rx=[1, 2], fading=["rayleigh"])
    assert legend(plot_results(grid)) == ["rx = 1", "rx = 2"]
    plain = sweep("sud", [0, 1])
    assert legend(plot_results([plain, plain], labels=["a", "b"])) == ["a", "b"]


def test_a_coded_sweep_is_drawn_as_fer_with_its_intervals():
    coded = simulate(BPSK, "mpa", [-4, -3], code="conv:20", max_symbols=5000, workers=1)
    axes = plot_results(coded, y=None).axes[0]
    first, second = coded
    assert axes.get_ylabel() == "Frame error rate"
    assert list(axes.lines[0].get_ydata()) == [first.fer, second.fer]
    bar = axes.collections[0].get_segments()[0]
    assert bar.tolist() == [[-4, first.fer_low], [-4, first.fer_high]]
    assert plot_results([coded, sweep("sud", 0)], y=None).axes[0].get_ylabel() == "Bit error rate"
    with pytest.raises(ValueError, match="without a code"):
        plot_results(coded, bound=True)


def test_the_snr_at_a_rate_lies_on_the_straight_line_in_its_logarithm(tmp_path, capsys):
    table = tmp_path / "curves.csv"
    table.write_text(
        "snr,a,b,exact,floor,good,clean\n0,.1,.1,.1,.1,1e-5,.1\n"
        "2,1e-2,.1,.1,.02,1e-6,.01\n6,1e-6,1e-5,1e-4,.01,1e-7,0\n"
    )
    a, b, exact, floor, good, clean = snr_at(table, 1e-4)
    assert [*a[1:3], *b[1:3], *exact[1:3]] == pytest.approx([4, 0, 5, 1, 6, 2])
    assert floor == ("floor", None, None, "does not reach it: 1.00e-02 at 6 dB")
    assert good == ("good", None, None, "is already below it at 0 dB")
    assert (clean.db, "no errors at 6 dB" in clean.remark) == (None, True)
    assert main(["plot", str(table), "--at", "1e-4"]) == 0
    assert capsys.readouterr().out.splitlines()[2].split() == ["b", "5.00", "+1.00"]


def test_a_point_without_errors_counts_at_its_upper_bound(results):
    *_, before, clean = results.curve("sud")
    halfway = np.sqrt(before.ber * clean.ber_high)
    found = snr_at(results, halfway)[0]
    assert (found.db, found.remark[:7]) == (pytest.approx(45), "at most")
    assert snr_at(results, clean.ber_high / 2)[0].db is None


@pytest.mark.parametrize("rate", [0, -1, 1, float("nan"), "1e-4"])
def test_a_rate_lies_between_zero_and_one(results, rate):
    with pytest.raises(ValueError, match="the rate"):
        snr_at(results, rate)


def test_the_column_style_fits_a_column_and_embeds_its_fonts(results, tmp_path):
    figure = plot_results(results, tmp_path / "a.eps", style="column")
    plot_results(results, tmp_path / "a.pdf", style="column")
    figure.draw_without_rendering()
    axes = figure.axes[0]
    assert figure.get_figwidth() == 3.5
    assert axes.bbox.count_contains(axes.get_legend().get_window_extent().corners()) == 4
    eps, pdf = (tmp_path / "a.eps").read_bytes(), (tmp_path / "a.pdf").read_bytes()
    assert eps.startswith(b"%!PS-Adobe-3.0 EPSF") and b"/FontType 42" in eps
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf


def test_a_legend_inside_hides_no_point(tmp_path):
    rows = "".join(f"curve {c},{x},{10.0**-c}\n" for c in range(5) for x in range(20))
    (tmp_path / "full.csv").write_text("scheme,snr,ber\n" + rows)
    figure = plot_results(tmp_path / "full.csv", style="column")
    figure.draw_without_rendering()
    axes = figure.axes[0]
    assert axes.get_legend().get_window_extent().y1 < axes.transData.transform((0, 1e-4))[1]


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
    assert legend(plot_results(tmp_path / "theirs.csv")) == ["nr = 1", "nr = 2"]
    with pytest.raises(ValueError, match=r"line 3: EPA is there twice.*--by"):
        plot_results(tmp_path / "theirs.csv", by="detector")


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
    with pytest.raises(ValueError, match=r"ber_user_1: it has symbols, .* ber_user_0$"):
        plot_results(results, y="ber_user_1")


def test_a_rising_curve_is_not_said_to_miss_a_rate():
    rising = simulate(BPSK, "mpa", [-10, 10], gmi=True, max_symbols=200, workers=1)
    with pytest.raises(ValueError, match="needs an error rate"):
        snr_at(rising, 0.5, y="gmi")
