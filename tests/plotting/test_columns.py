"""Which columns of someone's table are curves, and saying so outright."""

import numpy as np
import pytest
from scipy.io import savemat

from smscma.cli import main
from smscma.sweep import plot_results, snr_at
from smscma.sweep.front.figures import chart_of

# Old Matplotlib draws deprecation warnings from its own dependencies.
pytestmark = pytest.mark.filterwarnings("error", "ignore::DeprecationWarning")

SETTINGS = "channel,gains,snr_db,ber,frames\n" + "".join(
    f"{channel},{gains},{snr},{0.1 / (1 + snr) / scale},{100 * scale + snr}\n"
    for scale, (channel, gains) in enumerate(
        [("flat", "known"), ("flat", "estimated"), ("tdl", "known"), ("tdl", "estimated")], 1
    )
    for snr in (0, 9)
)


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return tmp_path / "t.csv"

    return write


def curves(path, **options):
    axes = plot_results(path, **options).axes[0]
    lines = (line for line in axes.lines if not line.get_label().startswith("_"))
    return {line.get_label(): list(line.get_ydata()) for line in lines}


@pytest.mark.parametrize("first", ["ber_measured", "measured"])
@pytest.mark.parametrize(
    "spread",
    [
        *("ber_ci95_halfwidth", "BER std dev", "berStdDev", "BER margin", "BER 95% interval"),
        *("BER half-width", "BER ±", "BER +/-", "std_ber", "BER (standard error)", "ber_sem"),
        *("measured_std", "Margin of error", "CI95", "uncertainty", "std dev"),
    ],
)
def test_a_spread_is_no_curve(table, first, spread):
    path = table(f"snr_db,{first},{spread}\n0,0.11,0.002\n4,0.021,0.0009\n")
    assert [*chart_of(path).accounts()] == [f"{path}: drew {first}; passed over {spread}"]


@pytest.mark.parametrize("name", ["SD", "sigma=0.5", "delay spread 30ns", "standard", "CIM"])
def test_a_curve_may_have_a_name_near_a_spreads(table, name):
    assert curves(table(f"snr,BER MPA,BER {name}\n0,0.1,0.2\n")) == {"MPA": [0.1], name: [0.2]}


@pytest.mark.parametrize("flags", [[0, 0, 0], [0, 1, 1], [True, False, True]])
def test_flags_are_no_curve(tmp_path, table, flags, capsys):
    ber = [0.1, 0.02, 0.001]
    savemat(tmp_path / "f.mat", {"snr_db": [0, 4, 8], "BER": ber, "BER_is_estimate": flags})
    assert main(["plot", str(tmp_path / "f.mat")]) == 0
    assert capsys.readouterr().err.endswith("drew BER; passed over BER_is_estimate\n")
    rows = "".join(f"{snr},{ber[snr]},{flags[snr]}\n" for snr in range(3))
    assert curves(table(f"snr,BER,BER_is_estimate\n{rows}")) == {"t": ber}


def test_a_column_that_may_be_a_curve_is_not_dropped_in_silence(table):
    path = table("snr,ber_mpa,ber_sd\n0,0.1,0.2\n")
    with pytest.warns(UserWarning, match="ber_sd is passed over"):
        assert curves(path) == {"mpa": [0.1]}
    assert curves(path, columns=["BER_SD", "ber_mpa"]) == {"sd": [0.2], "mpa": [0.1]}


def test_columns_are_drawn_whatever_their_headings_say(table):
    path = table("snr,BER,ber_low,ber_high,FER,mine,nodes\n0,0.1,0.05,0.15,0.5,0.3,700\n")
    assert curves(path, columns=["BER", "FER"]) == {"ber": [0.1], "fer": [0.5]}
    assert curves(path, columns="mine") == {"mine": [0.3]}
    assert curves(path, columns="nodes") == {"t": [700]}
    assert plot_results(path, columns="FER").axes[0].get_ylabel() == "Frame error rate"
    bars = plot_results(path, columns="BER").axes[0].collections[0]
    assert bars.get_segments()[0].tolist() == [[0, 0.05], [0, 0.15]]


@pytest.mark.parametrize("option", ["columns", "by"])
def test_a_column_that_no_file_has_is_refused(table, option):
    with pytest.raises(ValueError, match=r"no column nr: there are .*ber"):
        plot_results(table(SETTINGS), **{option: ["nr"]})


def test_as_many_columns_name_a_curve_as_tell_its_rows_apart(table, capsys):
    path = table(SETTINGS)
    found = curves(path)
    assert [*found] == ["flat, known", "flat, estimated", "tdl, known", "tdl, estimated"]
    assert found["tdl, estimated"] == [0.025, 0.0025]
    assert main(["plot", str(path), "--by", "gains", "channel", "--at", "0.02"]) == 0
    out, err = capsys.readouterr()
    assert "named the curves by gains, channel; passed over frames" in err
    assert out.splitlines()[2].startswith("estimated, flat")


@pytest.mark.parametrize("heading", ["gains", "Detector", "source"])
def test_a_tables_columns_pick_colour_and_dash(table, heading):
    axes = plot_results(table(SETTINGS.replace("gains", heading)), dash=heading).axes[0]
    lines = axes.get_legend().get_lines()
    assert [line.get_linestyle() for line in lines] == ["-", "--", "-", "--"]
    assert lines[0].get_color() == lines[1].get_color() != lines[2].get_color()
    assert len({text.get_text() for text in axes.get_legend().get_texts()}) == 4


def test_by_keeps_a_setting_from_being_taken_for_a_rate(table):
    path = table("load,snr,mpa\n0.5,0,0.1\n0.5,2,0.001\n0.75,0,0.2\n0.75,2,0.1\n")
    half, _ = snr_at(path, 0.01, by="load")
    assert (half.curve, half.db) == ("load = 0.5", pytest.approx(1))


@pytest.mark.parametrize(("name", "last"), [("theory", 9e-9), ("q", 1e-45)])
def test_the_axis_ends_near_the_counted_curve(table, name, last):
    path = table(f"snr,ber_counted,ber_{name}\n0,0.081,0.0786\n8,2e-4,1.9e-4\n20,0,{last}\n")
    axes = plot_results(path.rename(path.with_name("theory.csv"))).axes[0]
    np.testing.assert_allclose(axes.get_ylim(), [2e-5, 0.162])
    assert axes.get_ylabel() == "Bit error rate"
