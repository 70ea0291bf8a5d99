import csv
import errno
import io
import os
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import loadmat

import smscma
from commands import read_csv, untimed
from smscma.files import write_csv
from smscma.sweep import load_results, save_results, simulate

SYSTEM = smscma.System(smscma.Codebook.qam(2), 4, 2)


def sweep(out=None, system=SYSTEM, **changes):
    usual = {"detectors": ["sud", "mpa"], "snr_db": [-1.5, 12], "max_symbols": 2500, "workers": 1}
    return simulate(system, out=out, **(usual | changes))


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    """A coded one, with a {NAME}."""
    path = tmp_path_factory.mktemp("grid") / "fer.csv"
    vary = {"k": [1, 2], "block_length": [1, 70]}
    sweep(path, detectors="mpa:{k}", snr_db=3, code="nr:64,128", vary=vary, max_symbols=400)
    return path


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    """A result file with everything in it."""
    path = tmp_path_factory.mktemp("sample") / "ber.csv"
    codebook = smscma.Codebook(smscma.Codebook.standard().array[:3] * (0.3 - 1j))
    system = smscma.System(codebook, 3, 2, smscma.rgsm(3, 2))
    channel = smscma.ChannelModel("rician", 1.5, 7, True, 0.1, -0.2, (-3, 0, 2.5), 0.01)
    sweep(path, system, channel=channel, gmi=True, seed=2**64 - 1, code_rate=1 / 3, label="é")
    return path


def rewritten(path, change=lambda cell: cell, **dialect):
    text = io.StringIO()
    with path.open(newline="", encoding="utf-8") as file:
        csv.writer(text, **dialect).writerows(map(change, row) for row in csv.reader(file))
    return text.getvalue()


def edited(path, target, row, **cells):
    rows = read_csv(path)
    rows[row].update(cells)
    with target.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[row])
        writer.writeheader()
        writer.writerows(rows)
    return target


def test_a_file_holds_all_that_is_needed_to_replay_it(sample):
    old = load_results(sample)
    new = sweep(
        system=old.system, channel=old.channel, seed=old.seed, gmi=True, code_rate=1 / 3, label="é"
    )
    assert untimed(new.rows()) == untimed(old.rows())
    assert old.channel.power_offsets_db == (-3, 0, 2.5)


def test_a_large_codebook_stands_in_the_file_once(tmp_path):
    system = smscma.System(smscma.Codebook(np.random.default_rng(0).normal(size=(1, 40, 256))))
    sweep(tmp_path / "ber.csv", system, max_symbols=3)
    assert (tmp_path / "ber.csv").read_text().count("[[[") == 1
    assert load_results(tmp_path / "ber.csv").system == system


def test_a_mat_file_has_a_vector_for_each_column(sample, tmp_path):
    results = load_results(sample)
    save_results(results, tmp_path / "ber.MAT")
    variables = loadmat(tmp_path / "ber.MAT", squeeze_me=True, appendmat=False)
    assert variables["ber"].tolist() == [float(row["ber"]) for row in read_csv(sample)]
    assert variables["detector"].tolist() == ["sud", "sud", "mpa:5", "mpa:5"]
    assert variables["seed"][0] == 2**64 - 1
    assert untimed(load_results(tmp_path / "ber.MAT").rows()) == untimed(results.rows())


@pytest.mark.parametrize("name", ["ber.csv", "ber.mat"])
@pytest.mark.parametrize("block_length", [1, 700])
def test_an_extended_sweep_equals_a_fresh_one(tmp_path, name, block_length):
    shared = {"channel": smscma.ChannelModel(block_length=block_length), "gmi": True}
    larger = {"snr_db": [-1.5, 5, 12], "min_errors": 300, "max_symbols": 9000}
    sweep(tmp_path / name, snr_db=12, max_symbols=333, **shared)
    sweep(tmp_path / name, min_errors=10, **shared)
    sweep(tmp_path / name, **larger, **shared)
    assert untimed(load_results(tmp_path / name).rows()) == untimed(
        sweep(**larger, **shared).rows()
    )


class Counting:
    version = 1

    def __init__(self, system):
        pass

    def detect(self, y, h, noise_var):
        print(len(y))
        return np.zeros((len(y), 6), int)


def test_saved_symbols_are_not_run_again(tmp_path, capsys):
    for limit, new in (1500, 1500), (1500, 0), (4000, 2500):
        sweep(tmp_path / "ber.csv", detectors=Counting, snr_db=0, min_errors=0, max_symbols=limit)
        assert sum(map(int, capsys.readouterr().out.split())) == new


def test_asking_for_less_leaves_the_file_as_it_is(tmp_path):
    path = tmp_path / "ber.csv"
    sweep(path)
    before = path.read_bytes()
    assert len(sweep(path, detectors="mpa", snr_db=12, max_symbols=10)) == 1
    assert path.read_bytes() == before


def test_a_setting_without_a_column_takes_its_default(tmp_path):
    path = tmp_path / "ber.csv"
    whole = sweep(path)
    lacking = {"k_factor", "fading", "downlink", "rounds", "code", "seed", "tx_antennas", "varied"}
    write_csv(path, [{c: v for c, v in row.items() if c not in lacking} for row in whole.rows()])
    assert untimed(load_results(path).rows()) == untimed(whole.rows())
    assert sweep(path).reused == 4


def test_a_column_that_a_user_adds_survives(tmp_path):
    path = tmp_path / "ber.csv"
    sweep(path)
    sweep(edited(path, path, 3, Remark="check this"), max_symbols=4000)
    assert [row["Remark"] for row in read_csv(path)] == ["", "", "", "check this"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 1}, "seed = 0, not 1"),
        ({"gmi": True}, "with_gmi"),
        ({"channel": smscma.ChannelModel(flat=True)}, "flat = 0, not 1"),
        ({"system": smscma.System(SYSTEM.codebook, 4, 3)}, "rx_antennas = 2, not 3"),
        ({"system": smscma.System(SYSTEM.codebook, 4, 2, smscma.rgsm(4, 2))}, "other antenna"),
        ({"system": smscma.System(smscma.Codebook(SYSTEM.codebook.array * 2), 4, 2)}, "codebook"),
    ],
)
def test_a_file_with_other_parameters_is_replaced_only_on_request(tmp_path, changes, message):
    path = tmp_path / "ber.csv"
    sweep(path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        sweep(path, **changes)
    assert path.read_bytes() == before
    sweep(path, overwrite=True, **changes)
    assert untimed(load_results(path).rows()) == untimed(sweep(**changes).rows())


def test_a_file_of_another_kind_is_left_alone(tmp_path):
    path = tmp_path / "notes.csv"
    path.write_text("name,age\n")
    with pytest.raises(ValueError, match="not a table of results"):
        sweep(path)
    assert path.read_text() == "name,age\n"


def test_a_file_that_another_program_writes_meanwhile_is_left_alone(tmp_path):
    path = tmp_path / "ber.csv"
    with pytest.raises(ValueError, match="another program"):
        sweep(path, progress=lambda *_: path.write_text("theirs"))
    assert path.read_text() == "theirs"


def test_a_full_disk_keeps_the_last_file_and_the_sweep_goes_on_later(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "ber.csv"
    sweep(path, max_symbols=500)
    before = path.read_bytes()
    with monkeypatch.context() as patch, pytest.raises(OSError, match=r"No space.*ber\.csv"):
        patch.setattr(os, "fsync", full)
        sweep(path)
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)
    assert untimed(sweep(path).rows()) == untimed(sweep().rows())


@pytest.mark.parametrize("label", ["=1+1", "-3 dB", "@me", "'=x", 'a,"b";\nc', "$x_1$ σ"])
def test_a_label_is_never_a_formula_and_reads_back_as_typed(tmp_path, label):
    sweep(tmp_path / "ber.csv", label=label, max_symbols=1)
    assert read_csv(tmp_path / "ber.csv")[0]["label"][0] not in "=+-@"
    assert load_results(tmp_path / "ber.csv").label == label


@pytest.mark.parametrize(("label", "kept"), [("caf\udce9", r"caf\udce9"), (None, "")])
def test_no_label_keeps_a_mat_file_from_being_written(tmp_path, label, kept):
    sweep(tmp_path / "ber.mat", label=label, max_symbols=1)
    assert load_results(tmp_path / "ber.mat").label == kept


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    sweep("~/ber.csv", snr_db=0, max_symbols=1)
    sweep("~/ber.csv", snr_db=1, max_symbols=1)
    assert [path.name for path in tmp_path.rglob("*")] == ["home", "ber.csv"]
    assert len(load_results("~/ber.csv")) == 4


def german(cell):
    return cell.replace(".", ",") if re.fullmatch(r"-?\d+\.\d+(e-\d+)?", cell) else cell


@pytest.mark.parametrize(
    "resave",
    [
        lambda path: rewritten(path, lineterminator="\n").encode("utf-8-sig"),
        lambda path: rewritten(path, lineterminator="\r").encode("cp1252"),
        lambda path: rewritten(path, delimiter="\t").encode("utf-16"),
        lambda path: rewritten(path, german, delimiter=";").encode(),
        lambda path: rewritten(path, lambda cell: f" {cell} ", quoting=csv.QUOTE_ALL).encode(),
        lambda path: rewritten(path, lambda cell: {"2500": "2,500"}.get(cell, cell)).encode(),
        lambda path: rewritten(path, delimiter="\a").replace("\a", "; ").encode(),
        lambda path: b"My results\n\n" + path.read_bytes().replace(b"\n", b"\n,,,\n"),
    ],
)
def test_a_file_saved_by_a_spreadsheet_reads_like_the_original(sample, tmp_path, resave):
    (tmp_path / "saved.csv").write_bytes(resave(sample))
    assert load_results(tmp_path / "saved.csv") == load_results(sample)


@pytest.mark.parametrize("code", [None, "nr:64,192"])
def test_a_sweep_goes_on_from_the_nine_digits_that_excel_shows(tmp_path, code):
    path = tmp_path / "ber.csv"
    options = {"detectors": "mpa", "snr_db": None, "ebn0_db": [0, 7], "code": code}
    system = smscma.System(smscma.Codebook.qam(2), 2 if code else 4, 2)
    sweep(path, system, **options)
    cut = rewritten(path, lambda c: f"{float(c):.9g}" if re.fullmatch(r"-?\d+\.\d+", c) else c)
    path.write_text(cut, newline="")
    assert sweep(path, system, **options).reused == 2
    assert len(read_csv(path)) == 2


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"format_version": 2}, "version 2.*update"),
        ({"format_version": ""}, "cut short"),
        ({"bit_errors": 1}, "other counts make it"),
        ({"symbols": "many"}, "symbols must be a number"),
        ({"seed": 4}, "seed = 4"),
        ({"snr_db": -1.5}, "twice"),
        ({"codebook": "../secret.mat", "codebook_values": ""}, "codebook must be"),
        ({"codebook_values": "[" * 10**5}, "must be a list"),
    ],
)
def test_a_fault_is_reported_with_its_line(sample, tmp_path, cells, message):
    with pytest.raises(ValueError, match=f"line 3: .*{message}"):
        load_results(edited(sample, tmp_path / "ber.csv", 1, **cells))


def test_an_oversized_file_is_refused(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(2**33)
    with pytest.raises(ValueError, match="limited to 64 MB"):
        load_results(tmp_path / "big.csv")


def assert_refused_or_sound(path):
    try:
        results = load_results(path)
    except ValueError as error:
        assert path.name in str(error)
        return
    assert all(0 <= p.ber_low <= p.ber <= p.ber_high <= 1 for p in results)
    assert all(0 <= p.fer_low <= p.fer <= p.fer_high <= 1 for p in results if p.code)
    save_results(results, path)
    assert untimed(load_results(path).rows()) == untimed(results.rows())


CELLS = st.one_of(
    st.text(max_size=8),
    st.integers(-5, 3000),
    st.integers(),
    st.floats(),
    st.sampled_from(["[]", "[[1]]", "[[[1,0]]]", "[{}]", "[null]", "[NaN]", "1e999", "qam3"]),
)


@settings(max_examples=150)
@given(st.data(), st.integers(0, 3), CELLS)
def test_any_cell_gives_a_clear_error_or_sound_results(sample, grid, tmp_path, data, row, cell):
    path = data.draw(st.sampled_from([sample, grid]))
    column = data.draw(st.sampled_from(list(read_csv(path)[0])))
    assert_refused_or_sound(edited(path, tmp_path / "ber.csv", row, **{column: cell}))


@given(
    st.floats(0, 1), st.integers(0, 10**4), st.binary(max_size=6), st.sampled_from(["csv", "mat"])
)
def test_any_damage_gives_a_clear_error_or_sound_results(sample, tmp_path, at, cut, junk, kind):
    path = tmp_path / f"ber.{kind}"
    save_results(load_results(sample), path)
    data = path.read_bytes()
    place = int(at * len(data))
    path.write_bytes(data[:place] + junk + data[place + cut :])
    assert_refused_or_sound(path)


def test_a_second_sweep_on_a_file_is_refused_while_the_first_runs(tmp_path):
    path, refusals = tmp_path / "ber.csv", []

    def start_another(*progress):
        with pytest.raises(ValueError, match="another program is writing") as refusal:
            sweep(path, snr_db=3)
        refusals.append(refusal)

    sweep(path, progress=start_another)
    assert refusals and len(load_results(path)) == 4
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", ["# 2", "%x", "//x", "Net ", " Net", "Total", "---", "detector"])
def test_a_detectors_name_reads_back_to_the_letter(tmp_path, name):
    detector, path = type("Named", (Counting,), {"spelling": name}), tmp_path / "ber.csv"
    for reused in (0, 4):
        assert sweep(path, detectors=[detector, "sud"], max_symbols=10).reused == reused
    path.write_text(rewritten(path, german, delimiter=";"), encoding="utf-8")
    assert load_results(path).detectors == [name, "sud"]


@pytest.mark.parametrize("first", [1, 2])
def test_columns_may_stand_in_any_order(sample, tmp_path, first):
    rows = [list(row.items()) for row in read_csv(sample)]
    write_csv(tmp_path / "a.csv", [dict(row[first:] + row[:first]) for row in rows])
    assert [p.ber for p in load_results(tmp_path / "a.csv")] == [
        p.ber for p in load_results(sample)
    ]
