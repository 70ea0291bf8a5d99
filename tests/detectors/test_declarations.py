"""What follows from the declarations: spellings, Companion's dialog, limits and defaults."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import smscma
from observations import paper_system, random_system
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
