"""How users' classes are spelt, loaded and recognised."""

import hashlib
import pickle
import runpy
import shutil
from pathlib import Path

import pytest

import smscma
from smscma.parts import comparable, load_part, unseen_changes

SYSTEM = smscma.System(smscma.Codebook.qam(2), 2, 1)
KEEPER = """class Keeper:
    def __init__(self, system, **options): self.options = options
    def detect(self): pass
"""


def load(given):
    return load_part(SYSTEM, given, "detect(self)")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    (tmp_path / "here" / "k.py").write_text(KEEPER)
    monkeypatch.chdir(tmp_path / "here")


def test_options_arrive_as_numbers_truths_lists_or_text():
    part = load("k.py:Keeper:a=3, B=-2.5e-1,c=True,d=[1,2.0],e=C:\\x.py:Y,f=a=b")
    expected = {"a": 3, "B": -0.25, "c": True, "d": [1, 2.0], "e": "C:\\x.py:Y", "f": "a=b"}
    assert repr(part.instance.options) == repr(expected)


@pytest.mark.parametrize(
    ("spelling", "message"),
    [
        ("k.py", "name the class"),
        ("k.py:Keeper:3", "option '3'.*key=value"),
        ("k.py:Keeper:a=1,b", "option 'b'.*key=value"),
        ("k.py:Keeper:a=1,a=2", "a twice"),
        ("k.py:Keeper:system=1", "TypeError.*system"),
        ("j.py:Keeper", "cannot read the file 'j.py'"),
    ],
)
def test_a_wrong_spelling_is_refused_with_its_cause(spelling, message):
    with pytest.raises(ValueError, match=message):
        load(spelling)


def test_a_plain_file_is_known_by_the_hash_of_its_text():
    expected = f"sha256:{hashlib.sha256(KEEPER.encode()).hexdigest()[:16]}"
    assert load("k.py:Keeper").fingerprint == load("k.py:Keeper:a=b").fingerprint == expected


@pytest.mark.parametrize("path", ["k.py", "../here/k.py"], ids=["working folder", "beside it"])
def test_a_file_that_an_option_names_is_hashed_and_travels(tmp_path, monkeypatch, path):
    weights = tmp_path / "here" / "w.txt"
    if path != "k.py":
        (tmp_path / "there").mkdir()
        monkeypatch.chdir(tmp_path / "there")
    weights.write_text("old")
    old = load(f"{path}:Keeper:weights=w.txt")
    assert old.instance.options["weights"] == ("w.txt" if path == "k.py" else str(weights))
    weights.write_text("new")
    assert load(f"{path}:Keeper:weights=w.txt").fingerprint != old.fingerprint
    monkeypatch.chdir(tmp_path)
    shutil.rmtree(weights.parent)
    far = pickle.loads(pickle.dumps(old))
    assert Path(far.instance.options["weights"]).read_text() == "old"


NOTEBOOK = """import functools, threading, numpy as np, smscma
class Base:
    mask = 7
    def finish(self, messages, step=0): return (messages + step) & self.mask
class Mine(Base):
    def __init__(self, system):
        self.mpa = smscma.MPA(system, 1)
        self.weights = {"layers": [np.full(2000, 1.0)]}
        self.clip = functools.partial(np.minimum, 7)
        self.calls, self.lock = 0, threading.Lock()
    def detect(self):
        self.calls += 1
        return self.clip(self.finish(5))
"""


def typed(text):
    exec(text, names := {"__name__": "prompt"})
    return names["Mine"]


def saved(text):
    path = Path(f"cell{len(list(Path().iterdir()))}.py").absolute()
    path.write_text(text)
    return runpy.run_path(str(path))["Mine"]


@pytest.mark.parametrize("define", [typed, saved])
@pytest.mark.parametrize(
    "edit",
    [
        ("system, 1", "system, 5"),
        ("1.0", "2.0"),
        ("minimum, 7", "minimum, 3"),
        ("minimum", "maximum"),
        ("mask = 7", "mask = 3"),
        ("step=0", "step=1"),
        ("finish(5)", "finish(6)"),
    ],
)
def test_a_live_class_is_known_by_its_source_and_attributes(define, edit):
    first = load(define(NOTEBOOK)).fingerprint
    assert load(define(f"# again\n{NOTEBOOK}")).fingerprint == first
    assert not comparable(first, load(define(NOTEBOOK.replace(*edit))).fingerprint)
    assert "other changes go unseen" in unseen_changes("Mine", first, first)


def test_a_count_of_calls_is_no_change():
    mine = saved(NOTEBOOK)(SYSTEM)
    before = load(mine).fingerprint
    mine.detect()
    assert load(mine).fingerprint == before


def test_a_stated_version_is_all_that_counts():
    def fingerprint(version, mask):
        text = NOTEBOOK.replace("mask = 7", f"mask, version = {mask}, {version}")
        return load(typed(text)).fingerprint

    assert fingerprint(1, 7) == fingerprint(1, 3) != fingerprint(2, 7)
    assert not unseen_changes("Mine", fingerprint(1, 7), fingerprint(1, 7))


def test_the_first_releases_rows_of_a_live_object_go_on_with_a_warning():
    stored, current = "sha256:0123456789abcdef", load(typed(NOTEBOOK)).fingerprint
    assert comparable(stored, current)
    assert "any change to it goes unseen" in unseen_changes("Mine", stored, current)
    assert not comparable(stored, load("k.py:Keeper").fingerprint)
