import pytest

from smscma import Codebook, System, make_detector, rgsm
from smscma.analysis import operation_counts
from smscma.cli import main

SYSTEM = System(Codebook.qam(2), 4, 2)


# Q = 8, Nr = 2: a metric takes 2·14 = 28 multiplications, and ordering 44 additions and 48.
@pytest.mark.parametrize(
    ("spelling", "expected"),
    [
        ("sud", (44 + 27 * (512 + 64 + 8), 48 + 28 * 584)),
        ("msud:4", (44 + 27 * (4 * 6 * 8 + 584), 48 + 28 * 776)),
        ("fcsd:35,70,50", (44 + 22 * (512 + 35 * 64 + 70 * 8 + 50), 48 + 28 * 3362)),
        ("mpa:5", (12 * 512 * 27 + 5 * 12 * 511, 12 * 512 * (28 + 15 + 1) + 8 * (60 + 6))),
    ],
)
def test_counts_match_the_papers_formulas_worked_by_hand(spelling, expected):
    assert operation_counts(make_detector(SYSTEM, spelling)) == expected


def test_five_resources_meet_4_3_2_and_1_new_users():
    detector = make_detector(System(Codebook.named("5x10")), "sud")
    assert operation_counts(detector) == (35 + 17 * (256 + 64 + 16 + 4), 40 + 18 * 340)


def test_rgsm_counts_its_patterns_as_antennas():
    four_patterns = System(Codebook.qam(2), 4, 2, rgsm(4, 3))
    assert operation_counts(make_detector(four_patterns, "sud")) == (15812, 16400)


@pytest.mark.parametrize("spelling", ["ml", "maxlog:5", "fcsd-radius:9,9,9"])
def test_detectors_without_a_formula_are_refused(spelling):
    with pytest.raises(ValueError, match=f"no operations for {spelling}"):
        operation_counts(make_detector(SYSTEM, spelling))


def test_an_irregular_graph_is_refused():
    with pytest.raises(ValueError, match="regular graph"):
        operation_counts(make_detector(System(Codebook(Codebook.qam(2).array[:5])), "mpa"))


def test_the_command_writes_the_counts_and_labels_them_as_the_papers(tmp_path, capsys):
    flags = ["--codebook", "qam2", "--tx", "4", "--rx", "2", "--detector", "sud"]
    assert main(["complexity", *flags, "--out", str(tmp_path / "counts.csv")]) == 0
    lines = (tmp_path / "counts.csv").read_text().splitlines()
    assert lines == ["detector,additions,multiplications", "sud,15812,16400"]
    assert "paper's formulas" in capsys.readouterr().out
