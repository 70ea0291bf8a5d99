import pytest

from commands import read_csv
from smscma.cli import main


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("paper")
    assert main(["paper", "--quick", "--workers", "1", "--out", str(path)]) == 0
    return path


def test_every_figure_is_drawn(folder):
    names = {f"{kind}-{rate}bpcu" for kind in ("ber", "misses", "complexity") for rate in (3, 4)}
    assert {path.stem for path in folder.glob("*.png")} == names | {"ber-4bpcu-standard"}


@pytest.mark.parametrize("rx", [2, 4, 6, 10])
@pytest.mark.parametrize(
    ("rate", "fcsd"), [(3, {"fcsd:5,10,8", "fcsd:35,70,50"}), (4, {"fcsd:110,320,300"})]
)
def test_each_of_the_papers_curves_goes_down_to_the_target(folder, rate, fcsd, rx):
    last = {row["detector"]: row for row in read_csv(folder / f"ber-{rate}bpcu-nr{rx}.csv")}
    assert set(last) == {"sud", "msud:1", "msud:4", "mpa:1", "mpa:5", "ml"} | fcsd
    for row in last.values():
        assert float(row["ber"]) < 1e-2
        assert (row["bits"], row["rx_antennas"]) == (str(6000 * rate), str(rx))


def test_sud_needs_more_snr_than_msud_and_that_more_than_mpa(folder):
    rows = read_csv(folder / "snr-at-target.csv")
    sud, msud = (
        [float(row["loss_to_mpa_db"]) for row in rows if row["detector"] == name]
        for name in ("sud", "msud:4")
    )
    assert len(sud) == 10
    assert all(first > second > 0 for first, second in zip(sud, msud, strict=True))


def test_the_papers_survivors_miss_less_than_its_baseline(folder):
    rows = read_csv(folder / "misses-4bpcu.csv")
    baseline, chosen = (
        sum(float(row["misses"]) for row in rows if row["detector"] == name)
        for name in ("fcsd:30,30,30", "fcsd:110,320,300")
    )
    assert baseline > chosen > 0


def test_operation_counts_stand_beside_a_measured_time(folder):
    sud = read_csv(folder / "complexity-3bpcu.csv")[0]
    # At Nr = 2: 2·R·Nr·df + Nr·(4·df + 2)·(8³ + 8² + 8).
    assert (sud["detector"], int(sud["multiplications"])) == ("sud", 48 + 28 * 584)
    assert float(sud["microseconds"]) > 0
