import numpy as np
import pytest
from scipy.io import savemat

from smscma.sweep.front.figures import chart_of

# Old Matplotlib draws deprecation warnings from its own dependencies.
pytestmark = pytest.mark.filterwarnings("error", "ignore::DeprecationWarning")

A, B = [(0, 0.15), (4, 0.06)], [(0, 0.2), (4, 0.001)]
TRACE = """[metadata]
title=Made-up curve A

[trace]
#  Signal Noise Ratio (SNR) || Bit Error Rate (BER) and Frame Error Rate (FER)
#  Es/N0 |  Eb/N0 ||  FRA |  BE |  FE |  BER |  FER ||  ET/RT
#   (dB) |   (dB) ||      |     |     |      |      || (hhmmss)
    4.77 |   0.00 ||    100 |   1500 | 100 | 1.50e-01 | 1.00e+00 || 00h00'00
    8.77 |   4.00 ||    110 |    660 | 100 | 6.00e-02 | 9.09e-01 || 00h00'00  x
# End of the simulation.
"""


def read(folder, contents, x=None, y=None):
    path = folder / "t.dat"
    if isinstance(contents, dict):
        savemat(path, contents, appendmat=False, do_compression=True)
    else:
        path.write_text(contents, encoding="utf-8")
    chart = chart_of(path, x, y, ())
    points = [list(zip(curve.xs, curve.values(), strict=True)) for curve in chart.curves]
    return chart.x, chart.y, dict(zip(chart.names, points, strict=True))


@pytest.mark.parametrize(
    ("heading", "axis"),
    [
        *((h, "snr_db") for h in ("SNR (dB)", "snr", "SNRdB", "SNR [dB]", "Es/N0", "snr_range")),
        *((h, "ebn0_db") for h in ("EbN0_dB", "Eb/N0 (dB)", "EbNo", "$E_b/N_0$", "Eb/N₀ in dB")),
    ],
)
def test_an_snr_is_known_by_any_usual_heading(tmp_path, heading, axis):
    assert read(tmp_path, f"{heading},BER\n4 dB,0.06\n0,0.15") == (axis, "ber", {"t": A})


@pytest.mark.parametrize("heading", ["FER", "BLER", "BLER (FER)", "PER", "Block error rate"])
def test_a_table_of_frame_errors_is_drawn_as_fer(tmp_path, heading):
    text = f"snr,number,{heading}\n0,1,0.15\n4,2,0.06"
    assert read(tmp_path, text) == ("snr_db", "fer", {"t": A})


@pytest.mark.parametrize(
    "contents",
    [
        "scheme,SNR,BER,FER\nA,0,0.15,1\nB,0,0.2,1\nA,4,0.06,1\nB,4,1e-3,1",
        "kind,SNR,BER,decoder\nA,0,0.15,x\nB,0,0.2,x\nA,4,0.06,x\nB,4,1e-3,x",
        "SNR,A,B,frames\n0,0.15,0.2,100\n4,0.06,0.001,900\n8,-,NaN,1000",
        "SNR;BER_A;BER_A_std;BER (B)\ndB;;;\n0;0,15;0,01;20%\n4;0,06;0,01;0,1%",
        "BER vs SNR\nSNR (dB) berA B_ber\n0 0.15 0.2\n4 0.06 10^-3\nMean 0.1 0.1",
        "| SNR (dB) | 0 | 4 |\n|-:|-:|-:|\n| A | 0.15 | 0.06 |\n| B | 0.2 | 0.001 |",
        {
            "SNR_dB": [0, 4],
            "SNR": [1, 2.5],
            "BER_A": [[0.15], [0.06]],
            "BER_B": [0.2, 1e-3],
            "N": 9,
        },
        {"snr": [0, 4], "A": [0.15, 0.06], "B": [0.2, 1e-3], "note": "text"},
    ],
    ids=range(8),
)
def test_curves_may_be_rows_columns_or_vectors(tmp_path, contents):
    assert read(tmp_path, contents) == ("snr_db", "ber", {"A": A, "B": B})


def test_a_plain_rate_beside_named_ones_is_a_curve_with_its_interval(tmp_path):
    text = "snr,BER,BER_theory,FER,ber_lower,ber_upper\n0,0.15,0.2,1,.1,.2\n4,0.06,0.001,1,.05,.07"
    assert read(tmp_path, text)[2] == {"BER": A, "theory": B}
    assert chart_of(tmp_path / "t.dat", None, None, ()).curves[0].values("_low") == [0.1, 0.05]


def test_a_matrix_holds_a_curve_in_each_line(tmp_path):
    ber = np.array([[0.15, 0.06], [0.2, 1e-3], [0.2, 1e-3]])
    for matrix in ber, ber.T:
        curves = read(tmp_path, {"EbN0": [0, 4], "BER": matrix})[2]
        assert curves == {"BER 1": A, "BER 2": B, "BER 3": B}


def test_a_vector_of_another_length_is_left_out_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match=r"BER_old \[3\] is left out"):
        assert read(tmp_path, {"snr": [0, 4], "BER": [0.15, 0.06], "BER_old": [1, 1, 1]})[2] == {
            "t": A
        }


def test_a_setting_tells_curves_apart_where_no_column_names_them(tmp_path):
    text = "mcs,snr,ber\n1,0,0.15\n1,4,0.06\n2,0,0.2\n2,4,0.001"
    assert read(tmp_path, text)[2] == {"mcs = 1": A, "mcs = 2": B}


def test_a_trace_is_drawn_against_ebn0_and_never_against_its_esn0(tmp_path):
    assert read(tmp_path, TRACE) == ("ebn0_db", "ber", {"Made-up curve A": A})
    assert read(tmp_path, TRACE, y="BLER")[2] == {"Made-up curve A": [(0, 1), (4, 0.909)]}
    with pytest.raises(ValueError, match="no numbers in a column snr_db: it has ebn0_db, ber, fer"):
        read(tmp_path, TRACE, x="snr_db")


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("0,0.1\n2,0.01", r"SNR \(dB\), EbN0_dB.* BER, FER, BLER"),
        ("SNR at the relay,BER\n0,0.1", r"SNR \(dB\), EbN0_dB.* BER, FER, BLER"),
        ({"snr": [0, 4], "SNR": [1, 5], "ber": [0.1, 0.2]}, "has snr twice"),
        ("snr,nodes\n0,500\n2,70", "looked for a heading with BER.* among snr, nodes"),
        ("snr,A\n0,0.1\n2,O.01\n4,0.001", "line 3: a must be a number"),
        ("snr,ber\n0,15", "line 2: ber must lie in 0…1"),
        ("snr,ber\n0,0.1\n0,0.2", "line 3: the curve is there twice"),
        ({"x": [0, 4], "ber": [0.1, 0.2]}, r"no vector with a name for the SNR.*'x' \[1, 2\]"),
        ({"snr": [0, 4], "ber": [0.1, 2]}, "element 2: ber must lie in 0…1"),
    ],
)
def test_a_refusal_names_what_was_looked_for(tmp_path, contents, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, contents)


@pytest.mark.parametrize(
    "text",
    [
        "SNR,BER_A (%),BER_B [%]\n0,15,20%\n4,6,0.1",
        "SNR;A in %;B %\n0;15;20\n4;6;0,1",
        "SNR,BER A (×10^-3),BER B x 1e3\n0,150,200\n4,60,1",
        "SNR,A (x1e-2),B ×10⁻³\n0,15,200\n4,6,1",
    ],
)
def test_a_unit_in_a_heading_scales_its_column(tmp_path, text):
    assert read(tmp_path, text)[2] == {"A": A, "B": B}


def test_a_number_in_a_name_is_no_unit(tmp_path):
    text = "SNR,BER load 150%,BER load 200 %,BER (1e-3),BER max1e3\n0,0.15,0.15,0.2,0.2"
    names = ["load 150%", "load 200 %", "1e-3", "max1e3"]
    assert read(tmp_path, text)[2] == dict(zip(names, [A[:1], A[:1], B[:1], B[:1]], strict=True))


@pytest.mark.parametrize(
    "contents",
    [
        "SNR,BER,SNR_ML,BER_ML\n0,0.15,1,0.2\n4,0.06,5,0.1\n,,9,0.01",
        "SNR (dB),BER,ML SNR (dB),ML BER\n0,0.15,1,0.2\n4,0.06,5,0.1\n,,9,0.01",
        {
            "snr": [0, 4, 8],
            "ber": [0.15, 0.06, np.nan],
            "snrML": [1, 5, 9],
            "berML": [0.2, 0.1, 0.01],
        },
    ],
    ids=range(3),
)
def test_a_curve_with_its_own_snrs_is_drawn_at_them(tmp_path, contents):
    assert read(tmp_path, contents)[2] == {"BER": A, "ML": [(1, 0.2), (5, 0.1), (9, 0.01)]}


@pytest.mark.parametrize(
    ("headings", "name"),
    [("bers,blers", "t"), ("BERs,BLERs", "t"), ("simBer,simFer", "sim"), ("BEP_SD,PER_SD", "SD")],
)
def test_frame_errors_are_never_taken_for_bit_errors(tmp_path, headings, name):
    text = f"Average SNR (dB),{headings}\n0,0.15,0.2\n4,0.06,0.001"
    assert read(tmp_path, text) == ("snr_db", "ber", {name: A})
    assert read(tmp_path, text, y="fer")[2] == {name: B}


@pytest.mark.parametrize("names", [("EbN0", "SNR"), ("EbN0", "ebn0")])
def test_a_workspaces_plain_ratio_is_not_taken_for_decibels(tmp_path, names):
    snrs = dict(zip(names, [[0, 4], [3, 3 * 10**0.4]], strict=True))
    assert read(tmp_path, {**snrs, "BER": [0.15, 0.06]}) == ("ebn0_db", "ber", {"t": A})


@pytest.mark.parametrize("turn", [np.array, np.transpose])
def test_in_a_square_matrix_curves_run_where_the_rates_fall(tmp_path, turn):
    with pytest.warns(UserWarning, match=r"several axes of BER \[2, 2\]"):
        curves = read(tmp_path, {"snr": [0, 4], "BER": turn([[0.15, 0.06], [0.2, 1e-3]])})[2]
    assert curves == {"BER 1": A, "BER 2": B}


def test_an_array_with_three_axes_holds_curves_and_their_bars(tmp_path):
    ber = np.arange(1, 19).reshape(3, 2, 3) / 100
    curves = read(tmp_path, {"snr": [0, 4], "BER": ber, "BER_95_upper": 2 * ber})[2]
    assert len(curves) == 9
    assert curves["BER 2,3"] == [(0, 0.09), (4, 0.12)]
    assert chart_of(tmp_path / "t.dat", None, None, ()).curves[0].values("_high") == [0.02, 0.08]


def test_tables_under_each_other_are_not_joined_silently(tmp_path):
    with pytest.warns(UserWarning, match="start again.*column called curve"):
        read(tmp_path, "MPA\nSNR,BER\n0,0.1\n4,0.01\n\nEP\nSNR,BER\n1,0.2\n5,0.02")
    assert len(read(tmp_path, "SNR,BER\n0,0.1\n4,0.01\n2,0.05")[2]["t"]) == 3


@pytest.mark.parametrize(
    "text",
    [
        "SNR,0 dB,4 dB\nA,0.15,0.06\nB,0.2,0.001",
        "modulation,SNR,BER,ber_low\nA,0,0.15,0.1\nA,4,0.06,0\nB,0,0.2,0.1\nB,4,0.001,-1e-4",
    ],
)
def test_snrs_may_have_a_unit_and_an_interval_may_pass_zero(tmp_path, text):
    assert read(tmp_path, text)[2] == {"A": A, "B": B}
