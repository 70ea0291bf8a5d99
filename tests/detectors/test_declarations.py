"""What follows from the declarations: spellings, Companion's dialog, limits and defaults."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import smscma
from observations import observe, paper_system, random_system
from smscma.detectors.defaults import default_detector, default_detectors
from smscma.detectors.factory import as_detector, fingerprint
from smscma.detectors.registry import BUILT_INS, examples

ROOT = Path(__file__).parents[2]
WITH_TABLES = ["sud", "msud", "fcsd", "fcsd-radius:9", "mpa", "maxlog", "ml"]


def crowded(users):
    """Q = 16, and all users on both resources."""
    return random_system(np.ones((2, users)), 4, 4, 2)


@pytest.mark.parametrize("name", BUILT_INS)
def test_a_built_in_detector_spells_itself_as_declared_and_is_in_the_help(name):
    example = BUILT_INS[name].example
    assert smscma.make_detector(paper_system(), example).spelling == example
    assert example in examples().split(", ")


def test_companion_offers_every_detector_and_knows_which_give_no_llrs():
    text = (ROOT / "grc/smscma_detector.block.yml").read_text()
    offered = re.search(r"id: algorithm\n(?: .*\n)*?  options: \[(.*)\]", text)[1].split(", ")
    hard = re.search(r"soft == 'False' or algorithm not in \((.*)\)", text)[1]
    names = {name.replace("fcsd-radius", "radius"): entry for name, entry in BUILT_INS.items()}
    assert set(offered) == {*names, "own", "spelling"}
    assert set(re.findall(r"\w+", hard)) == {n for n, entry in names.items() if not entry.kind.soft}


@pytest.mark.parametrize("base", [smscma.Detector, smscma.MPA, smscma.FCSD])
def test_a_subclass_may_set_its_spelling(base):
    class Mine(base):
        def __init__(self, system):
            super().__init__(system)
            self.spelling = "mine:2"

    assert repr(Mine(paper_system())) == "<Detector mine:2>"


@pytest.mark.parametrize(
    ("before", "name", "value", "after"),
    [
        ("fcsd:110,320,300", "survivors", (2, 2, 2), "fcsd:2,2,2"),
        ("fcsd-radius:9,9,9", "radii", (1, 2, 3), "fcsd-radius:1,2,3"),
        ("fcsd-radius:30,30,30", "max_nodes", 1, "fcsd-radius:30,30,30:1"),
        ("mpa:5", "iterations", 1, "mpa:1"),
        ("maxlog:5", "max_log", False, "mpa:5"),
        ("msud:4", "iterations", 1, "msud:1"),
        ("kbest:64", "survivors", 1, "kbest:1"),
        ("ep:10", "damping", 0.9, "ep:10:0.9"),
        ("mmse", "sic", True, "mmse-sic"),
    ],
)
def test_assigning_a_setting_gives_the_detector_with_that_setting(before, name, value, after):
    link = observe(paper_system(), 2, 100)
    detector, wanted = (smscma.make_detector(link.system, each) for each in (before, after))
    old = detector.llrs(*link.observed)
    setattr(detector, name, value)
    assert (detector.spelling, vars(detector)) == (after, vars(wanted))
    assert np.array_equal(detector.llrs(*link.observed), wanted.llrs(*link.observed))
    assert not np.array_equal(detector.llrs(*link.observed), old)


@pytest.mark.parametrize(
    ("spelling", "name", "value", "message"),
    [
        ("fcsd", "survivors", (2, 2), "needs 3 values"),
        ("fcsd", "llr_clip", -1, "llr_clip must lie in"),
        ("fcsd", "spelling", "fcsd:2,2,2", "follows from the detector"),
        ("fcsd-radius:9,9,9", "survivors", (2, 2, 2), "set radii or max_nodes"),
        ("ml", "max_nodes", 0, "at least 1"),
        ("sud", "soft", True, "follows from the detector"),
        ("sud", "threads", -1, "at least 0"),
        ("mpa", "system", crowded(7), "limited to 2"),
    ],
)
def test_a_bad_assignment_raises_and_changes_nothing(spelling, name, value, message):
    detector = smscma.make_detector(paper_system(), spelling)
    before = dict(vars(detector))
    with pytest.raises((ValueError, AttributeError), match=message):
        setattr(detector, name, value)
    assert vars(detector) == before


def test_a_subclass_keeps_its_own_attributes_when_a_setting_changes():
    class Mine(smscma.FCSD):
        def __init__(self, system, depth):
            self.survivors, self.depth = None, depth
            super().__init__(system)
            self.survivors = (depth,) * 3

    link = observe(paper_system(), 2, 100)
    mine, plain = Mine(link.system, 2), smscma.FCSD(link.system, (2, 2, 2))
    assert mine.depth == 2
    assert np.array_equal(mine.detect(*link.observed), plain.detect(*link.observed))


def test_other_threads_make_a_copy_that_results_cannot_tell_apart():
    given = smscma.FCSD(paper_system(), (5, 10, 8), llr_clip=5, threads=4)
    single = as_detector(paper_system(), given, threads=1)
    assert (given.threads, single.threads) == (4, 1)
    assert (single.spelling, fingerprint(single)) == ("fcsd:5,10,8", "llr_clip:5.0")


@pytest.mark.parametrize("spelling", WITH_TABLES)
def test_a_table_past_the_limit_is_refused_by_the_detector_and_not_by_the_system(spelling):
    system = crowded(7)
    assert system.transmit([[15] * 7]).shape == (1, 7, 2, 4)
    with pytest.raises(ValueError, match=r"2\^24.* got 16\^7: use kbest or ep"):
        smscma.make_detector(system, spelling)


def test_small_systems_get_the_usual_detectors_without_a_word():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert default_detectors(crowded(4)) == ("sud", "msud", "fcsd", "mpa")
        assert default_detector(crowded(4), "mpa:3") == "mpa:3"


def test_slow_defaults_are_announced():
    with pytest.warns(UserWarning, match="mpa:5 will be slow.* 2,097,152 .*kbest or ep"):
        assert default_detector(crowded(5)) == "mpa:5"


def test_a_system_past_the_table_limit_gets_other_defaults_and_is_told():
    with pytest.warns(UserWarning, match="too large for sud, msud, fcsd, mpa: using ep:10 and"):
        assert default_detectors(crowded(7)) == ("ep:10", "kbest:64")
