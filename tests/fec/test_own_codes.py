"""Users' own codes, as files, objects and subclasses."""

import pickle

import numpy as np
import pytest

import smscma
from commands import EXAMPLES, run
from smscma.burst import Multipath
from smscma.fec import as_code, code_from_record

SYSTEM = smscma.System(smscma.Codebook.qam(2), 2, 2)
REPEAT = f"{EXAMPLES / 'own_code.py'}:Repeat"


class Wrapped:
    """No subclass, and no `extrinsic`."""

    info_bits, coded_bits = 100, 200

    def __init__(self):
        inner = smscma.PolarCode(100, 200, crc=24)
        self.encode, self.decode = inner.encode, inner.decode
        self.decode_checked = inner.decode_checked


class Hard(smscma.NrLdpcCode):
    def decode(self, llrs):
        return super().decode(np.sign(llrs))


def test_a_file_gives_a_code_that_travels_without_it(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text((EXAMPLES / "own_code.py").read_text())
    code = smscma.make_code(f"{path}:Repeat:bits=2,times=2")
    stored = pickle.dumps(code)
    path.write_text(path.read_text().replace("> 0", ">= 0"))
    assert smscma.make_code(code.spelling).fingerprint != code.fingerprint
    path.unlink()
    twin = pickle.loads(stored)
    assert twin.encode([[0, 1]]).tolist() == [[0, 1, 0, 1]]
    assert twin.extrinsic([[1, 2, -3, 4]]).tolist() == [[-3, 4, 1, 2]]
    assert [a.tolist() for a in twin.decode_checked([[1, 2, -3, 4]])] == [[[0, 1]], [False]]
    assert not twin.has_check and twin.fingerprint == code.fingerprint


def test_a_subclass_has_its_own_name_and_fingerprint_but_is_recorded_by_its_codewords():
    plain, mine = smscma.NrLdpcCode(64, 128), Hard(64, 128)
    assert as_code(plain) is plain != mine and smscma.CodedLink(SYSTEM, mine).code is mine
    assert as_code(mine).spelling == "Hard(nr:64,128)" and as_code(mine).fingerprint
    assert code_from_record(mine.record()) == plain
    assert code_from_record(plain.record(), mine) is mine


def test_a_check_alone_cancels_users_in_rounds():
    link = smscma.CodedLink(SYSTEM, Wrapped)
    bits = np.random.default_rng(1).integers(0, 2, (30, 6, 100))
    channel = smscma.RayleighChannel(SYSTEM, 3, seed=1)
    observation = *channel(SYSTEM.transmit(link.encode(bits))), channel.noise_var
    once = link.decode_checked(*observation).passed
    link.rounds = 6
    decoded, passed = link.decode_checked(*observation)
    np.testing.assert_array_equal(passed, (decoded == bits).all(axis=2))
    assert (~passed).sum() < (~once).sum() / 2


def test_a_code_without_feedback_gets_one_round_and_a_warning():
    code = Wrapped()
    del code.decode_checked
    with pytest.warns(UserWarning, match="only 1 of 3 rounds .* Wrapped has no soft output"):
        smscma.CodedLink(SYSTEM, code, rounds=3)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("info_bits", None, "the attribute info_bits of Wrapped must be a whole number"),
        ("decode", None, "needs a method decode"),
        ("encode", lambda bits: bits, r"Wrapped.encode returns must have shape \[1, 200\]"),
        ("encode", lambda bits: np.tile(2 * bits, 2), "Wrapped.encode returns must be 0 or 1"),
        ("encode", lambda bits: 1 / 0, r"Wrapped failed at line \d+: ZeroDivisionError"),
        ("decode_checked", lambda llrs: llrs > 0, "must return a pair"),
        ("extrinsic", lambda llrs: llrs * np.nan, "extrinsic returns must be numbers"),
    ],
)
def test_a_faulty_class_is_refused_with_its_cause(name, value, cause):
    given = Wrapped()
    setattr(given, name, value)
    with pytest.raises(ValueError, match=cause):
        code = as_code(given)
        code.extrinsic(code.encode(np.ones((1, 100), int)))


@pytest.mark.parametrize("name", ["times", "info_bits", "soft"])
def test_the_settings_of_a_loaded_code_cannot_be_assigned(name):
    with pytest.raises(AttributeError, match=f"{name} cannot be changed"):
        setattr(smscma.make_code(REPEAT), name, 2)


def test_nan_never_reaches_the_class():
    with pytest.raises(ValueError, match=r"NaN at \[0, 0\]"):
        smscma.make_code(REPEAT).decode(np.full((1, 300), np.nan))


def test_a_record_never_runs_the_file_that_it_names(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text("raise SystemExit('it ran')")
    for more in {}, {"own": [100, 300]}:
        with pytest.raises(ValueError, match="sender's own code: give it with --code"):
            code_from_record({"spelling": f"{path}:Repeat", **more})
    record = smscma.make_code(REPEAT).record()
    assert code_from_record(record, REPEAT).spelling == REPEAT
    with pytest.raises(ValueError, match="is not the recorded code"):
        code_from_record(record, f"{REPEAT}:times=2")


@pytest.mark.parametrize(
    "code", [REPEAT, Wrapped(), "polar:120,300", "tb:240,600", "nr:240,230:rv=0+2"], ids=range(5)
)
def test_bursts_take_every_kind_of_code(code):
    link = smscma.BurstLink(SYSTEM, 20, code=code, rounds=2)
    payloads = [bytes([user]) * 20 for user in range(6)]
    samples = Multipath(link, 25, seed=1)(link.transmit(payloads))
    packets = link.receive(np.pad(samples, [(0, 0), (300, 900)]))
    assert [packet.payload for packet in packets] == payloads


@pytest.mark.parametrize("code", ["polar:120,300", REPEAT], ids=["polar", "own"])
def test_a_recording_names_its_code_and_an_own_one_must_be_given_again(code, tmp_path):
    pytest.importorskip("sigmf")
    (tmp_path / "note").write_bytes(b"short packets")
    link = ["--codebook", "qam2", "--tx", "2", "--payload-bytes", "60", "--code", code]
    assert run("send", "note", "--out", "r", *link, cwd=tmp_path).returncode == 0
    received = run("receive", "r", "--out", "got", cwd=tmp_path)
    if code == REPEAT:
        assert "give it with --code" in received.stderr
        run("receive", "r", "--out", "got", "--code", code, cwd=tmp_path)
    assert (tmp_path / "got/note").read_bytes() == b"short packets"
