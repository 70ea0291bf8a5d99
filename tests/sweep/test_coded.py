import math

import numpy as np
import pytest

import smscma
from commands import read_csv, untimed
from smscma import ChannelModel, Codebook, System
from smscma.channels.gains import Gains
from smscma.cli import main
from smscma.experiments.links import independent_steps
from smscma.link.traffic import CodedTraffic
from smscma.sweep import load_results, simulate

SYSTEM = System(Codebook.qam(2), 4, 2)
CODE = "nr:64,128"  # in 43 symbols
HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])


def sweep(**changes):
    usual = {"snr_db": 4, "code": CODE, "max_symbols": 2000, "workers": 1}
    return simulate(SYSTEM, changes.pop("detectors", "mpa:3"), **(usual | changes))


@pytest.mark.parametrize("block_length", [1, 10, 43, 100])
def test_counts_are_those_of_one_plain_call_of_the_link(block_length):
    model = ChannelModel(block_length=block_length)
    (point,) = sweep(rounds=2, channel=model, min_errors=0, seed=3)
    link = smscma.CodedLink(SYSTEM, CODE, "mpa:3", rounds=2)
    traffic = CodedTraffic(Gains(SYSTEM, model, 3), link)
    bits = next(traffic.draws(4, [range(47)])).data
    assert bits.mean() == pytest.approx(0.5, abs=0.02) and len(np.unique(bits[:, 0], axis=0)) == 47
    channel = smscma.Channel(SYSTEM, 4, seed=3, block_length=block_length)
    wrong = link.decode(*channel(SYSTEM.transmit(link.encode(bits))), channel.noise_var) != bits
    assert (point.symbols, point.frames, point.bits) == (47 * 43, 47 * 6, wrong.size)
    assert (point.bit_errors, point.frame_errors) == (wrong.sum(), wrong.any(axis=2).sum())
    assert 0 < point.fer_low < point.fer == wrong.any(axis=2).mean() < point.fer_high < 1
    assert (point.ser, point.antenna_ber, point.code, point.rounds) == (None, None, CODE, 2)


def test_the_frame_error_rate_is_that_of_the_reference_decoder():
    # Layered sum-product in double precision, over 360 frames: 0.842 and 0 at 6.5 dB.
    system = System(Codebook.qam(4), 4, 2)
    settings = {"code": "nr:512,1024", "min_errors": 0, "max_symbols": 32 * 256, "workers": 1}
    one, six = simulate(system, "mpa:3", 6.5, vary={"rounds": [1, 6]}, **settings)
    assert one.fer == pytest.approx(0.842, abs=0.12)
    assert six.fer < 0.07


def test_the_error_target_counts_frames():
    (point,) = sweep(min_errors=100, max_symbols=10**6)
    (shorter,) = sweep(min_errors=0, max_symbols=point.symbols - 16 * 43)
    assert shorter.frame_errors < 100 <= point.frame_errors


def test_ebn0_takes_the_codes_rate():
    (point,) = sweep(code="nr:64,192", snr_db=None, ebn0_db=2, max_symbols=1)
    assert (point.snr_db, point.symbols) == (2, 64)


@pytest.mark.parametrize("block_length", [1, 100])
def test_neither_workers_nor_resuming_change_a_count(block_length, tmp_path):
    shared = {"channel": ChannelModel(block_length=block_length), "rounds": 3, "gmi": True}
    sweep(max_symbols=300, out=tmp_path / "fer.mat", **shared)
    resumed = sweep(max_symbols=5000, out=tmp_path / "fer.mat", workers=2, **shared)
    fresh = sweep(max_symbols=5000, **shared).rows()
    assert untimed(resumed.rows()) == untimed(fresh)
    assert untimed(load_results(tmp_path / "fer.mat").rows()) == untimed(fresh)


def test_a_matrix_is_hashed_and_its_result_opens_without_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("h.npy", HAMMING)
    first = sweep(code="ldpc:h.npy", out="fer.csv")
    np.save("h.npy", HAMMING[:, ::-1])
    with pytest.raises(ValueError, match=r"another version of the code ldpc:h\.npy"):
        sweep(code="ldpc:h.npy", out="fer.csv")
    (tmp_path / "h.npy").unlink()
    assert untimed(load_results("fer.csv").rows()) == untimed(first.rows())


def test_the_commands_figure_shows_the_frame_error_rate(tmp_path):
    flags = f"ber --code {CODE} --snr 0,1 --max-symbols 100 --workers 1 --plot {tmp_path}/a.svg"
    assert main(flags.split()) == 0
    assert "Frame error rate" in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_the_command_sets_codes_beside_the_uncoded_link(tmp_path, capsys):
    flags = "ber --codebook qam2 --snr 0 --max-symbols 100 --workers 1 --vary n 128 96"
    assert main([*flags.split(), "--vary", "code", "nr:64,{n}", "none", f"--out={tmp_path}/a"]) == 0
    rows = [(row["code"], row["n"], row["frames"], row["bits"]) for row in read_csv(tmp_path / "a")]
    assert rows == [
        ("nr:64,128", "128", "18", "1152"),
        ("", "", "", "1800"),
        ("nr:64,96", "96", "24", "1536"),
    ]
    assert "FER" in capsys.readouterr().out
    assert len(load_results(tmp_path / "a").curve("mpa", code="nr:64,96")) == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"detectors": "sud"}, "sud gives no LLRs"),
        ({"code": None, "rounds": 2}, "rounds needs a code"),
        ({"rounds": 0}, "rounds"),
        ({"code_rate": 0.3}, "its own rate"),
        ({"code": 3}, "code must be"),
    ],
)
def test_a_bad_argument_is_named(changes, message):
    with pytest.raises(ValueError, match=message):
        sweep(**changes)


@pytest.mark.parametrize(
    ("frame", "fade", "frames"),
    [(1, 7, 7), (8, 1, 1), (8, 2, 1), (8, 8, 1), (8, 24, 3), (8, 12, 3), (99, 10, 1), (99, 98, 8)],
)
def test_a_block_ends_where_frames_and_fades_do_or_spans_eight_fades(frame, fade, frames):
    assert independent_steps(frame, fade) == frames


class OnOff:
    """All users lose a fading block together, with chance 0.1."""

    version = 1

    def __init__(self, system):
        self.shape = system.h_shape

    def gains(self, rng, n):
        return (rng.random((n, 1, 1, 1)) > 0.1) * np.ones(self.shape)


class Unprotected(smscma.fec.Code):
    """So a frame fails if any of its 8 symbols is lost, unless their zeros happen to be right."""

    info_bits = coded_bits = 16
    spelling = "plain"

    def _encode(self, bits):
        return bits

    def _decode(self, llrs, feedback):
        return smscma.fec.Decoded((llrs > 0).astype(np.uint8))


def exact_fer(fade):
    """Over a frame's places among the fades: 1 − Π (0.9 + 0.1·P(its 2 bits a symbol are right))."""
    starts = range(0, math.lcm(8, fade), 8)
    cuts = (np.bincount(np.arange(start, start + 8) // fade) for start in starts)
    return 1 - np.mean([np.prod(0.9 + 0.1 * 0.25**symbols) for symbols in cuts])


@pytest.mark.parametrize("fade", [3, 8, 29])
def test_intervals_cover_when_users_and_neighbouring_frames_fail_together(fade):
    runs = 150
    results = simulate(
        System(Codebook.oma(4)),
        "mpa:1",
        40,
        code=Unprotected(),
        channel=ChannelModel(OnOff, block_length=fade),
        vary={"seed": range(runs)},
        min_errors=0,
        max_symbols=8 * 128 * max(fade // 8, 1),
        workers=1,
    )
    truth = exact_fer(fade)
    assert sum(p.fer_low <= truth <= p.fer_high for p in results) >= 136  # 95% fails 1 in 100
    spread = np.std([point.fer for point in results])
    assert np.mean([p.fer_high - p.fer_low for p in results]) < 1.6 * 3.92 * spread


class Credulous:
    """No code at all, whose check passes any frame that starts with a one."""

    version, info_bits, coded_bits = 1, 6, 6

    def encode(self, bits):
        return bits

    def decode(self, llrs):
        return llrs > 0

    def decode_checked(self, llrs):
        return llrs > 0, llrs[:, 0] > 0


def test_wrong_frames_are_counted_by_user_and_where_they_pass_their_check(tmp_path):
    sweep(code=Credulous(), min_errors=0, max_symbols=100, out=tmp_path / "a.csv")
    (point,) = sweep(code=Credulous(), min_errors=0, max_symbols=400, out=tmp_path / "a.csv")
    link = smscma.CodedLink(SYSTEM, Credulous(), "mpa:3")
    draw = next(CodedTraffic(Gains(SYSTEM, ChannelModel(), 0), link).draws(4, [range(200)]))
    decided = link.decode(draw.y, draw.h, draw.noise_var)
    wrong = (decided != draw.data).any(axis=2)
    assert point.user_fer == tuple(wrong.mean(axis=0))
    assert 0 < point.undetected_errors == (wrong & (decided[..., 0] == 1)).sum() < wrong.sum()


def test_a_curve_ends_below_its_target_fer():
    whole = sweep(snr_db=[0, 8, 16, 24], min_errors=0)
    first_below = next(place for place, point in enumerate(whole) if point.fer < 0.05)
    assert 0 < first_below < 3
    assert len(sweep(snr_db=[0, 8, 16, 24], min_errors=0, target_fer=0.05)) == first_below + 1
    with pytest.raises(ValueError, match="target_fer needs"):
        sweep(code=None, target_fer=0.05)


def test_a_subclass_of_a_code_has_counts_of_its_own(tmp_path):
    class Hard(smscma.NrLdpcCode):
        def decode(self, llrs):
            return super().decode(np.sign(llrs))

    codes = [smscma.NrLdpcCode(64, 128), Hard(64, 128)]
    soft, hard = sweep(code=None, vary={"code": codes}, snr_db=6)
    assert soft.code == CODE != hard.code and soft.fer < hard.fer
    sweep(out=tmp_path / "a.csv")
    with pytest.raises(ValueError, match="made with code = nr:64,128, not"):
        sweep(code=codes[1], out=tmp_path / "a.csv")


@pytest.mark.filterwarnings("error")
def test_frames_that_tdl_fading_splits_draw_a_warning_that_names_the_cure():
    with pytest.warns(UserWarning, match="every 168 symbols.*--block-length 43 gives one fade"):
        sweep(channel="tdl-c", max_symbols=1)
    assert len(sweep(channel=ChannelModel("tdl-c", block_length=43), max_symbols=1)) == 1
