import math
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import smscma
from commands import read_csv, untimed
from smscma import ChannelModel, Codebook, System
from smscma.cli import main
from smscma.sweep import load_results, save_results, simulate

SYSTEM = System(Codebook.qam(2), 4, 2)
SCALED = """import numpy as np
class Scaled:
    def __init__(self, system, gain=1, name=""):
        self.shape, self.gain = system.h_shape, gain
    def gains(self, rng, n):
        return self.gain * (rng.normal(size=(n, *self.shape)) + 0j)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text(SCALED)
    return tmp_path


def sweep(detectors="sud", system=SYSTEM, **changes):
    return simulate(
        system, detectors, **({"snr_db": 8, "max_symbols": 300, "workers": 1} | changes)
    )


def counts(points):
    return [(point.symbols, point.user_ber, point.ber_high) for point in points]


def ber(line):
    return main(["ber", "--snr", "8", "--max-symbols", "300", "--workers", "1", *line.split()])


@pytest.mark.parametrize(
    ("name", "value", "alone"),
    [
        ("rx", 3, {"system": System(SYSTEM.codebook, 4, 3)}),
        ("--tx", 2, {"system": System(SYSTEM.codebook, 2, 2)}),
        ("codebook", "4x6", {"system": System(Codebook.named("4x6"), 4, 2)}),
        ("active", 2, {"system": System(SYSTEM.codebook, 4, 2, smscma.rgsm(4, 2))}),
        ("block-length", 7.0, {"channel": ChannelModel(block_length=7)}),
        ("channel", "tdl-c", {"channel": ChannelModel("tdl-c")}),
        ("downlink", True, {"channel": ChannelModel(downlink=True)}),
        ("power_offsets_db", range(6), {"channel": ChannelModel(power_offsets_db=range(6))}),
        ("seed", 2**64 - 1, {"seed": 2**64 - 1}),
    ],
)
def test_a_point_of_a_grid_is_that_point_run_alone(name, value, alone):
    grid = sweep(vary={name: [value], "estimation_error": [0, 0.1]}, out="grid.csv")
    (single,) = sweep(**alone)
    for results in (grid, load_results("grid.csv")):
        (point,) = results.curve("sud", estimation_error=0, **{name: value})
        assert counts([point]) == counts([single]) != counts(sweep())
        assert (point.system, point.channel) == (single.system, single.channel)


def test_a_table_of_coded_and_uncoded_points_has_each_interval_beside_its_rate(capsys):
    assert ber("--codebook qam2 --detector mpa --vary code none conv:20") == 0
    heading = " ".join(capsys.readouterr().out.splitlines()[0].split())
    assert heading.endswith("BER 95% interval frames frame errors FER its 95% interval µs/symbol")


def test_workers_change_no_count_of_a_grid():
    settings = {"vary": {"rx": [1, 2], "k": [1, 2]}, "snr_db": [4, 14], "max_symbols": 2500}
    one, two = (sweep("mpa:{k}", workers=workers, **settings) for workers in (1, 2))
    assert untimed(one.rows()) == untimed(two.rows())


def test_an_rgsm_system_keeps_what_is_not_varied():
    system = System(SYSTEM.codebook, 4, 2, smscma.rgsm(4, 2, 1.25))
    (more_antennas,) = sweep(system=system, vary={"tx": 5})
    (turned,) = sweep(system=system, vary={"rotation": math.pi})
    np.testing.assert_allclose(more_antennas.system.spatial, smscma.rgsm(5, 2, 1.25))
    np.testing.assert_allclose(turned.system.spatial, smscma.rgsm(4, 2, math.pi))
    assert [point.system for point in sweep(system=system, vary={"active": [None, 2]})] == [
        SYSTEM,
        system,
    ]


def test_two_live_channels_need_a_name_each():
    class Constant:
        version = 1

        def __init__(self, gain):
            self.gain = gain

        def gains(self, rng, n):
            return np.full((n, *SYSTEM.h_shape), self.gain)

    channels = [Constant(1), Constant(2)]
    with pytest.raises(ValueError, match="have one name"):
        sweep(vary={"channel": channels})
    channels[1].spelling = "strong"
    names = [point.varied["fading"] for point in sweep(vary={"channel": channels})]
    assert names == ["object:Constant", "object:strong"]


def test_ebn0_follows_each_systems_bits():
    results = sweep(snr_db=None, ebn0_db=3, vary={"tx": [1, 8]})
    assert [point.snr_db for point in results] == pytest.approx([3, 3 + 10 * math.log10(4)])


def test_a_name_in_a_spelling_gets_a_column_and_other_detectors_run_once():
    assert ber("--detector mpa:{k} --detector sud --vary k 1:1:3 --out grid.mat") == 0
    results = load_results("grid.mat")
    assert [(p.detector, p.varied) for p in results] == [
        *((f"mpa:{k}", {"k": k}) for k in (1, 2, 3)),
        ("sud", {}),
    ]
    assert loadmat("grid.mat")["k"].ravel()[:3].tolist() == [1, 2, 3]
    assert results.curve("mpa") == results.curve("mpa:{k}") == list(results.points[:3])
    assert counts(results.curve("mpa", k=2)) == counts(
        sweep("mpa:2", System(Codebook.qam(4), 4, 4))
    )
    assert results.curve("sud", k=2) == results.curve("sud")


@pytest.mark.parametrize(
    ("line", "column", "cells"),
    [
        ("--vary rx 1,2 3:1:4 --vary rx_antennas 8", "rx_antennas", ["1", "2", "3", "4", "8"]),
        ("--vary rx-correlation -0.5 1/2", "rx_correlation", ["-0.5", "0.5"]),
        ("--vary flat false true", "flat", ["0", "1"]),
        ("--vary flat 0,1", "flat", ["0", "1"]),
        ("--vary code-rate 1/2,1/4", "code_rate", ["0.5", "0.25"]),
        ("--vary seed 9007199254740993,1", "seed", ["9007199254740993", "1"]),
        ("--detector mpa:2 --detector mpa:{k} --vary k 1 2", "k", ["2", "1"]),
        ("--fading awgn --vary tx 1", "tx_antennas", ["1"]),
        ("--fading rician --vary k-factor 1 10", "k_factor", ["1", "10"]),
        ("--tx 3 --vary active 2", "patterns", ["2"]),
        ("--codebook qam{M} --vary M 2,4", "codebook", ["qam2", "qam4"]),
        ("--codebook oma-{users} --vary users 2 3", "ber_user_2", ["", "0"]),
        ("--detector fcsd:{s} --vary s 1,1,1 2,3,4", "s", ["1,1,1", "2,3,4"]),
        ("--detector msud:{rx} --vary rx 2 3", "detector", ["msud:2", "msud:3"]),
        ("--channel own.py:Scaled:name=w{n} --vary n 01", "fading", ["own.py:Scaled:name=w01"]),
    ],
)
def test_the_command_takes_values_as_people_type_them(line, column, cells):
    detector = "" if "--detector" in line else "--detector sud"
    assert ber(f"{line} {detector} --out grid.csv --snr 40") == 0
    assert [row[column] for row in read_csv("grid.csv") if row["snr_db"] == "40"] == cells
    save_results(load_results("grid.csv"), "again.csv")
    assert untimed(read_csv("again.csv")) == untimed(read_csv("grid.csv"))


def test_a_file_grows_from_one_point_to_a_grid_and_says_what_it_reused(capsys):
    lines = {
        "--rx 2 --detector mpa:1": 0,
        "--vary rx 2 1 --detector mpa:1": 1,
        "--vary rx 1 2 --vary k 1 2 --detector mpa:{k}": 2,
        "--rx 1 --detector mpa:2": 1,
        "--rx 3 --vary k 1 2 --detector mpa:{k}": 0,
    }
    for line, reused in lines.items():
        assert ber(f"{line} --out grid.csv") == 0
        remark = capsys.readouterr().err
        assert remark.startswith(f"Took {reused} of ") if reused else not remark
    assert ber("--vary rx 1 2 3 --vary k 1 2 --detector mpa:{k} --out fresh.csv") == 0
    grown, fresh = (
        sorted(untimed(read_csv(name)), key=lambda row: (row["k"], row["rx_antennas"]))
        for name in ("grid.csv", "fresh.csv")
    )
    assert grown == fresh


def test_a_spelling_typed_in_full_takes_its_place_in_a_grid():
    sweep(channel="own.py:Scaled:gain=2", out="grid.csv")
    sweep(channel="own.py:Scaled:gain={g}", vary={"g": [1, 4]}, out="grid.csv")
    sweep(channel="own.py:Scaled:gain=3", out="grid.csv")
    saved = load_results("grid.csv")
    assert [(p.varied["g"], p.channel.fading) for p in saved] == [
        (g, f"own.py:Scaled:gain={g}") for g in (2, 1, 4, 3)
    ]
    with pytest.raises(ValueError, match="made with fading"):
        sweep(channel="own.py:Scaled:gain=3,name=other", out="grid.csv")


def test_a_codes_options_are_varied_by_their_names():
    settings = {"snr_db": 2, "out": "grid.csv"}
    sweep("mpa", code="nr:64,128:rv=3", **settings)
    vary = {"iterations": [1, 20], "rv": [0, 3]}
    grid = sweep("mpa", code=smscma.NrLdpcCode(64, 128, rv=3), vary=vary, **settings)
    assert (len(grid), grid.reused) == (4, 1)
    alone = sweep("mpa", code=smscma.NrLdpcCode(64, 128, iterations=1), snr_db=2)
    found = load_results("grid.csv").curve("mpa", iterations=1, rv=0)
    assert counts(found) == counts(alone) != counts(grid.curve("mpa", iterations=20, rv=0))
    both = sweep("mpa", vary={"code": [None, "nr:64,128", "nr:64,192"], "rv": [0, 2]})
    assert [p.code for p in both.curve("mpa", code="nr:64,192")] == ["nr:64,192", "nr:64,192:rv=2"]


def test_a_file_of_the_release_grows_into_a_grid():
    shutil.copy(Path(__file__).parents[1] / "release/stored/own.csv", "grid.csv")
    before = load_results("grid.csv")
    sweep(system=before.system, seed=before.seed, vary={"rx": [5, 6]}, out="grid.csv")
    after = load_results("grid.csv")
    assert counts(after.points[:-2]) == counts(before)
    antennas = [before.system.rx_antennas] * len(before) + [5, 6]
    assert [point.varied["rx_antennas"] for point in after] == antennas


def test_a_channels_option_can_be_varied_after_a_single_run():
    sweep(channel="own.py:Scaled:gain=2", snr_db=[0, 8], out="grid.csv")
    grid = sweep(channel="own.py:Scaled:gain={g}", vary={"g": [1, 2]}, out="grid.csv")
    assert grid.reused == 1
    assert sweep(channel="own.py:Scaled:gain=1", out="grid.csv").reused == 1
    saved = load_results("grid.csv")
    assert [[p.snr_db for p in saved.curve("sud", g=g)] for g in (1, 2)] == [[8], [0, 8]]
    with pytest.raises(ValueError, match=r"made with fading = own\.py.*not rayleigh"):
        sweep(out="grid.csv")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 1}, "seed = 0, not 1"),
        ({"system": System(SYSTEM.codebook, 2, 2)}, "tx_antennas = 4, not 2"),
        ({"channel": ChannelModel(downlink=True)}, "downlink = 0, not 1"),
        ({"code": "nr:64,128"}, "code = none, not nr:64,128"),
    ],
)
def test_only_varied_settings_may_differ_from_the_files(changes, message, folder):
    sweep("mpa", vary={"rx": [1, 2]}, out="grid.csv")
    before = (folder / "grid.csv").read_bytes()
    with pytest.raises(ValueError, match=message):
        sweep("mpa", vary={"rx": [2, 3]}, out="grid.csv", **changes)
    assert (folder / "grid.csv").read_bytes() == before


def test_a_codebook_file_is_recorded_by_name_and_by_value(folder):
    Codebook.qam(2).save("mine.npy")
    vary = {"codebook": ["mine.npy", "qam2", Codebook([[[1, -1]]])]}
    sweep(vary=vary, out="grid.csv")
    names = [row["codebook"] for row in read_csv("grid.csv")]
    assert names[:2] == ["mine.npy", "qam2"] and names[2].startswith("custom-")
    Codebook.standard().save("mine.npy")
    with pytest.raises(ValueError, match=r"another version of the codebook mine\.npy"):
        sweep(vary=vary, out="grid.csv")
    (folder / "mine.npy").unlink()
    results = load_results("grid.csv")
    assert results.curve("sud", codebook="mine.npy")[0].system == SYSTEM
    assert len(results.curve("sud", codebook=vary["codebook"][2])) == 1


def test_rows_of_a_nameless_codebook_take_its_files_name():
    codebook = Codebook(Codebook.named("4x6").array)
    codebook.save("mine.npy")
    for given in (codebook, Codebook.load("mine.npy"), codebook):
        results = sweep(system=System(given), out="ber.csv")
    assert (results.reused, [row["codebook"] for row in read_csv("ber.csv")]) == (1, ["mine.npy"])


def test_long_codebooks_of_a_grid_stand_in_the_file_once_each(folder):
    arrays = np.random.default_rng(0).normal(size=(2, 1, 40, 64))
    sweep(vary={"codebook": list(map(Codebook, arrays))}, snr_db=[0, 1], max_symbols=1, out="g.csv")
    assert (folder / "g.csv").read_text().count("[[[") == 2
    loaded = [point.system.codebook.array for point in load_results("g.csv")]
    np.testing.assert_array_equal(loaded, arrays[[0, 0, 1, 1]])


def test_what_is_not_unique_is_refused_by_name():
    results = sweep(vary={"rx": [1, 2]}, snr_db=[0, 5])
    assert results.channel == ChannelModel()
    assert [point.system.rx_antennas for point in results.curve("sud", rx=2)] == [2, 2]
    for call, message in [
        (lambda: results.system, "vary rx_antennas, so they have no one system"),
        (lambda: results.curve("sud"), "choose by rx_antennas"),
        (lambda: results.curve("sud", rx=3), "rx_antennas = 3: there are 1, 2"),
        (lambda: results.curve("sud", k=3), "k is not varied"),
        (lambda: sweep(vary={"flat": [0, 1]}).channel, "no one channel"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vary": {"tx": [1, 3]}}, "with tx_antennas = 3: .*power of two"),
        (
            {"vary": {"tx": [1, 2], "fading": ["awgn"]}},
            "tx_antennas = 2, fading = awgn: awgn needs",
        ),
        ({"vary": {"k": [1, 0]}, "detectors": "mpa:{k}"}, "with k = 0: iterations"),
        ({"vary": {"rx": [1, 2]}, "detectors": smscma.SUD(SYSTEM)}, "= 1: .*another system"),
        ({"vary": {"rounds": [1, 2]}}, "rounds needs a code"),
        ({"vary": {"iterations": [1, 2]}}, "cannot vary 'iterations'.*mpa:{k}"),
        ({"vary": {"rv": [1]}, "code": "conv:40"}, "cannot vary 'rv'.*chosen code has"),
        ({"vary": {"rv": [1]}, "code": 5}, "code must be a code"),
        ({"vary": {"rx": [1.5]}}, "rx_antennas must be a whole"),
        ({"vary": {"rx": []}}, "no values"),
        ({"vary": {"rx": [1], "rx_antennas": [2]}}, "varied twice"),
        ({"vary": {"nr": [1]}}, "cannot vary 'nr'.*rx_antennas"),
        ({"vary": ["rx", 1]}, "vary must be like"),
        ({"detectors": "mpa:{k}"}, "--vary k"),
        ({"channel": "own.py:Scaled:name={n}"}, "--vary n"),
        ({"vary": {"ber": [1]}, "detectors": "mpa:{ber}"}, "a result's column"),
        ({"vary": {"users": [1]}, "detectors": "mpa:{users}"}, "a result's column"),
        ({"vary": {"seed": range(10**12)}}, "limited to 10000"),
        ({"vary": {"seed": range(51), "rx": range(1, 101)}, "snr_db": [0, 1]}, "got 10200"),
    ],
)
def test_a_bad_grid_is_refused_before_any_work(changes, message, folder):
    with pytest.raises(ValueError, match=message):
        sweep(out="grid.csv", progress=pytest.fail, **changes)
    assert not (folder / "grid.csv").exists()


def test_braces_in_the_name_of_a_file_are_no_placeholder(folder):
    (folder / "{old}.py").write_text(SCALED)
    assert counts(sweep(channel="{old}.py:Scaled")) == counts(sweep(channel="own.py:Scaled"))


def test_a_live_class_may_have_other_attributes_on_each_system():
    class Sized:
        def __init__(self, system):
            self.antennas = system.rx_antennas

        def detect(self, y, h, noise_var):
            return np.zeros((len(y), 6), int)

    sweep(Sized, vary={"rx": [1, 2]}, out="grid.csv")
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        assert sweep(Sized, vary={"rx": [1, 2, 3]}, out="grid.csv").reused == 2
    assert ["go unseen" in str(warning.message) for warning in seen] == [True]


@pytest.mark.parametrize(
    ("line", "column"),
    [("--vary seed {}", "seed"), ("--channel own.py:Scaled:name={{n}} --vary n {}", "n")],
)
def test_a_range_of_large_whole_numbers_skips_none(line, column):
    assert ber(f"--detector sud --out g.csv {line.format(f'{2**53}:1:{2**53 + 3}')}") == 0
    assert [int(row[column]) - 2**53 for row in read_csv("g.csv")] == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("line", "pairs"),
    [
        (
            "--vary fading,delay-spread tdl-a,30e-9 tdl-c,300e-9",
            [{"fading": "tdl-a", "delay_spread": 3e-8}, {"fading": "tdl-c", "delay_spread": 3e-7}],
        ),
        (
            "--vary code,rounds nr:64,128,2 none,1",
            [{"code": "nr:64,128", "rounds": 2}, {"code": "none"}],
        ),
        ('--vary codebook,code qam2,"nr:64,128"', [{"codebook": "qam2", "code": "nr:64,128"}]),
    ],
)
def test_paired_values_go_together(line, pairs):
    assert ber(f"--detector mpa:1 {line} --out grid.csv") == 0
    assert [point.varied for point in load_results("grid.csv")] == pairs


def test_a_detector_may_be_paired_with_a_setting():
    results = sweep(None, vary={("rx", "detector"): [(2, "sud"), (1, "ml")]})
    assert [(p.detector, p.varied) for p in results] == [
        ("sud", {"rx_antennas": 2}),
        ("ml", {"rx_antennas": 1}),
    ]
    assert counts(results.curve("sud")) == counts(sweep())
    with pytest.raises(ValueError, match="takes 2 values at a time, got 'qam2'"):
        sweep(vary={"codebook,rx": ["qam2"]})


def test_a_setting_that_only_some_values_use_applies_to_those():
    line = "--codebook qam2 --rx 2 --detector sud --vary channel rayleigh tdl-c --out grid.csv"
    assert ber(f"{line} --doppler 100") == 0
    assert ber(f"{line} --doppler 200") == 1  # the file's TDL rows have another
    assert ber(f"{line} --vary doppler 100 200") == 0
    plain, slow, fast = load_results("grid.csv")
    assert (plain.varied, fast.varied["doppler"]) == ({"fading": "rayleigh"}, 200)
    assert counts([plain]) == counts(sweep())
    assert counts([slow]) == counts(sweep(channel=ChannelModel("tdl-c", doppler=100)))
    assert ber("--detector sud --vary channel rayleigh awgn --tx 1 --doppler 100") == 1


def test_rounds_and_options_apply_to_the_codes_that_have_them():
    vary = {"code": [None, "conv:40", "nr:64,128"], "iterations": [1, 2]}
    assert [(p.code, p.rounds) for p in sweep("mpa:1", rounds=2, vary=vary)] == [
        (None, 1),
        ("conv:40", 2),
        ("nr:64,128:iterations=1", 2),
        ("nr:64,128:iterations=2", 2),
    ]


@pytest.mark.parametrize(("flag", "advised"), [("--min-errors", False), ("--rx", True)])
def test_a_repeated_flag_is_sent_to_vary_only_if_that_takes_it(flag, advised, capsys):
    assert ber(f"--detector sud {flag} 1 {flag} 2") == 0
    assert ("use --vary" in capsys.readouterr().err) == advised


def test_a_stored_point_takes_the_name_under_which_it_is_asked_for_again():
    sweep("mpa:{k}", vary={"k": [1, 2]}, out="g.csv")
    again = sweep("mpa:{j}", vary={"j": [2, 3]}, out="g.csv")
    assert again.reused == 1 and [point.varied for point in again] == [{"j": 2}, {"j": 3}]


def test_a_name_may_not_be_a_column_that_only_other_rows_of_the_file_have():
    sweep("mpa:{fer}", vary={"fer": [1]}, out="g.csv")
    with pytest.raises(ValueError, match="a result's column"):
        sweep("mpa", vary={"code": ["conv:40"]}, out="g.csv")


def test_a_refusal_names_the_files_value_first_and_then_the_sweeps():
    sweep("mpa", code="conv:40", out="g.csv")
    with pytest.raises(ValueError, match="made with code = conv:40, not nr:64,128:iterations=2"):
        sweep("mpa", code="nr:64,128", vary={"iterations": [2, 8]}, out="g.csv")


def test_an_option_varies_where_the_kind_of_code_is_a_name_too():
    grid = sweep("mpa", code="{kind}:64,128", vary={"kind": ["nr"], "iterations": [1, 2]})
    assert [point.code for point in grid] == ["nr:64,128:iterations=1", "nr:64,128:iterations=2"]


@pytest.mark.parametrize("blank", ["rayleigh,none", "rayleigh,", ("rayleigh", None)])
def test_a_pair_may_leave_out_a_setting_that_it_does_not_use(blank):
    grid = sweep(vary={"fading,delay-spread": [blank, "tdl-a,30e-9"]})
    assert counts(grid.points[:1]) == counts(sweep())
