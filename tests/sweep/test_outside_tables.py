import numpy as np
import pytest
from scipy.io import savemat

from smscma.sweep.plot.chart import Chart

pytestmark = pytest.mark.filterwarnings("error")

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
    chart = Chart.of(path, x, y, ())
    points = [list(zip(curve.xs, curve.column(chart.y), strict=True)) for curve in chart.curves]
    return chart.x, chart.y, dict(zip(chart.names(), points, strict=True))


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
    assert Chart.of(tmp_path / "t.dat", None, None, ()).curves[0].column("ber_low") == [0.1, 0.05]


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
